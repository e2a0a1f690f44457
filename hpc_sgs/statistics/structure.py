"""Sums over pairs of particles by their separation, in a view that need not be periodic."""

import math
from typing import NamedTuple

import numpy as np

from hpc_sgs.geometry import shell_volumes
from hpc_sgs.physics import Array

_BINS, _RANGE = 28, 400
# Far pairs come from this many particles, and near ones from all, as far out as gives this many.
_FAR_PARTICLES, _NEAR_PAIRS = 250, 20000


class Structure(NamedTuple):
    """For each bin. All are sums, so those of several frames add."""

    pairs: Array
    square_distance: Array
    # Of the velocities' difference: its part along the separation, and all its components.
    longitudinal: Array
    total: Array
    # Pairs counted up for those that the view's edges cut, and the same for a uniform cloud.
    uncut: Array
    uniform: Array

    def mean(self, sums: Array) -> Array:
        return sums / np.maximum(self.pairs, 1)

    @property
    def distance(self) -> Array:
        return np.sqrt(self.mean(self.square_distance))


class PairCounter:
    """For a view of this `size`."""

    def __init__(self, size: Array, is_periodic: bool) -> None:
        self._size, self._is_periodic = size, is_periodic
        reach = size.max() * (0.5 if is_periodic else 0.9)
        self.edges = np.append(0, np.geomspace(reach / _RANGE, reach, _BINS))
        middles, widths = (self.edges[1:] + self.edges[:-1]) / 2, np.diff(self.edges)
        self._shares = shell_volumes(middles, widths, len(size)) / size.prod()

    def __call__(self, x: Array, w: Array, rng: np.random.Generator) -> Array:
        """A `Structure` as one array, for positions from the view's corner."""
        from scipy.spatial import cKDTree

        everyone, few = math.comb(len(x), 2), rng.permutation(len(x))[:_FAR_PARTICLES]
        near_bins = int((everyone * self._shares.cumsum() < _NEAR_PAIRS).sum())
        near_bins *= len(few) < len(x)
        sums = self._sums(x, w, *few[np.array(np.triu_indices(len(few), 1))])
        sums[-1] = math.comb(len(few), 2) * self._shares
        if near_bins:
            box = self._size if self._is_periodic else None
            tree = cKDTree(x if box is None else x % box % box, boxsize=box)
            pairs = tree.query_pairs(self.edges[near_bins], output_type="ndarray")
            sums[:, :near_bins] = self._sums(x, w, *pairs.T)[:, :near_bins]
            sums[-1, :near_bins] = everyone * self._shares[:near_bins]
        return sums

    def _sums(self, x: Array, w: Array, first: Array, second: Array) -> Array:
        size, apart, change = (
            self._size[:, None],
            (x[first] - x[second]).T,
            (w[first] - w[second]).T,
        )
        if self._is_periodic:
            apart -= size * np.rint(apart / size)
        square = np.square(apart).sum(0)
        along = (apart * change).sum(0) if len(change) == len(apart) else 0 * square
        uncut = (
            1 + 0 * square
            if self._is_periodic
            else 1 / np.maximum(1 - abs(apart) / size, 0.01).prod(0)
        )
        # Of an isotropic flow, one component stands for all.
        total = np.square(change).sum(0) * len(apart) / len(change)
        rows = (
            1 + 0 * square,
            square,
            along**2 / np.maximum(square, 1e-300),
            total,
            uncut,
            0 * square,
        )
        bins = np.searchsorted(self.edges[1:] ** 2, square)
        return np.array([np.bincount(bins, row, _BINS + 1)[:_BINS] for row in rows], float)
