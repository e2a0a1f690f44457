"""The vector code against NumPy."""

import numba
import numpy as np
import pytest

from hpc_sgs.kernels import dense, simd

# The package's cache is keyed by the package's sources, so it can't hold a test's kernels.
compiled = numba.njit
pytestmark = pytest.mark.parametrize("dtype", [np.float64, np.float32])


def matrix(dtype, seed=0, rows=7):
    shape = (rows, 3 * dense.line_length(dtype))
    return np.random.default_rng(seed).uniform(-2, 2, shape).astype(dtype)


@compiled
def run_loads(a, out):
    simd.prefetch(a, 10**6, 0)
    simd.store(out, 0, 0, simd.load(a, 1, 3))
    simd.store(out, 5, 0, simd.zeros(a) + simd.load_row(a, 1, 3))
    simd.store(out, 10, 0, simd.load_scalars(a, 1, 3))
    simd.store(out, 15, 0, simd.load_left(a, 1, 3))
    simd.store(out, 20, 0, simd.load_right(a, 1, 3))
    simd.store(out, 25, 0, simd.zeros(a))
    simd.store(out, 30, 0, simd.load_row(a, 1, 3))
    simd.store(out, 31, 0, simd.rows_of(simd.load(a, 1, 3))[2])
    return simd.line(a)


def test_loads_and_stores(dtype):
    a, line = matrix(dtype), dense.line_length(dtype)
    out = np.full((32, line), np.nan, dtype)
    assert run_loads(a, out) == line
    block, half = a[1:6, 3 : 3 + line], a[1:6, 3 : 3 + line // 2]
    expected = [
        block,
        np.tile(block[0], (5, 1)),
        np.tile(block[0, :5, None], line),
        np.tile(half, 2),
        np.tile(half[:2].ravel(), (5, 1)),
        0 * block,
        block[[0, 2]],
    ]
    np.testing.assert_array_equal(out, np.vstack(expected))


@compiled
def run_arithmetic(left, right, out):
    a, b = simd.load(left, 0, 0), simd.load(right, 0, 0)
    simd.store(out, 0, 0, (a + b) * (0.5 - a) / (b * b + 1))
    simd.store(out, 5, 0, simd.multiply_add(a, 3.0, b))
    simd.store(out, 10, 0, simd.at_least(simd.at_most(a, 1.0), b))


def test_arithmetic(dtype):
    line = dense.line_length(dtype)
    a, b = (matrix(dtype, seed, 5)[:, :line].copy() for seed in (0, 1))
    a[2, 3] = np.nan
    out = np.zeros((15, line), dtype)
    run_arithmetic(a, b, out)
    expected = [(a + b) * (0.5 - a) / (b * b + 1), 3 * a + b, np.maximum(np.minimum(a, 1), b)]
    np.testing.assert_allclose(out, np.vstack(expected), rtol=0, atol=32 * np.finfo(dtype).eps)


@compiled
def run_tanh(x, out):
    for s in range(0, x.shape[1], simd.line(x)):
        simd.store(out, 0, s, dense.tanh(simd.load(x, 0, s)))


def test_tanh(dtype):
    x = np.linspace(-25, 25, 5 * 2**14).astype(dtype).reshape(5, -1)
    x[0, :8] = 0, 1e-30, -1e-8, 1e30, -1e30, np.inf, -np.inf, np.nan
    out = np.empty_like(x)
    run_tanh(x, out)
    assert out[0, 0] == 0
    np.testing.assert_allclose(out, np.tanh(x.astype(float)), rtol=0, atol=4 * np.finfo(dtype).eps)


@compiled
def run_products(plain, with_bias, tall, source, out):
    for tile in range(len(plain)):
        for s in range(0, source.shape[1], simd.line(source)):
            simd.store(out[0], 5 * tile, s, dense.product(plain, tile, source, s))
            simd.store(out[1], 5 * tile, s, dense.affine(with_bias, tile, source, s))
            simd.store(out[2], 6 * tile, s, dense.tall_product(tall, tile, source, s))


def test_products(dtype):
    source, layer = matrix(dtype), matrix(dtype, 1, 8)[:, :8]
    out = np.zeros((3, 12, source.shape[1]), dtype)
    short, tall = (dense.pack(layer[:, :7], dtype, rows) for rows in (simd.ROWS, simd.TALL))
    run_products(short, dense.pack(layer, dtype), tall, source, out)
    plain = layer[:, :7].astype(float) @ source
    tolerance = 64 * np.finfo(dtype).eps
    np.testing.assert_allclose(out[:, :8], [plain, plain + layer[:, 7:], plain], atol=tolerance)


def test_outer_products_accumulate(dtype):
    left, right, line = matrix(dtype, 0, 10), matrix(dtype, 1, 4), dense.line_length(dtype)
    sums = dense.outer_sums(10, 4, dtype)
    for _ in range(2):
        dense.add_outer(sums, left, line, right, 0, 2 * line)
    expected = 2 * left[:, line:].astype(float) @ right[:, : 2 * line].T
    np.testing.assert_allclose(dense.outer_total(sums), expected, atol=256 * np.finfo(dtype).eps)
