"""The pressure's recurrences along the first stored axis, on a ring or between walls.

`kernels.space.pressure` has their symbols. Only two planes of numbers pass between slabs, where a
whole transform would move all of them. Each slab joins the ends for its own share of the modes.
"""

import functools

import numpy as np
from numpy.typing import DTypeLike

from hpc_sgs.grid import Axis
from hpc_sgs.kernels.dense import aligned_zeros
from hpc_sgs.kernels.space import pressure
from hpc_sgs.physics import Array
from hpc_sgs.solver.ghosts import Slab


class Lines:
    """`k2` is for each column of `rows`, of which the first holds sums. Both end rows are spare."""

    _ratios: Array

    def __init__(self, slab: Slab, axis: Axis, k2: Array, dtype: DTypeLike) -> None:
        self._slab, first = slab, slab.origin[0]
        self._all_links = axis.openings * (axis.spacing / axis.gaps)
        self.links = self._all_links[first : first + slab.shape[0] + 1].astype(dtype)
        self.rows = aligned_zeros((slab.shape[0] + 2, len(k2)), dtype)
        self._of_means = np.zeros(slab.shape[0], dtype)

    def _from_beyond(self) -> Array | tuple[float, float]:
        """y in the plane before this slab, and p in the plane after it."""
        raise NotImplementedError

    def solve(self) -> Array:
        """Turn f into p. It gives the differences of any part of p that is left out."""
        self.rows[0], self.rows[-1] = self._from_beyond()
        pressure.solve_lines(self.rows, self._ratios, self.links)
        return self._of_means

    def _shared_out(self, rows: Array) -> Array:
        """From a few rows of this slab to every slab's, for this one's share of the modes."""
        return self._slab.swap(rows.reshape(len(rows), len(self._slab.heights), -1).swapaxes(0, 1))

    def _given_back(self, before: Array, after: Array) -> Array:
        return self._slab.swap(np.stack([before, after], 1)).swapaxes(0, 1).reshape(2, -1)


def _entering(sums: Array, factors: Array, first: Array | float) -> Array:
    """What enters each slab and leaves the last, if that times a factor, plus a sum, goes on."""
    values = [first + np.zeros(sums.shape[1:])]
    for own, factor in zip(sums, factors, strict=True):
        values.append(own + factor * values[-1])
    return np.array(values)


class Ring(Lines):
    def __init__(self, slab: Slab, axis: Axis, k2: Array, dtype: DTypeLike) -> None:
        super().__init__(slab, axis, k2, dtype)
        self._ratios = ((k2 > 0) / (1 + k2 / 2 + np.sqrt(k2 + k2**2 / 4))).astype(dtype)[None]
        self._ends = aligned_zeros((2, len(k2)), dtype)
        self._own_ratio = self._ratios.reshape(len(slab.heights), -1)[slab.place].astype(float)
        self._powers = self._own_ratio ** np.array(slab.heights)[:, None]
        self._left = 1 - self._powers.prod(0)

    def _around(self, sums: Array, powers: Array) -> Array:
        if len(sums) == 1:
            return sums / self._left
        return _entering(sums, powers, _entering(sums, powers, 0)[-1] / self._left)[:-1]

    def _from_beyond(self) -> Array:
        self._ends.fill(0)
        pressure.end_sums(self.rows[1:-1], self._ratios[0], self._ends)
        ends, r, powers = self._shared_out(self._ends), self._own_ratio, self._powers
        before, later = self._around(ends[:, 0], powers), self._around(ends[::-1, 1], powers[::-1])
        after = r / (1 - r * r) * (later[::-1] + r * (ends[:, 0] + powers * before))
        return self._given_back(before, after)

    def solve(self) -> Array:
        # The planes' means need no equation, and a ratio of 0 leaves them out.
        (first, *_), (height, ny, nz) = self._slab.origin, self._slab.shape
        sums = np.zeros(sum(self._slab.heights))
        sums[first : first + height] = self.rows[1:-1, 0]
        pressure.even_out(self._slab.total(sums), first, 1 / (ny * nz), self._of_means)
        return super().solve()


class BetweenWalls(Lines):
    def __init__(self, slab: Slab, axis: Axis, k2: Array, dtype: DTypeLike) -> None:
        super().__init__(slab, axis, k2, dtype)
        ratios, links, first = [np.zeros_like(k2)], self._all_links, slab.origin[0]
        for i, width in enumerate(axis.widths / axis.spacing):
            pivot = links[i] + links[i + 1] + width * k2 - links[i] ** 2 * ratios[-1]
            # The mean pressure is free, and is zero in the last plane.
            is_free = (k2 == 0) & (i == axis.cells - 1)
            ratios.append(~is_free / np.where(is_free, 1, pivot))
        self._ratios = np.array(ratios[first : first + slab.shape[0] + 1], dtype)

    def _ends(self, before: float, f: Array | float, after: float) -> Array:
        """y in this slab's last plane if `after` is 0, and p in its first."""
        rows, last = aligned_zeros(self.rows.shape, self.rows.dtype), self._ratios[-1]
        rows[0], rows[1:-1], rows[-1] = before, f, after
        pressure.solve_lines(rows, self._ratios, self.links)
        return np.array([rows[-2] / np.where(last > 0, last, 1), rows[1]])

    @functools.cached_property
    def _responses(self) -> Array:
        """Of every slab: y and p to a unit y before it, and p to a unit p after it."""
        own = np.concatenate([self._ends(1, 0, 0), self._ends(0, 0, 1)[1:]])
        return self._shared_out(own).swapaxes(0, 1)

    def _from_beyond(self) -> Array | tuple[float, float]:
        if len(self._slab.heights) == 1:
            return 0, 0
        (y_to_y, y_to_p, p_to_p), own = self._responses, self._ends(0, self.rows[1:-1], 0)
        ends = self._shared_out(own)
        before = _entering(ends[:, 0], y_to_y, 0)[:-1]
        after = _entering((ends[:, 1] + y_to_p * before)[::-1], p_to_p[::-1], 0)[:-1][::-1]
        return self._given_back(before, after)
