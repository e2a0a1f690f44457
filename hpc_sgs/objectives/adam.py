"""The ADAM optimiser, and the flat vector of weights that it and the allreduce work on."""

import numpy as np

from hpc_sgs.physics import Array, Weights

_EPSILON = 1e-8


def flatten(weights: Weights) -> Array:
    return np.concatenate([weights[name].ravel() for name in sorted(weights)])


def unflatten(vector: Array, like: Weights) -> Weights:
    names = sorted(like)
    parts = np.split(vector, np.cumsum([like[name].size for name in names])[:-1])
    return {name: part.reshape(like[name].shape) for name, part in zip(names, parts, strict=True)}


class Adam:
    def __init__(self, beta1: float = 0.9, beta2: float = 0.999) -> None:
        self._betas = beta1, beta2
        self._steps = 0
        self._mean = self._square = np.zeros(1)

    def step(self, weights: Weights, gradient: Weights, rate: float) -> Weights:
        """The weights after one more step."""
        (beta1, beta2), slope = self._betas, flatten(gradient)
        self._steps += 1
        self._mean = beta1 * self._mean + (1 - beta1) * slope
        self._square = beta2 * self._square + (1 - beta2) * slope**2
        mean = self._mean / (1 - beta1**self._steps)
        size = np.sqrt(self._square / (1 - beta2**self._steps))
        return unflatten(flatten(weights) - rate * mean / (size + _EPSILON), weights)

    def save(self) -> dict[str, Array]:
        steps = np.array(self._steps)
        return {"adam_steps": steps, "adam_mean": self._mean, "adam_square": self._square}

    def restore(self, saved: dict[str, Array]) -> None:
        self._steps = int(saved["adam_steps"])
        self._mean, self._square = saved["adam_mean"], saved["adam_square"]
