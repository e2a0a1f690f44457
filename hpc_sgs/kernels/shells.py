"""Sums over wavenumber shells. `index` is each mode's shell, and the last shell is a discard."""

from hpc_sgs.kernels.jit import kernel
from hpc_sgs.physics import Array


@kernel
def add_power(modes: Array, index: Array, out: Array) -> None:
    for c in range(modes.shape[0]):
        for i in range(modes.shape[1]):
            for j in range(modes.shape[2]):
                out[index[i, j]] += modes[c, i, j].real ** 2 + modes[c, i, j].imag ** 2


@kernel
def add_power_adjoint(modes: Array, index: Array, out_bar: Array, modes_bar: Array) -> None:
    for c in range(modes.shape[0]):
        for i in range(modes.shape[1]):
            for j in range(modes.shape[2]):
                mode, factor = modes[c, i, j], 2 * out_bar[index[i, j]]
                modes_bar[c, i, j] = complex(factor * mode.real, factor * mode.imag)
