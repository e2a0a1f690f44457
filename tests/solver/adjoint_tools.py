"""The dot-product test: <J d, w> = <d, J^T w> for random d and w."""

import numpy as np
import pytest


def dot(left, right):
    return sum(np.vdot(a, b).real for a, b in zip(left, right, strict=True))


def assert_adjoint(operator, adjoint, inputs, step=1.0, tolerance=1e-12):
    """operator(*inputs) gives one array; adjoint(its cotangent) gives one for each input."""
    rng = np.random.default_rng(1)
    direction = [rng.standard_normal(np.shape(part)) for part in inputs]

    def at(distance):
        return np.array(
            operator(*(x + distance * d for x, d in zip(inputs, direction, strict=True)))
        )

    change = (8 * (at(step) - at(-step)) - (at(2 * step) - at(-2 * step))) / (12 * step)
    weight = rng.standard_normal(change.shape)
    if np.iscomplexobj(change):
        weight = weight + 1j * rng.standard_normal(change.shape)
    at(0)
    expected = dot([change], [weight])
    assert abs(expected) > 1e-6
    assert dot(direction, adjoint(weight.copy())) == pytest.approx(expected, rel=tolerance)


def assert_smooth_adjoint(operator, adjoint, inputs):
    assert_adjoint(operator, adjoint, inputs, step=1e-4, tolerance=1e-8)


def filling(function, *arguments, shapes):
    """Call a kernel whose last arguments are zeroed outputs of these shapes."""
    outputs = [np.zeros(shape) for shape in shapes]
    function(*arguments, *outputs)
    return outputs
