"""Small matrix products and tanh on tiles, with samples along the rows' fast axis.

Sample counts are padded to whole tiles. Output rows are padded to a multiple of ROWS, and the rows
on the right of an outer product to a multiple of COLUMNS.
"""

import math

import numpy as np
from numpy.typing import DTypeLike

from hpc_sgs.kernels import simd
from hpc_sgs.kernels.jit import inlined, kernel
from hpc_sgs.kernels.simd import COLUMNS, LINE_BYTES, ROWS, VECTOR_BYTES, Tile, multiply_add
from hpc_sgs.physics import Array

_LN2 = math.log(2)


def round_up(count: int, multiple: int) -> int:
    return -(-count // multiple) * multiple


def vector_length(dtype: DTypeLike) -> int:
    return VECTOR_BYTES // np.dtype(dtype).itemsize


def block_width(dtype: DTypeLike, lines: int = 15) -> int:
    """Samples to take at a time: whole tiles, and few enough for the second-level cache.

    An odd number of lines spreads a block's rows over the cache's sets.
    """
    return lines * LINE_BYTES // np.dtype(dtype).itemsize


def aligned_zeros(shape: tuple[int, ...], dtype: DTypeLike) -> Array:
    """Zeros that start on a cache line, so that no vector straddles two, with one to spare."""
    size = math.prod(shape) * np.dtype(dtype).itemsize
    raw = np.zeros(size + 2 * LINE_BYTES, np.uint8)
    start = -raw.ctypes.data % LINE_BYTES
    return raw[start : start + size].view(dtype).reshape(shape)


def sample_matrix(rows: int, samples: int, dtype: DTypeLike) -> Array:
    """Zeros with a column for each sample, padded for tiles."""
    unit = block_width(dtype, COLUMNS)
    height = max(round_up(rows, ROWS), round_up(rows, COLUMNS))
    return aligned_zeros((height, (-(-samples // unit) | 1) * unit), dtype)


def pack(matrix: Array, dtype: DTypeLike) -> Array:
    """An (out, in) matrix in the order that `product` reads: one row for each tile of outputs."""
    padded = np.zeros((round_up(len(matrix), ROWS), matrix.shape[1]), dtype)
    padded[: len(matrix)] = matrix
    tiles = padded.reshape(len(padded) // ROWS, ROWS, -1).transpose(0, 2, 1)
    return np.ascontiguousarray(tiles).reshape(len(tiles), -1)


@inlined
def tile_width(array: Array) -> int:
    return COLUMNS * simd.lanes(array)


@inlined
def prefetch_run(array: Array, index: int, count: int) -> None:
    """`count` numbers from a flat index."""
    for k in range(0, count, simd.lanes(array) * (LINE_BYTES // VECTOR_BYTES)):
        simd.prefetch(array, index + k)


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
def affine(packed: Array, tile: int, source: Array, column: int) -> Tile:
    """`product` for a matrix whose last column is a bias."""
    depth = packed.shape[1] // ROWS - 1
    bias = simd.load_scalars(packed, tile, ROWS * depth) - simd.zeros(source)
    return add_product(bias, packed, tile, depth, source, column)


def outer_sums(left_rows: int, right_rows: int, dtype: DTypeLike) -> Array:
    """Accumulators for `add_outer`. Lanes stay apart until `outer_total`."""
    shape = round_up(left_rows, ROWS), round_up(right_rows, COLUMNS) * vector_length(dtype)
    return aligned_zeros(shape, dtype)


def outer_total(sums: Array) -> Array:
    lanes = vector_length(sums.dtype)
    return sums.reshape(len(sums), -1, lanes) @ np.ones(lanes)


@inlined
def add_outer_tile(
    sums: Array,
    row: int,
    column: int,
    left: Array,
    right: Array,
    right_start: int,
    count: int,
) -> None:
    """ROWS rows and COLUMNS columns of `add_outer`."""
    lanes, total = simd.lanes(sums), simd.zeros(sums)
    for s in range(0, count, lanes):
        b = simd.load_right(right, column, right_start + s)
        total = multiply_add(simd.load_left(left, row, s), b, total)
    simd.store(sums, row, column * lanes, simd.load(sums, row, column * lanes) + total)


@kernel
def add_outer(sums: Array, left: Array, right: Array, right_start: int, count: int) -> None:
    """sums += left @ right.T over `count` samples."""
    for row in range(0, sums.shape[0], ROWS):
        for column in range(0, sums.shape[1] // simd.lanes(sums), COLUMNS):
            add_outer_tile(sums, row, column, left, right, right_start, count)


@inlined
def _short_tanh(x: Tile) -> Tile:
    """A minimax rational fit, within 2e-8 up to the point where float32 rounds tanh to 1."""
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
    if simd.FEW_REGISTERS and not simd.is_double(x):
        return _short_tanh(x)
    # exp(2x) = 2**k * 2**r with |r| <= 1/2, and 2**r = (even + odd) / (even - odd) is a Pade
    # form, so one division serves both that and the tanh.
    x = simd.at_least(simd.at_most(x, 20.0), -20.0)
    # Adding this leaves the nearest integer in the lowest bits.
    rounder = 1.5 * 2.0 ** (52 if simd.is_double(x) else 23)
    rounded = multiply_add(x, 2 / _LN2, rounder)
    r = multiply_add(x, 2 / _LN2, rounder - rounded)
    r2 = r * r
    if simd.is_double(x):
        even = multiply_add(multiply_add(r2, 30 / _LN2, 3360 / _LN2**3), r2, 30240 / _LN2**5)
        odd = r * multiply_add(r2 + 420 / _LN2**2, r2, 15120 / _LN2**4)
    else:
        even, odd = multiply_add(r2, 12 / _LN2, 120 / _LN2**3), r * (r2 + 60 / _LN2**2)
    above, below = simd.add_to_exponent(even + odd, rounded), even - odd
    return (above - below) / (above + below)


@kernel
def spin(matrix: Array, rounds: int) -> None:
    """Multiply-adds on a tile that stays in the registers: the processor's peak, for benchmarks."""
    tile, factor = simd.load(matrix, 0, 0), simd.load_vector(matrix, 0, 0)
    for _ in range(rounds):
        tile = multiply_add(tile, factor, factor)
    simd.store(matrix, 0, 0, tile)
