"""Fourier sums over particles, as real matrix products.

With basis rows 2k = cos(k angle) and 2k + 1 = sin(k angle) for k = 0 ... n/2, the moments are
``M[c, a, b] = sum over p of values[c, p] * X[a, p] * Y[b, p]``. Every mode follows from four.
"""

import math

import numpy as np

from hpc_sgs.kernels import simd
from hpc_sgs.kernels.dense import add_outer, product
from hpc_sgs.kernels.jit import kernel
from hpc_sgs.kernels.simd import LINE_BYTES, ROWS
from hpc_sgs.physics import Array

# Taylor coefficients, highest first; enough for round-off up to a quarter turn.
_SINE = tuple((-1) ** k / math.factorial(2 * k + 1) for k in range(10, -1, -1))
_COSINE = tuple((-1) ** k / math.factorial(2 * k) for k in range(10, -1, -1))


@kernel
def _fill_basis(position: Array, length: float, modes: int, basis: Array) -> None:
    count = len(position)
    cos1, sin1 = basis[2], basis[3]
    per_box = 1 / length
    # A library sine would not vectorise. Half the angle is within a quarter turn.
    for p in range(count):
        turns = position[p] * per_box
        half = math.pi * (turns - np.rint(turns))
        sine = cosine = 0.0
        for k in range(len(_SINE)):
            sine = sine * (half * half) + _SINE[k]
            cosine = cosine * (half * half) + _COSINE[k]
        sine *= half
        cos1[p] = 1 - 2 * sine * sine
        sin1[p] = 2 * sine * cosine
    for k in range(2, modes):
        cos_before, sin_before = basis[2 * k - 2], basis[2 * k - 1]
        cos_k, sin_k = basis[2 * k], basis[2 * k + 1]
        for p in range(count):
            c, s, c1, s1 = cos_before[p], sin_before[p], cos1[p], sin1[p]
            cos_k[p] = c * c1 - s * s1
            sin_k[p] = s * c1 + c * s1


@kernel
def _fill_block(
    values: Array, x: Array, start: int, length: float, modes: int, bases: Array, weighted: Array
) -> int:
    """Fill the bases and values * X for one block; returns its padded sample count.

    Row 0 of each basis must hold ones and row 1 zeros.
    """
    count = min(bases.shape[2], x.shape[1] - start)
    line = LINE_BYTES // x.itemsize
    padded = (count + line - 1) // line * line
    for axis in range(2):
        _fill_basis(x[axis, start : start + count], length, modes, bases[axis])
    for c in range(len(values)):
        value = values[c, start:]
        for a in range(2 * modes):
            row, source = weighted[2 * modes * c + a], bases[0, a]
            for p in range(count):
                row[p] = value[p] * source[p]
            for p in range(count, padded):
                row[p] = 0
    return padded


@kernel
def moments(
    values: Array, x: Array, length: float, modes: int, bases: Array, weighted: Array, sums: Array
) -> None:
    """Add the moments to `sums`, whose rows run over (c, a)."""
    for start in range(0, x.shape[1], bases.shape[2]):
        padded = _fill_block(values, x, start, length, modes, bases, weighted)
        origin = start - start  # a plain integer: a literal would compile the product twice
        add_outer(sums, weighted, origin, bases[1], origin, padded)


@kernel
def _multiply(packed: Array, source: Array, count: int, out: Array) -> None:
    for s in range(0, count, LINE_BYTES // out.itemsize):
        for tile in range(len(packed)):
            simd.store(out, ROWS * tile, s, product(packed, tile, source, s))


@kernel
def _add_derivative(basis: Array, basis_bar: Array, modes: int, unit: float, out: Array) -> None:
    """out += the sum over rows of basis_bar * d basis / d position."""
    for k in range(1, modes):
        wavenumber = out.dtype.type(k * unit)
        cosine, sine = basis[2 * k], basis[2 * k + 1]
        cosine_bar, sine_bar = basis_bar[2 * k], basis_bar[2 * k + 1]
        for p in range(len(out)):
            out[p] += wavenumber * (sine_bar[p] * cosine[p] - cosine_bar[p] * sine[p])


@kernel
def moments_adjoint(
    values: Array,
    x: Array,
    length: float,
    modes: int,
    bases: Array,
    weighted: Array,
    packed_bar: Array,
    packed_bar_transposed: Array,
    products: Array,
    values_bar: Array,
    x_bar: Array,
) -> None:
    """Add to `values_bar` and `x_bar`, given the moments' cotangent packed both ways."""
    unit, size = 2 * math.pi / length, 2 * modes
    for start in range(0, x.shape[1], bases.shape[2]):
        end = min(start + bases.shape[2], x.shape[1])
        padded = _fill_block(values, x, start, length, modes, bases, weighted)
        _multiply(packed_bar_transposed, weighted, padded, products)
        _add_derivative(bases[1], products, modes, unit, x_bar[1, start:end])
        _multiply(packed_bar, bases[1], padded, products)
        for c in range(len(values)):
            first, out = size * c, values_bar[c, start:end]
            _add_derivative(weighted[first:], products[first:], modes, unit, x_bar[0, start:end])
            for k in range(modes):
                cosine, sine = bases[0, 2 * k], bases[0, 2 * k + 1]
                cosine_bar, sine_bar = products[first + 2 * k], products[first + 2 * k + 1]
                for p in range(len(out)):
                    out[p] += cosine[p] * cosine_bar[p] + sine[p] * sine_bar[p]
