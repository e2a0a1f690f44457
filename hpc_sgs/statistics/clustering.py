"""Pairs of particles in a periodic box: how many are close, and how fast they meet."""

import math

import numpy as np

from hpc_sgs.geometry import shell_volumes
from hpc_sgs.physics import Array, State

# Pairs grow as the square of the count, and any subset of the particles has the same g(r).
_MOST_PARTICLES = {2: 4000, 3: 2**17}
_MOST_PAIRS_IN_3D = 10**6
# A pair's weight at a distance falls to zero at this fraction of it on either side.
_SHELL = 1 / 3


def separations(reach: float, bins: int) -> Array:
    """The centres of the bins of `radial_distribution`."""
    return (np.arange(bins) + 0.5) * (reach / bins)


def _thinned(values: Array, reach: float) -> Array:
    """For pairs within `reach`, in box lengths."""
    most = float(_MOST_PARTICLES[values.shape[1]])
    if values.shape[1] == 3:
        most = min(most, math.sqrt(_MOST_PAIRS_IN_3D / (2 / 3 * math.pi * reach**3)))
    return np.asarray(values[:: math.ceil(len(values) / most)], float)


def _pairs(x: Array, length: float, reach: float) -> tuple[Array, Array, Array]:
    """The positions within the box, and the two indices of each pair within `reach`."""
    from scipy.spatial import cKDTree  # only here, since training is spared its memory

    x = x % length
    x[x == length] = 0  # the remainder of a tiny negative number rounds up
    first, second = cKDTree(x, boxsize=length).query_pairs(reach, output_type="ndarray").T
    return x, first, second


def contacts(state: State, length: float, distance: float) -> Array:
    """For pairs `distance` apart: g times half the surface at that distance, alone and times
    <|w_r|>, where w_r is their relative velocity along the separation.

    Half of them approach, so the second is the inward flux of pairs through that surface. A pair
    also counts in inverse proportion to the surface at its own separation. Otherwise the outer
    part of the shell, where pairs are more numerous and faster, would raise the mean.
    """
    half_width, outer = _SHELL * distance, (1 + _SHELL) * distance
    d, (v, x) = state.x.shape[1], (_thinned(part, outer / length) for part in state[1:])
    x, first, second = _pairs(x, length, outer)
    apart = x[first] - x[second]
    apart -= length * np.rint(apart / length)
    size = np.sqrt(np.square(apart).sum(1))
    nearness = 1 - abs(size - distance) / half_width
    near = nearness > 0
    speeds = abs(((v[first] - v[second]) * apart).sum(1))[near] / size[near]
    weights = nearness[near] * (distance / size[near]) ** (d - 1)
    sums = np.array([weights.sum(), (weights * speeds).sum()])
    return sums * length**d / (2 * math.comb(len(x), 2) * half_width)


def radial_distribution(x: Array, length: float, reach: float, bins: int) -> Array:
    """g(r) of two or more positions, in equal bins up to `reach` <= length / 2.

    It is the number of pairs in each annulus or shell over what a uniform cloud would have there.
    """
    x, first, second = _pairs(_thinned(x, reach / length), length, reach)
    squared = np.zeros(len(first))
    for coordinate in np.ascontiguousarray(x.T):
        apart = np.abs(coordinate[first] - coordinate[second])
        squared += np.minimum(apart, length - apart) ** 2
    counts = np.bincount((np.sqrt(squared) * (bins / reach)).astype(int), minlength=bins)[:bins]
    volumes = shell_volumes(separations(reach, bins), reach / bins, x.shape[1])
    return counts / (math.comb(len(x), 2) * volumes / length ** x.shape[1])
