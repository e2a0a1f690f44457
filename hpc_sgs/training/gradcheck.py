"""Taylor tests of the very samples that a config would train on, with no dataset needed."""

import functools
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from hpc_sgs.closures.table import CLASSICAL
from hpc_sgs.config.derived import on_windows
from hpc_sgs.config.schema import Config
from hpc_sgs.config.variants import training_problems
from hpc_sgs.data.cases import case_of, origin_of
from hpc_sgs.data.training_view import TrainingData
from hpc_sgs.errors import InputError
from hpc_sgs.objectives.objective import Result
from hpc_sgs.objectives.taylor import TaylorTest, taylor_test
from hpc_sgs.parallel.world import World
from hpc_sgs.physics import Weights
from hpc_sgs.solver.held_cells import HeldCellWindow
from hpc_sgs.training.chains import ChainBatch
from hpc_sgs.training.trainer import untrained_closure
from hpc_sgs.training.windows import Batch, dns_batch

# Untrained output layers are zero, which would hide most of the adjoint.
_WEIGHT_NOISE = 0.02


def gradcheck(config: Config, world: World) -> Iterator[tuple[str, TaylorTest]]:
    """A named test for each phase of training that the config has, in float64."""
    if config.closure.kind in CLASSICAL:
        raise InputError(f"closure.kind {config.closure.kind} is tuned and has no gradient to test")
    settings = config.train.model_copy(update={"precision": "float64"})
    first, n = training_problems(config)[0]
    first = first if settings.cases else config
    case = case_of(first, origin_of(first).preview(first, n), n)
    data, physics = [TrainingData(case, settings, world)], case.physics
    config = data[0].adapt(config)[0]
    # Away from its reference, so that any modulation is at work.
    closure = untrained_closure(
        config, replace(physics, n=np.multiply(2, physics.n), tau_p=2 * physics.tau_p)
    )
    rng = np.random.default_rng(settings.seed)
    weights = {name: rng.normal(w, _WEIGHT_NOISE) for name, w in closure.weights.items()}

    def evaluate(batch: Batch, trial: Weights) -> Result:
        return batch.evaluate(closure.with_weights(trial), 0, 0)

    if on_windows(settings):
        batch = dns_batch(data, settings, world, HeldCellWindow)
        yield " + ".join(batch.terms), taylor_test(functools.partial(evaluate, batch), weights)
    if settings.chains.iterations:
        batch = ChainBatch(data, settings, world, HeldCellWindow)
        batch.assume_errors(rng)
        name = f"chains on {' + '.join(batch.terms)}"
        yield name, taylor_test(functools.partial(evaluate, batch), weights)
