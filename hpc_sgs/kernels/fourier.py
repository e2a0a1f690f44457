"""Real transforms of padded blocks, and the stream function's equation between them."""

import numpy as np
import rocket_fft

from hpc_sgs.kernels.halo import GHOST
from hpc_sgs.kernels.jit import kernel
from hpc_sgs.physics import Array

_ALONG_X, _ALONG_Y = np.array([0]), np.array([1])


@kernel
def rows_forward(padded: Array, out: Array) -> None:
    """Transform the interior along y into the complex matrix `out`."""
    rocket_fft.r2c(padded[GHOST:-GHOST, GHOST:-GHOST], out, _ALONG_Y, True, 1.0, 1)


@kernel
def rows_inverse(modes: Array, padded: Array) -> None:
    field = padded[GHOST:-GHOST, GHOST:-GHOST]
    rocket_fft.c2r(modes, field, _ALONG_Y, False, 1.0 / field.shape[1] ** 2, 1)


@kernel
def columns(modes: Array, forward: bool, out: Array) -> None:
    """Transform along x. Both directions' normalisation is left to `rows_inverse`."""
    rocket_fft.c2c(modes, out, _ALONG_X, forward, 1.0, 1)


@kernel
def damp(modes: Array, gain: Array, rate: Array, stream: Array) -> None:
    """modes = gain * modes - rate * stream, on flat arrays of (real, imaginary) pairs."""
    for k in range(len(rate)):
        g, r = gain[k], rate[k]
        modes[2 * k] = g * modes[2 * k] - r * stream[2 * k]
        modes[2 * k + 1] = g * modes[2 * k + 1] - r * stream[2 * k + 1]
