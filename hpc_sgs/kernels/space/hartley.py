"""The Hartley transform of a real plane, whose waves are cos + sin. It is its own inverse.

Columns are transformed side by side in the vectors' lanes, two vectors at a time, as the real and
the imaginary part of one Stockham FFT. So every matrix has rows of whole pairs of vectors.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import DTypeLike

from hpc_sgs.kernels import simd
from hpc_sgs.kernels.dense import aligned_zeros, vector_length
from hpc_sgs.kernels.jit import inlined, kernel
from hpc_sgs.kernels.simd import Tile
from hpc_sgs.physics import Array

Complex = tuple[Tile, Tile]
_SINE_OF_A_THIRD = 3**0.5 / 2


class Plan(NamedTuple):
    """For columns of one length."""

    radices: Array
    roots: Array  # the real and imaginary parts of exp(-2 pi i k / n)
    work: Array


def plan_for(n: int, dtype: DTypeLike) -> Plan:
    radices, left = [], n
    while left > 1:
        radices.append(next(r for r in (4, *range(2, left + 1)) if left % r == 0))
        left //= radices[-1]
    roots = np.exp(-2j * np.pi * np.arange(n) / n).view(float).reshape(n, 2).astype(dtype)
    return Plan(np.array(radices), roots, aligned_zeros((2, n, 2 * vector_length(dtype)), dtype))


@inlined
def _get(matrix: Array, row: int, column: int) -> Complex:
    real = simd.load_vector(matrix, row, column)
    return real, simd.load_vector(matrix, row, column + simd.lanes(matrix))


@inlined
def _put(matrix: Array, row: int, column: int, z: Complex) -> None:
    simd.store(matrix, row, column, z[0])
    simd.store(matrix, row, column + simd.lanes(matrix), z[1])


@inlined
def _times(z: Complex, roots: Array, k: int) -> Complex:
    return z[0] * roots[k, 0] - z[1] * roots[k, 1], z[0] * roots[k, 1] + z[1] * roots[k, 0]


@inlined
def _both(a: Complex, b: Complex) -> tuple[Complex, Complex]:
    return (a[0] + b[0], a[1] + b[1]), (a[0] - b[0], a[1] - b[1])


@inlined
def _butterfly(
    x: Array,
    column: int,
    i: int,
    radix: int,
    gap: int,
    y: Array,
    j: int,
    stride: int,
    roots: Array,
    turn: int,
) -> None:
    """From rows `gap` apart to rows `stride` apart, of which the t-th is turned t times."""
    first, second = _get(x, i, column), _get(x, i + gap, column)
    if radix == 4:
        (a, b), (c, d) = (
            _both(first, _get(x, i + 2 * gap, column)),
            _both(second, _get(x, i + 3 * gap, column)),
        )
        (zero, two), (one, three) = _both(a, c), _both(b, (d[1], d[0] * -1.0))
        _put(y, j + 2 * stride, 0, _times(two, roots, 2 * turn))
        _put(y, j + 3 * stride, 0, _times(three, roots, 3 * turn))
    elif radix == 2:
        zero, one = _both(first, second)
    elif radix == 3:
        a, b = _both(second, _get(x, i + 2 * gap, column))
        zero, middle = _both(first, a)[0], (first[0] - a[0] * 0.5, first[1] - a[1] * 0.5)
        one, two = _both(middle, (b[1] * _SINE_OF_A_THIRD, b[0] * -_SINE_OF_A_THIRD))
        _put(y, j + 2 * stride, 0, _times(two, roots, 2 * turn))
    else:
        for t in range(radix):
            total, k = first, 0
            for m in range(1, radix):
                k += t - radix * (k + t >= radix)
                total = _both(total, _times(_get(x, i + m * gap, column), roots, k * gap))[0]
            _put(y, j + t * stride, 0, _times(total, roots, t * turn))
        return
    _put(y, j, 0, zero)
    _put(y, j + stride, 0, _times(one, roots, turn))


@kernel
def _columns(source: Array, plan: Plan, factor: Any, target: Array, first: int) -> None:
    """Into the rows of `target` from `first` on."""
    n = len(plan.roots)
    for pair in range(0, source.shape[1], 2 * simd.lanes(source)):
        x, column, stride = source, pair, 1
        for number, radix in enumerate(plan.radices):
            y, gap = plan.work[number & 1], n // radix
            for p in range(gap // stride):
                for q in range(stride):
                    i, j = q + stride * p, q + stride * radix * p
                    _butterfly(x, column, i, radix, gap, y, j, stride, plan.roots, p * stride)
            x, column, stride = y, 0, stride * radix
        for k in range(n):
            z, mirror = _get(x, k, 0), _get(x, n - k if k else 0, 0)
            (even, odd), half = _both(z, mirror), factor * 0.5
            _put(target, first + k, pair, ((even[0] - odd[1]) * half, (even[1] + odd[0]) * half))


@inlined
def transform(
    source: Array,
    plans: tuple[Plan, Plan],
    factor: float,
    halfway: Array,
    turned: Array,
    target: Array,
    first: int,
) -> None:
    """`target` gets the plane's transform, transposed, from its row `first` on.

    The plans are for the columns of `source` and of `target`. The padding of all must be finite.
    """
    _columns(source, plans[0], 1.0, halfway, first - first)
    for row in range(0, len(plans[0].roots), simd.lanes(source)):
        for column in range(0, len(plans[1].roots), simd.lanes(source)):
            simd.transpose(halfway, row, column, turned)
    _columns(turned, plans[1], factor, target, first)
