"""Smooth counts of close pairs in a periodic box, by a cell list."""

from typing import Any

import numpy as np

from hpc_sgs.kernels.jit import inlined, kernel
from hpc_sgs.physics import Array


@inlined
def _apart(points: Array, sides: Array, axis: int, p: int, q: Any) -> float:
    turns = points[axis, p] - points[axis, q]
    return (turns - np.rint(turns)) * sides[axis]


@inlined
def _add_pair(
    points: Array, sides: Array, p: int, q: Any, radii: Array, sums: Array, slopes: Array
) -> None:
    dx, dy = _apart(points, sides, 0, p, q), _apart(points, sides, 1, p, q)
    dz = _apart(points, sides, 2, p, q)
    for k in range(len(radii)):
        inside = 1 - (dx * dx + dy * dy + dz * dz) / radii[k] ** 2
        if inside > 0:
            weight = points[3, p] * points[3, q]
            sums[k] += weight * inside**4
            pull = 8 * weight * inside**3 / radii[k] ** 2
            for one, other, sign in ((p, q, -1), (q, p, 1)):
                slopes[k, 0, one] += sign * pull * dx
                slopes[k, 1, one] += sign * pull * dy
                slopes[k, 2, one] += sign * pull * dz
                slopes[k, 3, one] += points[3, other] * inside**4


@inlined
def _cell(place: float, cells: int) -> int:
    return min(int((place - np.floor(place)) * cells), cells - 1)


@kernel
def add_close_pairs(
    points: Array,
    sides: Array,
    radii: Array,
    last: Array,
    before: Array,
    sums: Array,
    slopes: Array,
) -> None:
    """Add w w' (1 - r²/R²)⁴ over the pairs within each radius R, and its slopes by x, y, z, w.

    The rows of `points` are x, y and z as fractions of the box's `sides`, and w. `last` is a box of
    -1s, at least 3 on a side or else 1 deep, whose cells are no narrower than a radius. It and
    `before` end up as each cell's list.
    """
    rows, columns, depth = last.shape
    for p in range(points.shape[1]):
        # A run that has blown up must not index out of bounds.
        if not np.isfinite(points[0, p] + points[1, p] + points[2, p]):
            continue
        i, j, k = (
            _cell(points[0, p], rows),
            _cell(points[1, p], columns),
            _cell(points[2, p], depth),
        )
        # Negative indices wrap by themselves.
        for row in (i - 1, i, i + 1 - rows):
            for column in (j - 1, j, j + 1 - columns):
                for side in range(min(depth, 3)):
                    q = np.intp(last[row, column, (k - 1, k, k + 1 - depth)[side]])
                    while q >= 0:
                        _add_pair(points, sides, p, q, radii, sums, slopes)
                        q = np.intp(before[q])
        before[p], last[i, j, k] = last[i, j, k], p
