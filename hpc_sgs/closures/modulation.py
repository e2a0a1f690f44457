"""Feature-wise linear modulation (FiLM) of the hidden layers by the mesh and the particles.

A layer becomes tanh((1 + gain @ conditions) * (W x + b) + shift @ conditions). The conditions are
constant in a run, so this only changes W and b, and the kernels never see it.
"""

import numpy as np

from hpc_sgs.closures.network import HIDDEN_LAYERS
from hpc_sgs.physics import Array, Physics, Weights


def conditions(physics: Physics, reference_spacing: float, reference_tau_p: float) -> Array:
    return np.array(
        [np.log2(physics.spacing / reference_spacing), np.log10(physics.tau_p / reference_tau_p)]
    )


def initial_modulation(hidden: int) -> Weights:
    return {
        f"{name}{k}": np.zeros((hidden, 2)) for name in ("gain", "shift") for k in HIDDEN_LAYERS
    }


def modulate(weights: Weights, conditions: Array) -> Weights:
    result = dict(weights)
    for k in HIDDEN_LAYERS:
        factor = 1 + weights[f"gain{k}"] @ conditions
        result[f"W{k}"] = factor[:, None] * weights[f"W{k}"]
        result[f"b{k}"] = factor * weights[f"b{k}"] + weights[f"shift{k}"] @ conditions
    return result


def modulate_adjoint(weights: Weights, conditions: Array, result_bar: Weights) -> Weights:
    gradient = dict(result_bar)
    for k in HIDDEN_LAYERS:
        factor = 1 + weights[f"gain{k}"] @ conditions
        matrix_bar, bias_bar = result_bar[f"W{k}"], result_bar[f"b{k}"]
        factor_bar = (matrix_bar * weights[f"W{k}"]).sum(1) + bias_bar * weights[f"b{k}"]
        gradient[f"W{k}"] = factor[:, None] * matrix_bar
        gradient[f"b{k}"] = factor * bias_bar
        gradient[f"gain{k}"] = np.outer(factor_bar, conditions)
        gradient[f"shift{k}"] = np.outer(bias_bar, conditions)
    return gradient
