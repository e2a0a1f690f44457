"""Sums over pairs of particles by their separation, in a view that need not be periodic."""

import functools
import math
from typing import NamedTuple

import numpy as np

from hpc_sgs.data.tracks.view import View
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
    # Pairs, in a box counted up for those that its edges cut, and the same for a uniform cloud.
    uncut: Array
    uniform: Array

    def mean(self, sums: Array) -> Array:
        return sums / np.maximum(self.pairs, 1)

    @property
    def distance(self) -> Array:
        return np.sqrt(self.mean(self.square_distance))

    def having(self, pairs: float) -> "Structure":
        """The bins with at least this many."""
        return Structure(*np.array(self)[:, (self.pairs >= pairs) & (self.square_distance > 0)])

    def pooled(self, pairs: float) -> "Structure":
        """With neighbouring bins joined until each has this many."""
        joined, sums = [], np.zeros(len(self))
        for each in np.transpose(self):
            if (sums := sums + each)[0] >= pairs:
                joined.append(sums)
                sums = np.zeros(len(self))
        return Structure(*np.reshape(joined, (-1, len(self))).T).having(pairs)

    def intercept(self) -> float:
        """The total structure function at no distance, by a line in r² through the nearest bins."""
        near = Structure(*np.array(self.having(30))[:, :6])
        if len(near.pairs) < 3:
            return math.inf
        values = near.mean(near.total)
        weights = np.sqrt(near.pairs) / (values + 1e-300 + 1e-9 * values.max())
        line = np.polyfit(np.square(near.distance / near.distance[-1]), values, 1, w=weights)
        return max(float(line[1]), 0.0)

    def compressibility(self, reach: float) -> float:
        """In a plane, the share of the velocity's differences within `reach` that is potential.

        The transverse function's integral is r times the longitudinal one in a solenoidal flow, and
        the other way round in a potential one. Noise cancels in both.
        """
        bins = self.having(100)
        if (count := int((bins.distance <= reach).sum())) < 4:
            return math.nan
        r, along = bins.distance[:count], bins.mean(bins.longitudinal)[:count]
        across = bins.mean(bins.total)[:count] - along

        def integral(values: Array) -> float:
            # It follows a parabola within each bin, and is taken as flat before the first.
            slopes = np.diff(values) / np.diff(r**2)
            pieces = (values[:-1] - slopes * r[:-1] ** 2) * np.diff(r) + slopes * np.diff(r**3) / 3
            return float(pieces.sum() + values[0] * r[0])

        solenoidal = r[-1] * along[-1] - integral(across)
        potential = r[-1] * across[-1] - integral(along)
        return solenoidal / (solenoidal + potential) if solenoidal + potential > 0 else math.nan


@functools.lru_cache(maxsize=1)
def _every_pair(count: int) -> tuple[Array, ...]:
    return np.triu_indices(count, 1)


class PairCounter:
    """For a box of this `size`, or a `view` within it. By default the bins widen, and span it."""

    def __init__(
        self, size: Array, is_periodic: bool, view: View | None, edges: Array | None = None
    ) -> None:
        self._size, self._is_periodic, self._view = size, is_periodic, view
        reach = size.max() * (0.5 if is_periodic else 0.9)
        widening = np.append(0, np.geomspace(reach / _RANGE, reach, _BINS))
        self.edges = widening if edges is None else edges
        middles, widths = (self.edges[1:] + self.edges[:-1]) / 2, np.diff(self.edges)
        self._shares = shell_volumes(middles, widths, len(size)) / size.prod()
        if view:
            self._shares = np.diff(view.closer_than(self.edges))

    def __call__(self, x: Array, w: Array, rng: np.random.Generator) -> Array:
        """A `Structure` as one array, for positions from the view's corner."""
        from scipy.spatial import cKDTree

        everyone, few = math.comb(len(x), 2), rng.permutation(len(x))[:_FAR_PARTICLES]
        near_bins = int((everyone * self._shares.cumsum() < _NEAR_PAIRS).sum())
        near_bins *= len(few) < len(x)
        sums = self._sums(x[few], w[few], *_every_pair(len(few)))
        sums[-1] = math.comb(len(few), 2) * self._shares
        if near_bins:
            box = self._size if self._is_periodic else None
            tree = cKDTree(x if box is None else x % box % box, boxsize=box)
            pairs = tree.query_pairs(self.edges[near_bins], output_type="ndarray")
            sums[:, :near_bins] = self._sums(x, w, *pairs.T)[:, :near_bins]
            sums[-1, :near_bins] = everyone * self._shares[:near_bins]
        return sums

    def _sums(self, x: Array, w: Array, first: Array, second: Array) -> Array:
        size = self._size[:, None]
        apart, change = (each.T.take(first, 1) - each.T.take(second, 1) for each in (x, w))
        if self._is_periodic:
            apart -= size * np.rint(apart / size)
        square, uncut = np.einsum("cp,cp->p", apart, apart), None
        along = np.einsum("cp,cp->p", apart, change) if len(change) == len(apart) else 0 * square
        if not self._is_periodic and not self._view:
            uncut = 1 / np.maximum(1 - abs(apart) / size, 0.01).prod(0)
        # Of an isotropic flow, one component stands for all.
        total = np.einsum("cp,cp->p", change, change) * (len(apart) / len(change))
        rows = None, square, along**2 / np.maximum(square, 1e-300), total, uncut
        bins, count = np.searchsorted(self.edges[1:] ** 2, square), len(self.edges)
        return np.array([*(np.bincount(bins, row, count) for row in rows), np.zeros(count)])[:, :-1]
