"""Real transforms of padded blocks, and the stream function's equation between them."""

import numpy as np
import rocket_fft

from hpc_sgs.kernels.jit import kernel
from hpc_sgs.kernels.plane.halo import GHOST, fill_periodic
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


# The rest serve a whole periodic box. Each is one call, because the interpreter is slow between
# kernels that have just emptied the caches.


@kernel
def synthesize(modes: Array, scratch: Array, field: Array) -> None:
    """The padded field whose transform is `modes`."""
    rocket_fft.c2c(modes, scratch, _ALONG_X, False, 1.0, 1)
    rows_inverse(scratch, field)
    fill_periodic(field)


@kernel
def synthesize_scaled(modes: Array, gain: Array, scratch: Array, field: Array) -> None:
    """The same for gain * modes."""
    for i in range(modes.shape[0]):
        for j in range(modes.shape[1]):
            scratch[i, j] = gain[i, j] * modes[i, j]
    synthesize(scratch, scratch, field)


@kernel
def analyse(field: Array, gain: Array, rate: Array, other: Array, out: Array) -> None:
    """out = gain * the transform of a padded field - rate * other."""
    rows_forward(field, out)
    rocket_fft.c2c(out, out, _ALONG_X, True, 1.0, 1)
    for i in range(out.shape[0]):
        g, r, old, new = gain[i], rate[i], other[i], out[i]
        for j in range(len(new)):
            real = g[j] * new[j].real - r[j] * old[j].real
            new[j] = complex(real, g[j] * new[j].imag - r[j] * old[j].imag)
