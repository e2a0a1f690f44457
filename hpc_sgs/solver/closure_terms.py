"""A closure's fields as velocities: the divergence of its stress, and the curl of its potential."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import DTypeLike

from hpc_sgs.geometry import stress_pairs
from hpc_sgs.grid import Grid
from hpc_sgs.kernels.padding import block_layout, interior, padded_zeros
from hpc_sgs.kernels.taps import Output, Taps
from hpc_sgs.physics import Array
from hpc_sgs.solver.ghosts import Slab
from hpc_sgs.solver.planes import plane_range


class Difference(NamedTuple):
    """`sign` times the derivative of one field along an axis, in one component of a velocity."""

    component: int
    field: int
    axis: int
    sign: int = 1


DIVERGENCE = [
    Difference(c, pair, d)
    for pair, axes in enumerate(stress_pairs(3))
    for c, d in dict.fromkeys([axes, axes[::-1]])
]
CURL = [Difference(c, (c - way) % 3, (c + way) % 3, way) for c in range(3) for way in (1, -1)]


class Differences:
    """A sum of them, from a row for each field to a padded velocity. Fields are zero on a wall.

    With `by_volume`, the velocity's cotangent is taken to be divided by its nodes' volumes.
    """

    def __init__(
        self, terms: Iterable[Difference], grid: Grid, slab: Slab, dtype: DTypeLike, by_volume: bool
    ) -> None:
        self._slab, self._block = slab, block_layout(slab.shape, grid.order)
        block, planes = self._block, plane_range(slab)
        count = 1 + max(term.field for term in terms)
        self._padded = padded_zeros(slab.shape, dtype, count)
        outputs: list[Output] = [(c * block.size, {}) for c in range(3)]
        self._pulls: list[dict[int, Array]] = [{} for _ in range(count)]
        normal, across = grid.order[0], grid.axes[grid.order[0]]
        for c, field, d, sign in terms:
            volumes = (across.gaps[:-1] if c == normal else across.widths) / across.spacing
            for shift, weights in _weights(grid, c, d).items():
                offset, weights = shift * block.steps[d], sign * weights
                outputs[c][1][field * block.size + offset] = weights[planes]  # type: ignore[index]
                pulled = np.roll(weights * volumes**by_volume, shift * (d == normal))
                self._pulls[field][c * block.size - offset] = pulled[planes]
        self._forward = Taps(outputs, block.rows, block.rows, block.row_length)
        self._adjoints: dict[int, Taps] = {}

    def take(self, rows: Array) -> None:
        """The fields for the next calls of `add`."""
        inside = interior(self._padded, 3)
        inside[...] = rows[: len(inside), : inside[0].size].reshape(inside.shape)
        self._slab.wrap(self._padded)

    def add(self, velocity: Array) -> None:
        self._forward.add(self._padded, velocity)

    def adjoint(self, velocity_bar: Array, rows_bar: Array, adding: bool) -> None:
        """The ghost cells of `velocity_bar` must be filled."""
        if (width := rows_bar.shape[1]) not in self._adjoints:
            outputs, block = [(k * width, taps) for k, taps in enumerate(self._pulls)], self._block
            self._adjoints[width] = Taps(outputs, block.rows, block.bare_rows, block.row_length)
        taps = self._adjoints[width]
        (taps.add if adding else taps.fill)(velocity_bar, rows_bar)


def _weights(grid: Grid, c: int, d: int) -> dict[int, Array]:
    """By each node's shift along d, its weight in every plane of the box."""
    normal, across = grid.order[0], grid.axes[grid.order[0]]
    opened = across.openings[:-1] if c == normal else np.ones(across.cells)
    if d != normal:
        low = high = opened / grid.spacings[d]
    elif c == d:
        low = high = opened / across.gaps[:-1]
    else:
        low, high = across.openings[:-1] / across.widths, across.openings[1:] / across.widths
    return {0: high, -1: -low} if c == d else {1: high, 0: -low}
