"""A gradient is judged by the order at which its Taylor remainder vanishes."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from hpc_sgs.objectives.adam import flatten, unflatten
from hpc_sgs.objectives.objective import Result
from hpc_sgs.physics import Weights

_STEPS = 10.0 ** -np.arange(2, 8.01, 0.5)
# An error in the gradient shows as order 1 once the step is small enough.
_LOWEST_ORDER = 1.8
_ROUND_OFF = 1e-12


class TaylorTest(NamedTuple):
    """|J(w + step d) - J(w) - step * gradient.d| for steps down to where round-off takes over."""

    steps: list[float]
    remainders: list[float]

    @property
    def orders(self) -> list[float]:
        return list(np.diff(np.log(self.remainders)) / np.diff(np.log(self.steps)))

    @property
    def passed(self) -> bool:
        return len(self.orders) >= 2 and min(self.orders[-2:]) > _LOWEST_ORDER


def taylor_test(
    evaluate: Callable[[Weights], Result], weights: Weights, seed: int = 0
) -> TaylorTest:
    """Along a random unit direction in all the weights."""
    base, point = evaluate(weights), flatten(weights)
    direction = np.random.default_rng(seed).standard_normal(point.size)
    direction /= np.linalg.norm(direction)
    slope = flatten(base.gradient) @ direction
    test = TaylorTest([], [])
    for step in _STEPS:
        value = evaluate(unflatten(point + step * direction, weights)).value
        remainder = abs(value - base.value - step * slope)
        if not remainder > _ROUND_OFF * abs(base.value):
            break
        test.steps.append(float(step))
        test.remainders.append(float(remainder))
    return test
