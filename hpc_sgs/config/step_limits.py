"""The fastest rates of decay in the equations. A step times a rate must be below `RK4_LIMIT`."""

import math

import numpy as np

from hpc_sgs.config.drag import drag_slope
from hpc_sgs.config.schema import Config
from hpc_sgs.config.species import particle_count, species_of
from hpc_sgs.grid import WALL_AXIS, Axis, Grid
from hpc_sgs.physics import RK4_LIMIT

# The fastest mode of a stretched mesh lives in this many cells.
_ROWS_AT_A_WALL = 64
# The mass of particles that follow the flow within a step, divided by that of the fluid around
# them, at which the exponential integrator blows up.
_MOST_FOLLOWING = 1.5


def damping_rates(config: Config, grid: Grid) -> dict[str, float]:
    """By key, for the mode of the mesh that they damp most."""
    flow = config.flow
    if grid.has_walls:
        along = sum(4 / spacing**2 for spacing in grid.spacings[::2])
        across = _wall_normal_eigenvalue(grid.axes[WALL_AXIS])
        return {"flow.viscosity": flow.viscosity * (along + across)}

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


def _wall_normal_eigenvalue(axis: Axis) -> float:
    """The largest of minus the second difference, for a velocity along the walls."""
    widths, gaps = axis.widths[:_ROWS_AT_A_WALL], axis.gaps[: _ROWS_AT_A_WALL + 1]
    pulls = (2 - axis.openings[: len(gaps)]) / gaps
    matrix = np.diag(pulls[1:] + pulls[:-1]) + np.diag(-pulls[1:-1], -1)
    return float(np.linalg.eigvalsh(matrix / np.sqrt(np.outer(widths, widths)))[-1])


def drag_rate(config: Config, grid: Grid, tau_p: float) -> float:
    """At which the slip between particles and flow decays; 0 without inertial particles."""
    slopes = _slopes(config, tau_p)
    # The slip decays from both sides, so the flow's response adds to the particles' own rate.
    response = _crowding(config, grid) * sum(
        loading * slope for loading, slope in slopes if loading
    )
    return max((slope for _, slope in slopes), default=0.0) + response


def response_rate(config: Config, grid: Grid, tau_p: float, dt: float) -> float:
    """What the exponential integrator leaves of `drag_rate`: the flow's part, over a step."""
    slopes = _slopes(config, tau_p)
    following = sum(loading / (1 + 2 / (slope * dt)) for loading, slope in slopes)
    return _crowding(config, grid) * following / _MOST_FOLLOWING * RK4_LIMIT / dt


def _slopes(config: Config, tau_p: float) -> list[tuple[float, float]]:
    """Each species' mass loading, and the slope of its drag."""
    if not config.particles.count or (config.particles.tracers and not config.flow.walls):
        return []
    return [(each.mass_loading, drag_slope(config, each)) for each in species_of(config, tau_p)]


def _crowding(config: Config, grid: Grid) -> float:
    """A lone particle loads its cell's nodes, and the projection passes a share of its push."""
    d, cells = grid.dimensions, grid.cells / max(particle_count(config), 1)
    if config.particles.interpolation == "solenoidal":  # whose weights are far more peaked
        return 1 + 2 * math.sqrt(cells) + 1.6 * cells
    return max(1, cells / 2**d * (d - 1) / d)
