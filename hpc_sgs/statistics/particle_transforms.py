"""The mean over particles of values * exp(-i k.x), for values (c, N_p) and x (dimensions, N_p).

A direct sum costs the particles times the modes, and a non-uniform FFT their sum, with a far larger
factor. Modes beyond the last shell may be left at zero, unless `corners` asks for them.
"""

import functools
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from hpc_sgs.geometry import shell_of
from hpc_sgs.grid import Grid
from hpc_sgs.kernels import dense
from hpc_sgs.kernels.plane import moments
from hpc_sgs.kernels.simd import ROWS
from hpc_sgs.physics import Array

# In 2D the direct sum wins up to this mesh.
_LARGEST_DIRECT_MESH = 48
# The non-uniform FFT's relative error, by the size of a number.
_TOLERANCES = {4: 1e-5, 8: 1e-10}
# On a finer mesh, rounding the phases to float32 costs more than that, and FINUFFT refuses it.
_FINEST_AT_TOLERANCE, _FLOAT32_ERROR_PER_CELL = 128, 1.5e-7
_FURTHEST = 1e4


class DirectTransform:
    """In 2D."""

    def __init__(self, n: int, length: float, c: int, corners: bool, dtype: DTypeLike) -> None:
        self._shape, self._length, self._dtype = (c, n, n), float(length), dtype
        k = np.arange(n // 2 + 1)
        size, width = 2 * len(k), dense.block_width(dtype)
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


class FastTransform:
    """By FINUFFT. Two real fields travel as one complex one, which takes mode +n/2 as well."""

    def __init__(self, grid: Grid, dtype: DTypeLike) -> None:
        units = 2 * np.pi / np.array(grid.lengths)
        self._units, self._dtype = units.astype(dtype)[:, None], np.dtype(dtype)
        self._complex = np.result_type(dtype, np.complex64)
        self._shape = tuple(n + 1 for n in grid.shape)
        # FINUFFT's modes rise from -n/2. These are ours among them.
        in_our_order = (np.fft.ifftshift(np.arange(n)) for n in grid.shape)
        self._ours: Any = (slice(None), *np.ix_(*in_our_order))
        self._mirrored = (slice(None), *[slice(None, None, -1)] * grid.dimensions)
        rising = np.ix_(*(np.arange(-n // 2, n // 2 + 1) for n in grid.shape))
        self._derivatives = [
            (1j * units[c] * k).astype(self._complex) for c, k in enumerate(rising)
        ]
        self._tolerance = _TOLERANCES[self._dtype.itemsize]
        if self._dtype == np.float32 and (n := max(grid.shape)) > _FINEST_AT_TOLERANCE:
            self._tolerance = _FLOAT32_ERROR_PER_CELL * n
        self._plan = functools.cache(self._new_plan)

    def _new_plan(self, kind: int, count: int) -> Any:
        import finufft

        tolerance, sign = self._tolerance, -1 if kind == 1 else 1
        # Left to itself it would fit both to the machine, and the bits with them.
        fixed = {"nthreads": 1, "upsampfac": 2.0}
        return finufft.Plan(kind, self._shape, count, tolerance, sign, self._complex.name, **fixed)

    def _run(self, kind: int, x: Array, fields: Array) -> Array:
        """Of real fields in pairs."""
        pairs = np.array(fields[::2], self._complex, order="C")
        pairs[: len(fields) // 2] += 1j * fields[1::2]
        # A run that has blown up must not index out of bounds.
        angles = np.ascontiguousarray(
            np.nan_to_num(self._units * x, posinf=0, neginf=0), self._dtype
        )
        plan = self._plan(kind, len(pairs))
        plan.setpts(*angles.clip(-_FURTHEST, _FURTHEST))
        return plan.execute(pairs)

    def __call__(self, values: Array, x: Array) -> Array:
        pairs = self._run(1, x, values).reshape(-1, *self._shape) / (2 * x.shape[1])
        own, mirrored = pairs[self._ours], pairs[self._mirrored][self._ours].conj()
        both = np.stack([own + mirrored, 1j * (mirrored - own)], 1, dtype=complex)
        return both.reshape(-1, *own.shape[1:])[: len(values)]

    def adjoint(self, values: Array, x: Array, bar: Array) -> tuple[Array, Array]:
        """The cotangents of `values` and `x`."""
        modes = np.zeros((len(bar), *self._shape), self._complex)
        modes[self._ours] = bar / (2 * x.shape[1])
        modes += modes[self._mirrored].conj()
        fields = np.concatenate([modes, *(modes * each for each in self._derivatives)])
        pairs = self._run(2, x, fields).reshape(-1, x.shape[1])
        seen = np.stack([pairs.real, pairs.imag], 1).reshape(-1, x.shape[1])[: len(fields)]
        values_bar, *slopes = seen.reshape(-1, *values.shape)
        return values_bar, np.array([(values * slope).sum(0) for slope in slopes], self._dtype)


_direct, _fast = functools.cache(DirectTransform), functools.cache(FastTransform)


def particle_transform(
    grid: Grid, values: Array, x: Array, corners: bool = False
) -> DirectTransform | FastTransform:
    """The one that suits such arguments."""
    if grid.dimensions == 2 and grid.n <= _LARGEST_DIRECT_MESH:
        return _direct(grid.n, grid.length, len(values), corners, x.dtype)
    return _fast(grid, x.dtype)
