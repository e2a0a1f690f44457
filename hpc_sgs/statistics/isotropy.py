"""How far a flow or its particles are from having no preferred direction."""

import functools

import numpy as np

from hpc_sgs.geometry import wavenumbers
from hpc_sgs.physics import Array
from hpc_sgs.statistics.series import time_mean


def normal_stresses(u: Array) -> Array:
    """R11 and R22, the box means of each component's square, for fields (..., 2, n, n)."""
    return np.square(u).mean((-2, -1), dtype=float)


def isotropy_deviation(stresses: Array) -> tuple[float, float]:
    """|R11 - R22| / ((R11 + R22) / 2) of the time means of (run, time, 2), and its error."""
    scale = float(np.mean(stresses))
    if not scale:
        return 0.0, 0.0
    difference = time_mean(stresses[..., 0] - stresses[..., 1])
    return abs(float(difference.mean)) / scale, float(difference.error) / scale


def at_corners(u: Array) -> Array:
    """Both components on one lattice."""
    return np.array([u[0] + np.roll(u[0], 1, 1), u[1] + np.roll(u[1], 1, 0)]) / 2


def harmonics(along_x: Array, along_y: Array) -> Array:
    """The vectors' mean square, and its means with cos 2θ and sin 2θ of their direction θ."""
    xx, yy, xy = (
        (a * b).mean(dtype=float)
        for a, b in ((along_x, along_x), (along_y, along_y), (along_x, along_y))
    )
    return np.array([xx + yy, xx - yy, 2 * xy])


@functools.cache
def _gradient_weights(n: int) -> Array:
    """Within the circle that the mesh resolves in every direction."""
    kx, ky = wavenumbers(n, 2)
    k2, angle = kx**2 + ky**2, np.arctan2(ky, kx)
    waves = [np.ones_like(k2), *(wave(m * angle) for m in (2, 4) for wave in (np.cos, np.sin))]
    return (np.array(waves) * k2 * (k2 < (n / 2) ** 2)).reshape(len(waves), -1)


def gradient_harmonics(field: Array) -> Array:
    """The power of its gradient, alone and with cos and sin of 2θ and 4θ of the modes' direction.

    Streaks show in 2θ, and the imprint of a square mesh in 4θ.
    """
    power = np.abs(np.fft.fft2(np.asarray(field, float), norm="forward")) ** 2
    return (_gradient_weights(len(field)) * power.ravel()).sum(1)
