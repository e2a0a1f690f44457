"""Fourier sums over particles, as real matrix products.

With basis rows 2k = cos(k angle) and 2k + 1 = sin(k angle) for k = 0 ... n/2, the moments are
``M[a, c, b] = sum over p of X[a, p] * values[c, p] * Y[b, p]``, and every mode follows from four.
Wavenumber k along one axis is needed only with the first ``reach[k]`` along the other.
"""

import math

import numpy as np

from hpc_sgs.kernels import simd
from hpc_sgs.kernels.dense import add_outer_tile, add_product, tile_width
from hpc_sgs.kernels.jit import inlined, kernel
from hpc_sgs.kernels.simd import COLUMNS, ROWS, Tile, multiply_add
from hpc_sgs.physics import Array

# One block's staged inputs, bases, X * values, and products.
Scratch = tuple[Array, Array, Array, Array]

# Taylor coefficients, highest first; enough for round-off up to a quarter turn.
_SINE = np.array([(-1) ** k / math.factorial(2 * k + 1) for k in range(10, -1, -1)])
_COSINE = np.array([(-1) ** k / math.factorial(2 * k) for k in range(10, -1, -1)])


@inlined
def _cos_sin(half_angle: Tile) -> tuple[Tile, Tile]:
    square = half_angle * half_angle
    sine = multiply_add(square, _SINE[0], _SINE[1])
    cosine = multiply_add(square, _COSINE[0], _COSINE[1])
    for k in range(2, len(_SINE)):
        sine = multiply_add(sine, square, _SINE[k])
        cosine = multiply_add(cosine, square, _COSINE[k])
    sine = sine * half_angle
    twice = sine + sine
    return 1.0 - twice * sine, twice * cosine


@kernel
def _fill_block(
    values: Array, x: Array, start: int, length: float, staged: Array, bases: Array, weighted: Array
) -> int:
    """Fill the bases and X * values for one block; returns its padded sample count.

    `staged` gets the half angles in rows 0 and 1, and the values after them.
    """
    count, line, components = min(staged.shape[1], x.shape[1] - start), tile_width(x), len(values)
    padded = (count + line - 1) // line * line
    per_box = 1 / length
    for axis in range(2):
        position, half_angle = x[axis, start:], staged[axis]
        for p in range(count):
            turns = position[p] * per_box
            half_angle[p] = math.pi * (turns - np.rint(turns))
        for p in range(count, padded):
            half_angle[p] = 0
    for c in range(components):
        value, row = values[c, start:], staged[2 + c]
        for p in range(count):
            row[p] = value[p]
        for p in range(count, padded):
            row[p] = 0
    # Rows 0 and 1 of each basis are always ones and zeros.
    along_x, along_y = bases[0], bases[1]
    for s in range(0, padded, line):
        cos_x, sin_x = cos_x1, sin_x1 = _cos_sin(simd.load_row(staged, 0, s))
        cos_y, sin_y = cos_y1, sin_y1 = _cos_sin(simd.load_row(staged, 1, s))
        for a in range(2, len(along_x), 2):
            simd.store(along_x, a, s, cos_x)
            simd.store(along_x, a + 1, s, sin_x)
            simd.store(along_y, a, s, cos_y)
            simd.store(along_y, a + 1, s, sin_y)
            cos_x, sin_x = cos_x * cos_x1 - sin_x * sin_x1, sin_x * cos_x1 + cos_x * sin_x1
            cos_y, sin_y = cos_y * cos_y1 - sin_y * sin_y1, sin_y * cos_y1 + cos_y * sin_y1
        for c in range(components):
            factor = simd.load_row(staged, 2 + c, s)
            for a in range(len(along_x)):
                simd.store(weighted, a * components + c, s, factor * simd.load_row(along_x, a, s))
    return padded


@kernel
def moments(
    values: Array, x: Array, length: float, reach: Array, scratch: Scratch, sums: Array
) -> None:
    """Add the moments to `sums`, whose rows run over (a, c)."""
    staged, bases, weighted, _ = scratch
    for start in range(0, x.shape[1], staged.shape[1]):
        padded = _fill_block(values, x, start, length, staged, bases, weighted)
        for row in range(0, len(sums), ROWS):
            for column in range(0, 2 * reach[row // (2 * len(values))], COLUMNS):
                add_outer_tile(sums, row, column, weighted, bases[1], 0, padded)


@inlined
def _multiply(packed: Array, tile: int, depth: int, source: Array, count: int, out: Array) -> None:
    for s in range(0, count, tile_width(out)):
        total = add_product(simd.zeros(out), packed, tile, depth, source, s)
        simd.store(out, ROWS * tile, s, total)


@inlined
def _contract(basis: Array, basis_bar: Array, first: int, step: int, s: int) -> tuple[Tile, Tile]:
    """A line of the sums of basis_bar[first::step] with the basis and with its derivative."""
    value = slope = 0.0 * simd.load_row(basis, 1, s)
    for k in range(len(basis) // 2):
        cosine, sine = simd.load_row(basis, 2 * k, s), simd.load_row(basis, 2 * k + 1, s)
        cosine_bar = simd.load_row(basis_bar, first + 2 * k * step, s)
        sine_bar = simd.load_row(basis_bar, first + (2 * k + 1) * step, s)
        value = value + multiply_add(cosine, cosine_bar, sine * sine_bar)
        slope = multiply_add(sine_bar * cosine - cosine_bar * sine, k, slope)
    return value, slope


@inlined
def _add_row(source: Array, factor: float, count: int, target: Array) -> None:
    scale = target.dtype.type(factor)
    for p in range(count):
        target[p] += scale * source[p]


@kernel
def moments_adjoint(
    values: Array,
    x: Array,
    length: float,
    reach: Array,
    scratch: Scratch,
    packed_bar: Array,
    packed_bar_transposed: Array,
    values_bar: Array,
    x_bar: Array,
) -> None:
    """Add to `values_bar` and `x_bar`, given the moments' cotangent packed both ways."""
    staged, bases, weighted, products = scratch
    unit, components, line = 2 * math.pi / length, len(values), tile_width(x)
    for start in range(0, x.shape[1], staged.shape[1]):
        count = min(staged.shape[1], x.shape[1] - start)
        padded = _fill_block(values, x, start, length, staged, bases, weighted)

        for tile in range(len(packed_bar_transposed)):
            depth = 2 * components * reach[ROWS * tile // 2]
            _multiply(packed_bar_transposed, tile, depth, weighted, padded, products)
        for s in range(0, padded, line):
            simd.store(staged, 1, s, _contract(bases[1], products, 0, 1, s)[1])
        _add_row(staged[1], unit, count, x_bar[1, start:])

        for tile in range(len(packed_bar)):
            depth = 2 * reach[ROWS * tile // (2 * components)]
            _multiply(packed_bar, tile, depth, bases[1], padded, products)
        for c in range(components):
            for s in range(0, padded, line):
                value_bar, slope = _contract(bases[0], products, c, components, s)
                simd.store(staged, 0, s, slope * simd.load_row(staged, 2 + c, s))
                simd.store(staged, 1, s, value_bar)
            _add_row(staged[0], unit, count, x_bar[0, start:])
            _add_row(staged[1], 1.0, count, values_bar[c, start:])


@inlined
def _signed(index: int, n: int) -> tuple[int, float]:
    """The size and the sign of the wavenumber at an index in FFT order."""
    return (index, 1.0) if 2 * index < n else (n - index, -1.0)


@kernel
def to_modes(sums: Array, reach: Array, factor: float, modes: Array) -> None:
    """Fill the complex `modes` (c, n, n) from `sums`, which it spoils."""
    components, n, _ = modes.shape
    lanes = simd.lanes(sums)
    for row in range(len(sums)):
        for column in range(0, sums.shape[1], lanes):
            total = sums[row, column]
            for lane in range(1, lanes):
                total += sums[row, column + lane]
            sums[row, column] = total
    for c in range(components):
        for i in range(n):
            kx, sign_x = _signed(i, n)
            cosine, sine = sums[2 * kx * components + c], sums[(2 * kx + 1) * components + c]
            for j in range(n):
                ky, sign_y = _signed(j, n)
                if ky < reach[kx]:
                    cos_y, sin_y = 2 * ky * lanes, (2 * ky + 1) * lanes
                    real = cosine[cos_y] - sign_x * sign_y * sine[sin_y]
                    imaginary = -sign_x * sine[cos_y] - sign_y * cosine[sin_y]
                    modes[c, i, j] = complex(factor * real, factor * imaginary)


@kernel
def to_modes_adjoint(
    modes_bar: Array, reach: Array, factor: float, packed: Array, packed_transposed: Array
) -> None:
    """Fill the moments' cotangent, packed as it is and transposed."""
    components, n, _ = modes_bar.shape
    for k in range(packed.size):
        packed.flat[k] = 0
    for c in range(components):
        for i in range(n):
            kx, sign_x = _signed(i, n)
            cos_x, sin_x = 2 * kx * components + c, (2 * kx + 1) * components + c
            cosine, sine = (
                packed[cos_x // ROWS, cos_x % ROWS :],
                packed[sin_x // ROWS, sin_x % ROWS :],
            )
            for j in range(n):
                ky, sign_y = _signed(j, n)
                if ky < reach[kx]:
                    cos_y, sin_y = 2 * ky * ROWS, (2 * ky + 1) * ROWS
                    real, imaginary = (
                        factor * modes_bar[c, i, j].real,
                        factor * modes_bar[c, i, j].imag,
                    )
                    cosine[cos_y] += real
                    sine[sin_y] -= sign_x * sign_y * real
                    sine[cos_y] -= sign_x * imaginary
                    cosine[sin_y] -= sign_y * imaginary
    for b in range(2 * len(reach)):
        target = packed_transposed[b // ROWS, b % ROWS :]
        for a in range(2 * len(reach) * components):
            target[ROWS * a] = packed[a // ROWS, ROWS * b + a % ROWS]
