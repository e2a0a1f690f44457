"""Means over the planes between a channel's walls, of the flow and of the particles."""

import numpy as np

from hpc_sgs.grid import WALL_AXIS, Grid
from hpc_sgs.physics import Array, State
from hpc_sgs.statistics.statistic import Observation


def plane_means(fields: Array) -> Array:
    """Over x and z, the last axis but two and the last."""
    return fields.mean((-3, -1), dtype=float)


def mean_profile(u: Array) -> Observation:
    """That of the velocity along x, at the cells' centres."""

    def pullback(q_bar: Array, bar: State) -> None:
        bar.u[0] += (q_bar[:, None] / u[0, :, 0].size).astype(u.dtype)

    return plane_means(u[0]), pullback


def stress_profiles(u: Array) -> Observation:
    """The three variances, each on its own lattice, and <u'v'> on the faces, the first a wall."""
    eddy = u - plane_means(u).astype(u.dtype)[:, None, :, None]
    along, across = eddy[0] + np.roll(eddy[0], 1, 1), eddy[1] + np.roll(eddy[1], 1, 0)

    def pullback(q_bar: Array, bar: State) -> None:
        # An eddy has no mean, so the planes' means take no cotangent.
        weights = (q_bar[:, None, :, None] / u[0, :, 0].size).astype(u.dtype)
        bar.u[...] += 2 * weights[:3] * eddy
        along_bar, across_bar = weights[3] / 4 * across, weights[3] / 4 * along
        bar.u[0] += along_bar + np.roll(along_bar, -1, 1)
        bar.u[1] += across_bar + np.roll(across_bar, -1, 0)

    return np.array([*plane_means(np.square(eddy)), plane_means(along * across) / 4]), pullback


class Hats:
    """Each particle's weights on the two faces beside it, which are linear in y and add up to 1."""

    def __init__(self, grid: Grid, y: Array) -> None:
        axis, self._count = grid.axes[WALL_AXIS], max(len(y), 1)
        self._cell = (np.searchsorted(axis.faces, y, "right") - 1).clip(0, axis.cells - 1)
        place = (y - axis.faces[self._cell]) / axis.widths[self._cell]
        self._upper = place.clip(0, 1)
        self._rate = (place == self._upper) / axis.widths[self._cell]
        # The mean weight of an even cloud at each face.
        self.even = axis.gaps * (1 + axis.openings) / (2 * axis.length)

    def means(self, values: Array | float = 1.0) -> Array:
        """At each face, the particles' mean of their weight times a value."""
        upper, faces = values * self._upper, len(self.even)
        sums = np.bincount(self._cell, values - upper, faces)
        return (sums + np.bincount(self._cell + 1, upper, faces)) / self._count

    def pull(self, means_bar: Array) -> tuple[Array, Array]:
        """The cotangent of each particle's value, and that of its y for a value of 1."""
        rises = np.diff(means_bar / self._count)[self._cell]
        return (means_bar / self._count)[self._cell] + rises * self._upper, rises * self._rate
