"""What a Langevin closure adds to the particle network: outputs for the drift and the diffusion of
a sub-grid velocity, and the logarithm of its relaxation time."""

import math
from collections.abc import Iterator
from typing import Any, ClassVar

import numpy as np

from hpc_sgs.closures.learned import LearnedClosure, prefixed
from hpc_sgs.physics import Array, Weights

# The expected gradient vanishes at zero diffusion. This is the rms at the start, in the closure's
# unit of speed.
_INITIAL_DIFFUSION = 0.1


def _initial_head(hidden: int, dimensions: int) -> Weights:
    bias = np.repeat([0, _INITIAL_DIFFUSION], dimensions)
    head = {"W": np.zeros((2 * dimensions, hidden)), "b": bias, "log_time": np.zeros(1)}
    return prefixed("langevin", head)


class LangevinHead(LearnedClosure):
    """Adds "langevin/W" and "langevin/b" (the drift, then the diffusion) and "langevin/log_time".

    T = time_scale * exp(log_time), and the drift is in units of `acceleration_scale`.
    """

    is_stochastic: ClassVar[bool] = True
    dimensions: int

    def _expected_shapes(self) -> dict[str, tuple[int, ...]]:
        shapes = super()._expected_shapes()
        head = _initial_head(shapes["theta_p/b1"][0], self.dimensions)
        return shapes | {name: weight.shape for name, weight in head.items()}

    @classmethod
    def _initial_weights(cls, seed: int, hidden: int, film: bool, dimensions: int) -> Weights:
        weights = super()._initial_weights(seed, hidden, film, dimensions)
        return weights | _initial_head(hidden, dimensions)

    @classmethod
    def objections(cls, settings: Any, dt: float, n_particles: int) -> Iterator[str]:
        if not n_particles:
            yield f"closure.kind {cls.kind} acts on particles, but particles.count is 0"


def with_head(network: Weights, head: Weights) -> Weights:
    return network | {f"{k}4": np.concatenate([network[f"{k}4"], head[k]]) for k in "Wb"}


def head_apart(gradient: Weights, log_time_bar: float) -> Weights:
    for part in "Wb":
        last = gradient[f"theta_p/{part}4"]
        gradient[f"theta_p/{part}4"], gradient[f"langevin/{part}"] = np.split(
            last, [len(last) // 3]
        )
    return gradient | {"langevin/log_time": np.array([log_time_bar])}


def white_noise(key: tuple[int, ...], shape: tuple[int, ...], dt: float) -> Array:
    """dW / dt, for all four stages of a step."""
    return np.random.default_rng([*key, 2]).standard_normal(shape) / math.sqrt(dt)
