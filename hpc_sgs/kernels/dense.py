"""Small matrix products and tanh on tiles, with samples along the rows' fast axis.

Sample counts are padded to whole lines. Output rows are padded to a multiple of ROWS, and the
rows on the right of an outer product to a multiple of two.
"""

import math

import numpy as np
from numpy.typing import DTypeLike

from hpc_sgs.kernels import simd
from hpc_sgs.kernels.jit import inlined, kernel
from hpc_sgs.kernels.simd import LINE_BYTES, ROWS, TALL, Tile, multiply_add
from hpc_sgs.physics import Array

_LN2 = math.log(2)
# Adding this to a float64 leaves the nearest integer in the lowest bits.
_ROUNDER = 1.5 * 2.0**52


def round_up(count: int, multiple: int) -> int:
    return -(-count // multiple) * multiple


def line_length(dtype: DTypeLike) -> int:
    return LINE_BYTES // np.dtype(dtype).itemsize


def block_width(samples: int, dtype: DTypeLike) -> int:
    """Samples to take at a time: few enough for the second-level cache, with little padding.

    An odd number of lines spreads a block's rows over the cache's sets.
    """
    widths = [lines * line_length(dtype) for lines in (9, 11, 7)]
    return min(widths, key=lambda width: round_up(samples, width))


def aligned_zeros(shape: tuple[int, ...], dtype: DTypeLike) -> Array:
    """Zeros that start on a cache line, so that no vector straddles two."""
    size = math.prod(shape) * np.dtype(dtype).itemsize
    raw = np.zeros(size + LINE_BYTES, np.uint8)
    start = -raw.ctypes.data % LINE_BYTES
    return raw[start : start + size].view(dtype).reshape(shape)


def sample_matrix(rows: int, samples: int, dtype: DTypeLike) -> Array:
    """Zeros with a column for each sample, padded for tiles."""
    line = line_length(dtype)
    return aligned_zeros(
        (round_up(rows, ROWS), (round_up(samples, line) // line | 1) * line), dtype
    )


def pack(matrix: Array, dtype: DTypeLike, rows: int = ROWS) -> Array:
    """An (out, in) matrix in the order that `product` reads: one row for each tile of outputs."""
    padded = np.zeros((round_up(len(matrix), rows), matrix.shape[1]), dtype)
    padded[: len(matrix)] = matrix
    tiles = padded.reshape(len(padded) // rows, rows, -1).transpose(0, 2, 1)
    return np.ascontiguousarray(tiles).reshape(len(tiles), -1)


@inlined
def add_product(
    total: Tile, packed: Array, tile: int, depth: int, source: Array, column: int
) -> Tile:
    """total + one tile of matrix @ source, over the first `depth` rows of `source`."""
    for k in range(depth):
        weights = simd.load_scalars(packed, tile, ROWS * k)
        total = multiply_add(weights, simd.load_row(source, k, column), total)
    return total


@inlined
def product(packed: Array, tile: int, source: Array, column: int) -> Tile:
    """One tile of matrix @ source."""
    return add_product(simd.zeros(source), packed, tile, packed.shape[1] // ROWS, source, column)


@inlined
def tall_product(packed: Array, tile: int, source: Array, column: int) -> Tile:
    """The same for a matrix packed TALL rows to a tile."""
    total = simd.load_tall_scalars(packed, tile, 0) * simd.load_row(source, 0, column)
    for k in range(1, packed.shape[1] // TALL):
        weights = simd.load_tall_scalars(packed, tile, TALL * k)
        total = multiply_add(weights, simd.load_row(source, k, column), total)
    return total


@inlined
def affine(packed: Array, tile: int, source: Array, column: int) -> Tile:
    """`product` for a matrix whose last column is a bias."""
    depth = packed.shape[1] // ROWS - 1
    bias = simd.load_scalars(packed, tile, ROWS * depth)
    return add_product(bias, packed, tile, depth, source, column)


def outer_sums(left_rows: int, right_rows: int, dtype: DTypeLike) -> Array:
    """Accumulators for `add_outer`. Lanes stay apart until `outer_total`."""
    shape = (round_up(left_rows, ROWS), round_up(right_rows, 2) * line_length(dtype) // 2)
    return aligned_zeros(shape, dtype)


def outer_total(sums: Array) -> Array:
    lanes = line_length(sums.dtype) // 2
    return sums.reshape(len(sums), -1, lanes) @ np.ones(lanes)


@inlined
def add_outer_tile(
    sums: Array,
    row: int,
    pair: int,
    left: Array,
    left_start: int,
    right: Array,
    right_start: int,
    count: int,
) -> None:
    """ROWS rows and two columns of `add_outer`."""
    lanes = simd.line(sums) // 2
    total = simd.zeros(sums)
    for line in range(0, count, 2 * lanes):
        for s in (line, line + lanes):
            a = simd.load_left(left, row, left_start + s)
            total = multiply_add(a, simd.load_right(right, pair, right_start + s), total)
    simd.store(sums, row, pair * lanes, simd.load(sums, row, pair * lanes) + total)


@kernel
def add_outer(
    sums: Array, left: Array, left_start: int, right: Array, right_start: int, count: int
) -> None:
    """sums += left @ right.T over `count` samples."""
    lanes = simd.line(sums) // 2
    for row in range(0, sums.shape[0], ROWS):
        for pair in range(0, sums.shape[1] // lanes, 2):
            add_outer_tile(sums, row, pair, left, left_start, right, right_start, count)


@inlined
def _tanh_double(x: Tile) -> Tile:
    # exp(2x) = 2**k * 2**r with |r| <= 1/2, and 2**r = (even + odd) / (even - odd) is a Pade
    # form, so one division serves both that and the tanh.
    x = simd.at_least(simd.at_most(x, 20.0), -20.0)
    rounded = multiply_add(x, 2 / _LN2, _ROUNDER)
    r = multiply_add(x, 2 / _LN2, _ROUNDER - rounded)
    r2 = r * r
    even = multiply_add(multiply_add(r2, 30 / _LN2, 3360 / _LN2**3), r2, 30240 / _LN2**5)
    odd = r * multiply_add(r2 + 420 / _LN2**2, r2, 15120 / _LN2**4)
    above, below = simd.add_to_exponent(even + odd, rounded), even - odd
    return (above - below) / (above + below)


@inlined
def _tanh_single(x: Tile) -> Tile:
    # A minimax rational fit, within 2e-8 up to the point where float32 rounds tanh to 1.
    x = simd.at_least(simd.at_most(x, 8.7), -8.7)
    y = x * x
    top = multiply_add(multiply_add(y, 1.39620794e-08, 2.10437596e-05), y, 3.52193859e-3)
    bottom = multiply_add(multiply_add(y, 8.02389354e-07, 3.32875674e-4), y, 2.5977225e-2)
    top = multiply_add(multiply_add(top, y, 0.13403215), y, 1.0)
    bottom = multiply_add(multiply_add(bottom, y, 0.467365396), y, 1.0)
    return x * top / bottom


@inlined
def tanh(x: Tile) -> Tile:
    """tanh to a few units of round-off in absolute terms, without a branch."""
    return _tanh_double(x) if simd.is_double(x) else _tanh_single(x)


@kernel
def spin(matrix: Array, rounds: int) -> None:
    """Multiply-adds on a tile that stays in the registers: the processor's peak, for benchmarks."""
    tile, line = simd.load(matrix, 0, 0), simd.load_row(matrix, 0, 0)
    for _ in range(rounds):
        tile = multiply_add(tile, line, line)
    simd.store(matrix, 0, 0, tile)
