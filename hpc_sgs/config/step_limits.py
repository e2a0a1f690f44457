"""The fastest rates of decay in the equations. A step times a rate must be below `RK4_LIMIT`."""

import math

from hpc_sgs.config.drag import drag_slope
from hpc_sgs.config.schema import Config
from hpc_sgs.grid import Grid


def damping_rates(config: Config, grid: Grid) -> dict[str, float]:
    """By key, for the mode of the mesh that they damp most."""
    flow = config.flow

    def rates(k: float) -> dict[str, float]:
        # Products overflow to infinity where powers would raise.
        k2, inverse = k * k, 1 / k / k
        return {
            "flow.viscosity": flow.viscosity * k2,
            "flow.hyperviscosity": flow.hyperviscosity * k2 * k2,
            "flow.hypofriction": flow.hypofriction * inverse * inverse * inverse * inverse,
            "flow.bottom_drag": flow.bottom_drag,
        }

    # Each rate is convex in the Laplacian's eigenvalue, so their sum peaks at one end.
    longest = max(grid.axes, key=lambda axis: axis.length)
    ends = (
        2 * math.hypot(*(1 / spacing for spacing in grid.spacings)),
        2 * math.sin(math.pi / longest.cells) / longest.spacing,
    )
    return max(map(rates, ends), key=lambda each: sum(each.values()))


def drag_rate(config: Config, grid: Grid, tau_p: float) -> float:
    """At which the slip between particles and flow decays; 0 without inertial particles."""
    particles, d = config.particles, config.flow.dimensions
    if not particles.count or particles.tracers:
        return 0.0
    # The slip decays from both sides, so the flow's response adds the loading to the rate.
    # A lone particle loads its cell's nodes, and the projection passes a share of its push.
    crowding = max(1, grid.cells / 2**d * (d - 1) / (d * particles.count))
    return (1 + particles.mass_loading * crowding) * drag_slope(config, tau_p)
