"""The radial distribution function of particles in a periodic box."""

import math

import numpy as np
from scipy.spatial import cKDTree

from hpc_sgs.geometry import shell_volumes
from hpc_sgs.physics import Array

# Pairs grow as the square of the count, and any subset of the particles has the same g(r).
_MOST_PARTICLES = 4000


def separations(reach: float, bins: int) -> Array:
    """The centres of the bins of `radial_distribution`."""
    return (np.arange(bins) + 0.5) * (reach / bins)


def radial_distribution(x: Array, length: float, reach: float, bins: int) -> Array:
    """g(r) of two or more positions (N_p, 2), in equal bins up to `reach` <= length / 2.

    It is the number of pairs in each annulus over what a uniform cloud would have there.
    """
    x = np.asarray(x[:: math.ceil(len(x) / _MOST_PARTICLES)], float) % length
    x[x == length] = 0  # the remainder of a tiny negative number rounds up
    first, second = cKDTree(x, boxsize=length).query_pairs(reach, output_type="ndarray").T
    squared = np.zeros(len(first))
    for coordinate in np.ascontiguousarray(x.T):
        apart = np.abs(coordinate[first] - coordinate[second])
        squared += np.minimum(apart, length - apart) ** 2
    counts = np.bincount((np.sqrt(squared) * (bins / reach)).astype(int), minlength=bins)[:bins]
    volumes = shell_volumes(separations(reach, bins), reach / bins, x.shape[1])
    return counts / (math.comb(len(x), 2) * volumes / length ** x.shape[1])
