"""Fourier transforms of the flow and of the particles, and shell means, each with its adjoint.

Modes are in FFT order, -n/2 ... n/2 - 1 in each direction. The cotangent of a complex z is
dJ/dRe z + i dJ/dIm z.
"""

import functools

import numpy as np
from numpy.typing import DTypeLike

from hpc_sgs.kernels import dense, moments
from hpc_sgs.kernels.simd import ROWS
from hpc_sgs.physics import Array


class Shells:
    """Shells 0 ... n/2. A mode's shell is its rounded length; longer modes are left out."""

    def __init__(self, n: int) -> None:
        k = np.fft.fftfreq(n, 1 / n)
        self.count = n // 2 + 1
        self.index = np.minimum(np.rint(np.hypot(k[:, None], k)).astype(int), self.count)
        self.sizes = np.bincount(self.index.ravel())[: self.count]

    def mean_power(self, modes: Array) -> Array:
        """The shell mean of |modes|^2, summed over the leading axis of components."""
        power = (modes.real**2 + modes.imag**2).sum(0)
        return np.bincount(self.index.ravel(), power.ravel())[: self.count] / self.sizes

    def mean_power_adjoint(self, modes: Array, bar: Array) -> Array:
        return self.spread(2 * bar / self.sizes) * modes

    def spread(self, values: Array, beyond: float = 0.0) -> Array:
        """Each mode's shell's value, as (n, n)."""
        return np.append(values, beyond)[self.index]


shells = functools.cache(Shells)


def flow_modes(u: Array) -> Array:
    return np.fft.fft2(np.asarray(u, float), norm="forward")


def flow_modes_adjoint(bar: Array) -> Array:
    return np.fft.ifft2(bar).real


class ParticleTransform:
    """The mean over particles of values * exp(-i k.x), for values (c, N_p) and x (2, N_p)."""

    def __init__(self, n: int, length: float, dtype: DTypeLike) -> None:
        self._length, self._modes, self._dtype = float(length), n // 2 + 1, dtype
        size, width = 2 * self._modes, dense.BLOCK_LINES * dense.line_length(dtype)
        self._bases = dense.aligned_zeros((2, size, width), dtype)
        self._bases[:, 0] = 1
        self._weighted, self._products = (
            dense.aligned_zeros((dense.round_up(2 * size, ROWS), width), dtype) for _ in range(2)
        )
        # Takes the cosine and sine rows to exp(-i k angle).
        k = np.rint(np.fft.fftfreq(n, 1 / n)).astype(int)
        self._phases = np.zeros((n, size), complex)
        self._phases[np.arange(n), 2 * abs(k)] = 1
        self._phases[np.arange(n), 2 * abs(k) + 1] = -1j * np.sign(k)

    def _arguments(self, values: Array, x: Array) -> tuple[Array, Array, float, int, Array, Array]:
        values, x = np.ascontiguousarray(values, self._dtype), np.ascontiguousarray(x, self._dtype)
        return values, x, self._length, self._modes, self._bases, self._weighted

    def __call__(self, values: Array, x: Array) -> Array:
        size = 2 * self._modes
        sums = dense.outer_sums(len(values) * size, size, self._dtype)
        moments.moments(*self._arguments(values, x), sums)
        total = dense.outer_total(sums)[: len(values) * size].reshape(-1, size, size)
        return self._phases @ (total / x.shape[1]) @ self._phases.T

    def adjoint(self, values: Array, x: Array, bar: Array) -> tuple[Array, Array]:
        """The cotangents of `values` and `x`."""
        total_bar = (self._phases.T @ bar.conj() @ self._phases).real / x.shape[1]
        matrix = total_bar.reshape(-1, 2 * self._modes)
        packed = dense.pack(matrix, self._dtype), dense.pack(matrix.T, self._dtype)
        bars = np.zeros(values.shape, self._dtype), np.zeros(x.shape, self._dtype)
        moments.moments_adjoint(*self._arguments(values, x), *packed, self._products, *bars)
        return bars


particle_transform = functools.cache(ParticleTransform)
