"""The fastest rates of decay in the equations. A step times a rate must be below `RK4_LIMIT`."""

import math

from hpc_sgs.config.drag import drag_slope
from hpc_sgs.config.schema import Config
from hpc_sgs.geometry import laplacian_symbol


def damping_rates(config: Config, n: int) -> dict[str, float]:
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
    ends = (math.sqrt(laplacian_symbol(k, n)) for k in ([n / 2] * flow.dimensions, [1]))
    return max((rates(k * n / flow.length) for k in ends), key=lambda each: sum(each.values()))


def drag_rate(config: Config, n: int, tau_p: float) -> float:
    """At which the slip between particles and flow decays; 0 without inertial particles."""
    particles, d = config.particles, config.flow.dimensions
    if not particles.count or particles.tracers:
        return 0.0
    # The slip decays from both sides, so the flow's response adds the loading to the rate.
    # A lone particle loads its cell's nodes, and the projection passes a share of its push.
    crowding = max(1, (n / 2) ** d * (d - 1) / (d * particles.count))
    return (1 + particles.mass_loading * crowding) * drag_slope(config, tau_p)
