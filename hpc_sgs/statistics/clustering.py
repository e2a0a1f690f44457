"""Pairs of particles in a periodic box: how many are close, and how fast they meet."""

import math

import numpy as np

from hpc_sgs.geometry import shell_volumes
from hpc_sgs.grid import PerAxis
from hpc_sgs.physics import Array, State

# Pairs grow as the square of the count, and any subset of the particles has the same g(r).
# By dimension, the most particles and the most pairs within reach that are looked at.
_MOST = {2: (4000, math.inf), 3: (2**17, 10**6)}
# There are many pairs of species, so each gets this share of those pairs.
_SHARE_BETWEEN_SPECIES = 0.1
# A pair's weight at a distance falls to zero at this fraction of it on either side.
_SHELL = 1 / 3


def separations(reach: float, bins: int) -> Array:
    """The centres of the bins of `radial_distribution`."""
    return (np.arange(bins) + 0.5) * (reach / bins)


def _thinned(values: Array, reach: float, sides: Array, is_mixed: bool) -> Array:
    """For pairs within `reach`."""
    particles, pairs = _MOST[len(sides)]
    pairs *= _SHARE_BETWEEN_SPECIES if is_mixed else 1
    within_reach = shell_volumes(np.array(reach / 2), reach, len(sides)) / sides.prod()
    most = min(particles, math.sqrt(2 * pairs / within_reach))
    return np.asarray(values[:: math.ceil(len(values) / most)], float)


def pairs_within(
    clouds: list[Array], sides: Array, reach: float
) -> tuple[Array, Array, Array, int]:
    """Within one cloud, or between two that are then joined: the positions within the box, the
    two indices of each pair within `reach`, and the number of pairs at any distance."""
    from scipy.spatial import cKDTree  # only here, since training is spared its memory

    x, count = np.concatenate(clouds) % sides, len(clouds[0])
    x[x == sides] = 0  # the remainder of a tiny negative number rounds up
    tree = cKDTree(x[:count], boxsize=sides)
    if len(clouds) == 1:
        first, second = tree.query_pairs(reach, output_type="ndarray").T
        return x, first, second, math.comb(count, 2)
    near = tree.sparse_distance_matrix(
        cKDTree(x[count:], boxsize=sides), reach, output_type="ndarray"
    )
    return x, near["i"], count + near["j"], count * (len(x) - count)


def contacts(
    state: State, length: PerAxis, distance: float, partners: State | None = None
) -> Array:
    """For pairs `distance` apart: g times half the surface at that distance, alone and times
    <|w_r|>, where w_r is their relative velocity along the separation.

    Half of them approach, so the second is the inward flux of pairs through that surface. A pair
    also counts in inverse proportion to the surface at its own separation. Otherwise the outer
    part of the shell, where pairs are more numerous and faster, would raise the mean.
    With `partners`, one particle of each pair is theirs.
    """
    half_width, outer = _SHELL * distance, (1 + _SHELL) * distance
    sides = np.full(d := state.x.shape[1], length, float)
    clouds = [state] if partners is None else [state, partners]
    speeds, places = (
        [_thinned(cloud[part], outer, sides, len(clouds) > 1) for cloud in clouds]
        for part in (1, 2)
    )
    v, (x, first, second, pairs) = np.concatenate(speeds), pairs_within(places, sides, outer)
    apart = x[first] - x[second]
    apart -= sides * np.rint(apart / sides)
    size = np.sqrt(np.square(apart).sum(1))
    nearness = 1 - abs(size - distance) / half_width
    near = nearness > 0
    radial = abs(((v[first] - v[second]) * apart).sum(1))[near] / size[near]
    weights = nearness[near] * (distance / size[near]) ** (d - 1)
    sums = np.array([weights.sum(), (weights * radial).sum()])
    return sums * sides.prod() / (2 * pairs * half_width)


def radial_distribution(
    x: Array, length: PerAxis, reach: float, bins: int, partners: Array | None = None
) -> Array:
    """g(r) of two or more positions, in equal bins up to `reach`, at most half a side.

    It is the number of pairs in each annulus or shell over what a uniform cloud would have there.
    With the positions of `partners`, one particle of each pair is theirs.
    """
    sides = np.full(x.shape[1], length, float)
    clouds = [x] if partners is None else [x, partners]
    thinned = [_thinned(cloud, reach, sides, len(clouds) > 1) for cloud in clouds]
    x, first, second, pairs = pairs_within(thinned, sides, reach)
    squared = np.zeros(len(first))
    for coordinate, side in zip(np.ascontiguousarray(x.T), sides, strict=True):
        apart = np.abs(coordinate[first] - coordinate[second])
        squared += np.minimum(apart, side - apart) ** 2
    counts = np.bincount((np.sqrt(squared) * (bins / reach)).astype(int), minlength=bins)[:bins]
    volumes = shell_volumes(separations(reach, bins), reach / bins, x.shape[1])
    return counts / (pairs * volumes / sides.prod())
