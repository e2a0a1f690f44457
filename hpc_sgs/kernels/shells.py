"""Whole transforms, and sums over wavenumber shells.

`index` is the shell of each mode of a flattened field, and the last shell is a discard.
"""

import rocket_fft

from hpc_sgs.kernels.jit import kernel
from hpc_sgs.physics import Array


@kernel
def transform(fields: Array, axes: Array, forward: bool, factor: float) -> None:
    """Of complex fields, in place."""
    rocket_fft.c2c(fields, fields, axes, forward, factor, 1)


@kernel
def add_power(modes: Array, index: Array, out: Array) -> None:
    for c in range(len(modes)):
        for k in range(len(index)):
            out[index[k]] += modes[c, k].real ** 2 + modes[c, k].imag ** 2


@kernel
def add_power_adjoint(modes: Array, index: Array, out_bar: Array, modes_bar: Array) -> None:
    for c in range(len(modes)):
        for k in range(len(index)):
            mode, factor = modes[c, k], 2 * out_bar[index[k]]
            modes_bar[c, k] = complex(factor * mode.real, factor * mode.imag)
