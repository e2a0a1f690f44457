"""Every closure. The config, training, tuning, the metrics and the model file follow from it."""

from typing import Any

from hpc_sgs.closures import (
    backscatter,
    classical,
    langevin,
    neural,
    particle_models,
    scale_free,
    scale_free_langevin,
    seen_flow,
    well_mixed,
)
from hpc_sgs.closures.interface import Closure
from hpc_sgs.closures.learned import LearnedClosure
from hpc_sgs.errors import InputError

_ALL: list[type[Closure]] = [
    neural.NeuralClosure,
    langevin.LangevinClosure,
    scale_free.ScaleFreeClosure,
    scale_free_langevin.ScaleFreeLangevinClosure,
    seen_flow.SeenFlowClosure,
    classical.Smagorinsky,
    classical.DynamicSmagorinsky,
    classical.Leith,
    classical.GradientModel,
    backscatter.JansenHeld,
    particle_models.Deconvolution,
    classical.Vreman,
    particle_models.SmagorinskyDeconvolution,
    particle_models.PozorskiApte,
    classical.Wale,
    particle_models.WaleDeconvolution,
    well_mixed.SmagorinskyLangevin,
    well_mixed.WaleLangevin,
]
CLOSURES = {each.kind: each for each in _ALL}
LEARNED = {each.kind: each for each in _ALL if issubclass(each, LearnedClosure)}
CLASSICAL = {each.kind: each for each in _ALL if issubclass(each, classical.ClassicalClosure)}
assert len(_ALL) == len(LEARNED | CLASSICAL), "a closure needs its own kind, and one of those bases"


def classical_closure(
    kind: str, *, once_a_step: bool = False, **constants: float
) -> classical.ClassicalClosure:
    """A classical closure by its name. A constant that is not given has its usual value."""
    if kind not in CLASSICAL:
        raise InputError(
            f"no classical closure is named {kind!r}; choose from {', '.join(CLASSICAL)}"
        )
    usual: dict[str, Any] = {name: dial.usual for name, dial in CLASSICAL[kind].dials.items()}
    for name in constants.keys() - usual.keys():
        raise InputError(f"{kind} has no constant {name!r}; it has {', '.join(usual)}")
    return CLASSICAL[kind](**usual | constants, once_a_step=once_a_step)
