"""Smooth counts of close pairs in a periodic unit square, by a cell list."""

import numpy as np

from hpc_sgs.kernels.jit import inlined, kernel
from hpc_sgs.physics import Array


@inlined
def _add_pair(points: Array, p: int, q: int, radii: Array, sums: Array, slopes: Array) -> None:
    dx, dy = points[0, p] - points[0, q], points[1, p] - points[1, q]
    dx, dy = dx - np.rint(dx), dy - np.rint(dy)
    for k in range(len(radii)):
        inside = 1 - (dx * dx + dy * dy) / radii[k] ** 2
        if inside > 0:
            weight = points[2, p] * points[2, q]
            sums[k] += weight * inside**4
            pull = 8 * weight * inside**3 / radii[k] ** 2
            for one, other, sign in ((p, q, -1), (q, p, 1)):
                slopes[k, 0, one] += sign * pull * dx
                slopes[k, 1, one] += sign * pull * dy
                slopes[k, 2, one] += points[2, other] * inside**4


@kernel
def add_close_pairs(
    points: Array, radii: Array, last: Array, before: Array, sums: Array, slopes: Array
) -> None:
    """Add w w' (1 - r²/R²)⁴ over the pairs within each radius R, and its slopes by `points`.

    The rows of `points` are x, y and w. `last` is a square of -1s, at least 3 on a side, whose
    cells are no narrower than a radius. It and `before` end up as each cell's list of points.
    """
    cells = len(last)
    for p in range(points.shape[1]):
        x, y = points[0, p] - np.floor(points[0, p]), points[1, p] - np.floor(points[1, p])
        if not x + y >= 0:  # a run that has blown up must not index out of bounds
            continue
        i, j = min(int(x * cells), cells - 1), min(int(y * cells), cells - 1)
        # Negative indices wrap by themselves.
        for row in (i - 1, i, i + 1 - cells):
            for column in (j - 1, j, j + 1 - cells):
                q = last[row, column]
                while q >= 0:
                    _add_pair(points, p, q, radii, sums, slopes)
                    q = before[q]
        before[p], last[i, j] = last[i, j], p
