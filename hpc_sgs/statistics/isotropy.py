"""How far a flow or its particles are from having no preferred direction."""

import functools
import itertools
from typing import Any

import numpy as np
from scipy import fft

from hpc_sgs.geometry import stress_pairs
from hpc_sgs.grid import Grid, PerAxis
from hpc_sgs.physics import Array
from hpc_sgs.statistics.series import time_mean


def normal_stresses(u: Array) -> Array:
    """R11 and R22, the box means of the first two components' squares."""
    return np.square(u[:2]).mean(tuple(range(1, u.ndim)), dtype=float)


def isotropy_deviation(stresses: Array) -> tuple[float, float]:
    """|R11 - R22| / ((R11 + R22) / 2) of the time means of (run, time, 2), and its error."""
    scale = float(np.mean(stresses))
    if not scale:
        return 0.0, 0.0
    difference = time_mean(stresses[..., 0] - stresses[..., 1])
    return abs(float(difference.mean)) / scale, float(difference.error) / scale


def at_corners(u: Array) -> Array:
    """All components on one lattice."""
    parts = list(u)
    for c, axis in itertools.permutations(range(len(u)), 2):
        parts[c] = (parts[c] + np.roll(parts[c], 1, axis)) / 2
    return np.array(parts)


def harmonics(vectors: Array) -> Array:
    """The vectors' mean square, and its means with cos 2θ and sin 2θ of their direction θ about z.

    In 3D, those of zz - (xx + yy) / 2, 2 xz and 2 yz follow.
    """
    mean = {
        (c, d): (vectors[c] * vectors[d]).mean(dtype=float) for c, d in stress_pairs(len(vectors))
    }
    return np.array(_second_harmonics(mean))


def _second_harmonics(product: dict[tuple[int, int], Any]) -> list[Any]:
    flat = product[0, 0] + product[1, 1]
    found = [flat + product.get((2, 2), 0), product[0, 0] - product[1, 1], 2 * product[0, 1]]
    if (2, 2) in product:
        found += [product[2, 2] - flat / 2, 2 * product[0, 2], 2 * product[1, 2]]
    return found


@functools.cache
def gradient_weights(grid: Grid) -> Array:
    """Of the modes in `gradient_harmonics`, within the circle or sphere that the mesh resolves."""
    k, dimensions = np.broadcast_arrays(*grid.modes()), grid.dimensions
    k2, *second = _second_harmonics({(c, d): k[c] * k[d] for c, d in stress_pairs(dimensions)})
    fourth = (k[0] + 1j * k[1]) ** 4 / np.where(k2 > 0, k2, 1)
    weights = np.array([k2, *second[:2], fourth.real, fourth.imag, *second[2:]])
    return (weights * (k2 < grid.last_shell**2)).reshape(len(weights), -1)


def gradient_harmonics(fields: Array, length: PerAxis | None = None) -> Array:
    """Of a stack: the power of the gradient, alone and with cos and sin of 2θ and 4θ of the modes'
    direction about z. In 3D, the last three of `harmonics` follow.

    Streaks show in 2θ, and the imprint of a square mesh in 4θ.
    """
    modes = fft.fftn(np.asarray(fields, float), axes=range(1, fields.ndim), norm="forward")
    power = (np.abs(modes) ** 2).sum(0).ravel()
    return (gradient_weights(Grid.of(fields, length)) * power).sum(1)
