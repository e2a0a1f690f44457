"""Fourier transforms of the flow and of the particles, and shell means, each with its adjoint.

Modes are in FFT order, -n/2 ... n/2 - 1 in each direction. The cotangent of a complex z is
dJ/dRe z + i dJ/dIm z.
"""

import functools

import numpy as np
from numpy.typing import DTypeLike

from hpc_sgs.geometry import DIMENSIONS, shell_of, wavenumbers
from hpc_sgs.kernels import dense, fourier, moments
from hpc_sgs.kernels.shells import add_power, add_power_adjoint
from hpc_sgs.kernels.simd import ROWS
from hpc_sgs.physics import Array

_BLOCK_LINES = 15


class Shells:
    """Shells 0 ... n/2. A mode's shell is its rounded length; longer modes are left out."""

    def __init__(self, n: int) -> None:
        self.count = n // 2 + 1
        lengths = shell_of(wavenumbers(n, DIMENSIONS))
        self.index = np.minimum(lengths, self.count).astype(np.uint32)
        self.sizes = np.bincount(self.index.ravel())[: self.count]

    def mean_power(self, modes: Array) -> Array:
        """The shell mean of |modes|^2, summed over the leading axis of components."""
        sums = np.zeros(self.count + 1)
        add_power(modes, self.index, sums)
        return sums[:-1] / self.sizes

    def mean_power_adjoint(self, modes: Array, bar: Array) -> Array:
        sums_bar, modes_bar = np.zeros(self.count + 1), np.empty_like(modes)
        sums_bar[:-1] = bar / self.sizes
        add_power_adjoint(modes, self.index, sums_bar, modes_bar)
        return modes_bar

    def spread(self, values: Array, beyond: float = 0.0) -> Array:
        """Each mode's shell's value, as (n, n)."""
        return np.append(values, beyond)[self.index]


shells = functools.cache(Shells)


def flow_modes(u: Array) -> Array:
    modes = np.array(u, complex, order="C")
    fourier.components(modes, True, 1 / u[0].size)
    return modes


def flow_modes_adjoint(bar: Array) -> Array:
    fields = np.array(bar, complex, order="C")
    fourier.components(fields, False, 1 / bar[0].size)
    return fields.real


class ParticleTransform:
    """The mean over particles of values * exp(-i k.x), for values (c, N_p) and x (2, N_p).

    Modes beyond the last shell are zero unless `corners` asks for them.
    """

    def __init__(self, n: int, length: float, c: int, corners: bool, dtype: DTypeLike) -> None:
        self._shape, self._length, self._dtype = (c, n, n), float(length), dtype
        k = np.arange(n // 2 + 1)
        size, width = 2 * len(k), dense.block_width(dtype, _BLOCK_LINES)
        # How many wavenumbers along one axis go with each along the other.
        self._reach = (corners | (shell_of(np.ix_(k, k)) <= n // 2)).sum(1)
        # Outer products read past the last basis, into the spare one.
        bases = dense.aligned_zeros((3, size, width), dtype)
        bases[:, 0] = 1
        weighted, products = (
            dense.aligned_zeros((dense.round_up(c * size, ROWS), width), dtype) for _ in range(2)
        )
        self._scratch = dense.aligned_zeros((2 + c, width), dtype), bases, weighted, products
        self._sums = dense.outer_sums(c * size, size, dtype)
        matrix = np.zeros((c * size, size))
        self._packed = dense.pack(matrix, dtype), dense.pack(matrix.T, dtype)

    def _arguments(self, values: Array, x: Array) -> tuple[Array, Array, float, Array]:
        values, x = np.ascontiguousarray(values, self._dtype), np.ascontiguousarray(x, self._dtype)
        return values, x, self._length, self._reach

    def __call__(self, values: Array, x: Array) -> Array:
        modes = np.zeros(self._shape, complex)
        self._sums.fill(0)
        moments.moments(*self._arguments(values, x), self._scratch, self._sums)
        moments.to_modes(self._sums, self._reach, 1 / x.shape[1], modes)
        return modes

    def adjoint(self, values: Array, x: Array, bar: Array) -> tuple[Array, Array]:
        """The cotangents of `values` and `x`."""
        moments.to_modes_adjoint(bar, self._reach, 1 / x.shape[1], *self._packed)
        bars = np.zeros(values.shape, self._dtype), np.zeros(x.shape, self._dtype)
        moments.moments_adjoint(*self._arguments(values, x), self._scratch, *self._packed, *bars)
        return bars


particle_transform = functools.cache(ParticleTransform)
