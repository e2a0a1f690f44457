"""How much a closure would feed eddies that are stronger than a channel's usual ones.

Mean profiles say nothing of rare, strong eddies, and a closure that feeds those blows up sooner or
later. So it is shown a flow with one component amplified, and must drain that away from the walls.
"""

import numpy as np
from numpy.typing import DTypeLike

from hpc_sgs.closures.learned import LearnedClosure
from hpc_sgs.geometry import stress_pairs
from hpc_sgs.grid import WALL_AXIS, Grid
from hpc_sgs.kernels.padding import layout_of
from hpc_sgs.physics import Array, Physics, State, Weights
from hpc_sgs.solver.channel_start import nominal_units
from hpc_sgs.solver.equations import BoxEquations
from hpc_sgs.statistics.heights import plane_means

# Below this y+ a closure may have to feed the eddies, since the mesh can't hold what makes them.
_LOWEST = 45.0
_LARGEST_LOG_FACTOR = 2.0
# The least drain, in q^3 / h, where q^2 is a plane's mean of u'.u'.
_LEAST_DRAIN = 0.2


def _strains(u: Array, grid: Grid) -> Array:
    """What each stress works against, on its own lattice."""
    wall = grid.axes[WALL_AXIS]

    def slope(c: int, d: int) -> Array:
        if c == d:
            size = wall.widths[:, None] if d == WALL_AXIS else grid.spacings[d]
            return (np.roll(u[c], -1, d) - u[c]) / np.asarray(size, u.dtype)
        size = np.append(np.inf, wall.gaps[1:-1])[:, None] if d == WALL_AXIS else grid.spacings[d]
        return (u[c] - np.roll(u[c], 1, d)) / np.asarray(size, u.dtype)

    return np.array([slope(c, d) + (slope(d, c) if c != d else 0) for c, d in stress_pairs(3)])


class Feeding:
    def __init__(self, physics: Physics, dtype: DTypeLike) -> None:
        self._equations, units = BoxEquations(physics, None, 0, dtype), nominal_units(physics)
        y, self._half = physics.grid.axes[WALL_AXIS].points(0.5), units.half_height
        outer = np.minimum(y, 2 * self._half - y) > min(_LOWEST * units.length, self._half / 2)
        self._shares = outer / outer.sum()
        # For each stress, the mean from its own planes to the cells'.
        cells = np.eye(len(y))
        between = (cells + np.roll(cells, 1, 1)) / 2
        self._to_cells = np.array(
            [between if p.count(WALL_AXIS) == 1 else cells for p in stress_pairs(3)]
        )

    def evaluate(
        self, closure: LearnedClosure, u: Array, key: tuple[int, ...]
    ) -> tuple[float, Weights]:
        """The mean square of what each plane's drain lacks, and its gradient."""
        equations, grid, rng = (
            self._equations,
            self._equations.physics.grid,
            np.random.default_rng((*key, 2)),
        )
        layout, frame, u, c = layout_of(grid), equations.frame(), u.copy(), rng.integers(3)
        u[c] += np.expm1(rng.uniform(0, _LARGEST_LOG_FACTOR)) * (u[c] - plane_means(u[c])[:, None])
        equations.load(State(u, *np.empty((2, 0, 3))), frame)
        eddy = frame.view.u - plane_means(frame.view.u).astype(frame.u.dtype)[:, None, :, None]
        strains = _strains(eddy, grid)
        unit = self._half / np.maximum(plane_means(np.square(eddy)).sum(0) ** 1.5, 1e-300)

        bound = closure.bind(equations.physics, 0, equations.dtype)
        bound.begin_step(key)
        stress = layout.as_fields(np.asarray(bound.stress(frame))[: len(strains)])
        drain = unit * np.einsum("sjk,sk->j", self._to_cells, plane_means(stress * strains))
        lack = np.maximum(_LEAST_DRAIN - drain, 0)
        planes_bar = np.einsum("sjk,j->sk", self._to_cells, -2 * self._shares * lack * unit)
        stress_bar = planes_bar[:, None, :, None] / u[0, :, 0].size * strains
        assert bound.stress_bar is not None
        bound.stress_bar[: len(strains), : grid.cells] = layout.as_rows(stress_bar)
        bound.stress_adjoint(frame, equations.frame())
        return float(self._shares @ lack**2), bound.gradient()
