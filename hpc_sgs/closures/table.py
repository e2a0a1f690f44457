"""Every closure. The config, training, tuning, the metrics and the model file follow from it."""

from hpc_sgs.closures import backscatter, classical, langevin, neural
from hpc_sgs.closures.interface import Closure

_ALL: list[type[Closure]] = [
    neural.NeuralClosure,
    langevin.LangevinClosure,
    classical.Smagorinsky,
    classical.DynamicSmagorinsky,
    classical.Leith,
    classical.GradientModel,
    backscatter.JansenHeld,
    backscatter.Deconvolution,
]
CLOSURES = {each.kind: each for each in _ALL}
LEARNED = {each.kind: each for each in _ALL if issubclass(each, neural.NeuralClosure)}
CLASSICAL = {each.kind: each for each in _ALL if issubclass(each, classical.ClassicalClosure)}
assert len(_ALL) == len(LEARNED | CLASSICAL), "a closure needs its own kind, and one of those bases"
