"""The vector code against NumPy."""

import numba
import numpy as np
import pytest

from hpc_sgs.kernels import dense, simd

# The package's cache is keyed by the package's sources, so it can't hold a test's kernels.
compiled = numba.njit
pytestmark = pytest.mark.parametrize("dtype", [np.float64, np.float32])


def matrix(dtype, seed=0, rows=7):
    shape = (rows, 9 * dense.vector_length(dtype))
    return np.random.default_rng(seed).uniform(-2, 2, shape).astype(dtype)


@compiled
def run_loads(a, out):
    simd.prefetch(a, 10**9)
    zeros = simd.zeros(a)
    simd.store(out, 0, 0, simd.load(a, 1, 3))
    simd.store(out, 4, 0, zeros + simd.load_row(a, 1, 3))
    simd.store(out, 8, 0, zeros + simd.load_scalars(a, 1, 3))
    simd.store(out, 12, 0, zeros + simd.load_left(a, 1, 3))
    simd.store(out, 16, 0, zeros + simd.load_right(a, 1, 3))
    simd.store(out, 20, 0, zeros + simd.load_vector(a, 1, 3))
    simd.store(out, 24, 0, simd.rows_of(simd.load(a, 1, 3))[2])
    return simd.lanes(a)


def test_loads_and_stores(dtype):
    a, lanes = matrix(dtype), dense.vector_length(dtype)
    out = np.full((25, 3 * lanes), np.nan, dtype)
    assert run_loads(a, out) == lanes
    block = a[1:5, 3 : 3 + 3 * lanes]
    expected = [
        block,
        np.tile(block[0], (4, 1)),
        np.tile(block[0, :4, None], 3 * lanes),
        np.tile(block[:, :lanes], 3),
        np.tile(block[:3, :lanes].ravel(), (4, 1)),
        np.tile(block[0, :lanes], (4, 3)),
        block[[2]],
    ]
    np.testing.assert_array_equal(out, np.vstack(expected))


@compiled
def run_flat(a, out):
    simd.store_at(out[0], 0, simd.load_at(a, 5))
    simd.store_first(out[1], 0, simd.load_at(a, 5), 3)
    simd.store_first(out[2], 0, simd.load_at(a, 5), 100)
    simd.store_at(out[3], 0, simd.load_four(a, 5) * simd.four(a, 0, 1, 2.0, 3))
    return simd.lane(simd.load_four(a, 5), 2)


def test_flat_loads_and_short_stores(dtype):
    a, lanes = matrix(dtype), dense.vector_length(dtype)
    out, expected = np.full((2, 4, lanes + 1), 7, dtype)
    assert run_flat(a, out) == a.flat[7]
    for row, count in zip(expected, (lanes, 3, lanes, 4), strict=True):
        row[:count] = a.flat[5 : 5 + count]
    expected[3, :4] *= np.arange(4, dtype=dtype)
    np.testing.assert_array_equal(out, expected)


@compiled
def run_arithmetic(left, right, out):
    a, b = simd.load(left, 0, 0), simd.load(right, 0, 0)
    simd.store(out, 0, 0, (a + b) * (0.5 - a) / simd.sqrt(b * b + 1))
    simd.store(out, 4, 0, simd.multiply_add(a, 3.0, b))
    simd.store(out, 8, 0, simd.at_least(simd.at_most(a, 1.0), b))


def test_arithmetic(dtype):
    width = 3 * dense.vector_length(dtype)
    a, b = (matrix(dtype, seed, 4)[:, :width].copy() for seed in (0, 1))
    a[2, 3] = np.nan
    out = np.zeros((12, width), dtype)
    run_arithmetic(a, b, out)
    first = (a + b) * (0.5 - a) / np.sqrt(b * b + 1)
    expected = [first, 3 * a + b, np.maximum(np.minimum(a, 1), b)]
    np.testing.assert_allclose(out, np.vstack(expected), rtol=0, atol=32 * np.finfo(dtype).eps)


@compiled
def run_tanh(x, out):
    for s in range(0, x.shape[1], simd.lanes(x)):
        simd.store(out, 0, s, dense.tanh(simd.load_left(x, 0, s)))


def test_tanh(dtype):
    x = np.linspace(-25, 25, 5 * 2**14).astype(dtype).reshape(4, -1)
    x[0, :8] = 0, 1e-30, -1e-8, 1e30, -1e30, np.inf, -np.inf, np.nan
    out = np.empty_like(x)
    run_tanh(x, out)
    assert out[0, 0] == 0
    np.testing.assert_allclose(out, np.tanh(x.astype(float)), rtol=0, atol=4 * np.finfo(dtype).eps)


@compiled
def run_products(plain, with_bias, source, out):
    for tile in range(len(plain)):
        for s in range(0, source.shape[1], dense.tile_width(source)):
            simd.store(out[0], 4 * tile, s, dense.product(plain, tile, source, s))
            simd.store(out[1], 4 * tile, s, dense.affine(with_bias, tile, source, s))


def test_products(dtype):
    source, layer = matrix(dtype), matrix(dtype, 1, 7)[:, :8]
    out = np.zeros((2, 8, source.shape[1]), dtype)
    run_products(dense.pack(layer[:, :7], dtype), dense.pack(layer, dtype), source, out)
    plain = layer[:, :7].astype(float) @ source
    tolerance = 64 * np.finfo(dtype).eps
    np.testing.assert_allclose(out[:, :7], [plain, plain + layer[:, 7:]], atol=tolerance)


def test_outer_products_accumulate(dtype):
    left, right, lanes = matrix(dtype, 0, 8), matrix(dtype, 1, 6), dense.vector_length(dtype)
    sums = dense.outer_sums(8, 6, dtype)
    for _ in range(2):
        dense.add_outer(sums, left, right, lanes, 4 * lanes)
    expected = 2 * left[:, : 4 * lanes].astype(float) @ right[:, lanes : 5 * lanes].T
    np.testing.assert_allclose(dense.outer_total(sums), expected, atol=256 * np.finfo(dtype).eps)
