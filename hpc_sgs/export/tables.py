"""A closure as the numbers that its exported source holds, whatever the language."""

import math
from typing import NamedTuple

import numpy as np

from hpc_sgs.closures.langevin_head import with_head
from hpc_sgs.closures.learned import group
from hpc_sgs.closures.neural import NeuralClosure
from hpc_sgs.closures.orientation import ORIENTATIONS
from hpc_sgs.closures.scale_free import VISCOUS_REYNOLDS_NUMBER, ScaleFreeClosure
from hpc_sgs.closures.seen_flow import SeenFlowClosure
from hpc_sgs.geometry import Orientation
from hpc_sgs.physics import Array, Weights

Exportable = NeuralClosure | ScaleFreeClosure | SeenFlowClosure
# The hidden layers, in the order in which the source evaluates them.
_LAYER_ORDER = (1, 2, 5, 3, 6)


class Network(NamedTuple):
    """Each row has one number for each hidden unit, so the source's loops run along memory."""

    blocks: dict[str, Array]  # rows, under the comment that names them
    output_bias: Array
    inputs: int


def _layers(closure: Exportable) -> dict[str, Weights]:
    stress, particle = (group(closure.weights, name) for name in ("theta_u", "theta_p"))
    if closure.is_stochastic:
        particle = with_head(particle, group(closure.weights, "langevin"))
    return {"stress": stress, "particle": particle}


def hidden_units(closure: Exportable) -> int:
    """Of the wider network. The other is padded with units that stay at zero."""
    return max(len(weights["b1"]) for weights in _layers(closure).values())


def is_modulated(closure: Exportable) -> bool:
    return isinstance(closure, NeuralClosure) and closure.modulated


def _network(weights: Weights, hidden: int, modulated: bool) -> Network:
    spare, blocks = hidden - len(weights["b1"]), {}
    for k in _LAYER_ORDER:
        blocks[f"b{k}"] = weights[f"b{k}"][None]
        rows = np.pad(weights[f"W{k}"].T, ((0, spare * (k in (2, 3))), (0, 0)))
        blocks[f"W{k}, a row for each input"] = rows
        for name in ("gain", "shift") if modulated else ():
            blocks[f"{name}{k}, a row for each condition"] = weights[f"{name}{k}"].T
    blocks["W4, a row for each output"] = weights["W4"]
    padded = {name: np.pad(rows, ((0, 0), (0, spare))) for name, rows in blocks.items()}
    return Network(padded, weights["b4"], weights["W1"].shape[1])


def networks(closure: Exportable) -> dict[str, Network]:
    shared = hidden_units(closure), is_modulated(closure)
    return {name: _network(weights, *shared) for name, weights in _layers(closure).items()}


def orientations(closure: Exportable) -> list[Orientation]:
    every = ORIENTATIONS[closure.dimensions]
    return every if closure.symmetric else every[:1]


def constants(closure: Exportable) -> dict[str, float]:
    settings = closure.settings()
    found = {k: float(v) for k, v in settings.items() if k not in ("symmetric", "dimensions")}
    found["viscous_reynolds"] = float(VISCOUS_REYNOLDS_NUMBER)
    found["inverse_limit"] = 1 / limit if (limit := found.get("courant_limit")) else 0.0
    # With these, a closure that is not of the Langevin kind gives zeros for its terms.
    found |= {"diffusion_factor": 0.0, "relaxation_rate": 0.0}
    if closure.is_stochastic:
        time, log_time = found["time_scale"], closure.weights["langevin/log_time"][0]
        found["diffusion_factor"] = math.sqrt(2 / time)
        found["relaxation_rate"] = math.exp(-log_time) / time
    return found
