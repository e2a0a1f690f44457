"""What training's windows will hold, from the config alone."""

import math
from collections.abc import Iterator

from hpc_sgs.closures.table import CLOSURES, LEARNED
from hpc_sgs.config.meshes import grid_of
from hpc_sgs.config.schema import Config
from hpc_sgs.config.species import particle_count
from hpc_sgs.config.variants import training_problems
from hpc_sgs.errors import InputError
from hpc_sgs.solver.tape import TapePlan


def les_slabs(config: Config) -> int:
    """Among how many ranks the LES with the config's closure is divided."""
    return config.les.subdomains if CLOSURES[config.closure.kind].is_divisible else 1


def _needs(config: Config) -> Iterator[tuple[float, float]]:
    """For each phase, the least and the most bytes that the windows of all cases can use."""
    train, kind = config.train, LEARNED.get(config.closure.kind)
    d, problems = config.flow.dimensions, training_problems(config)
    on_windows = train.iterations and train.objective != "a_priori"
    for used, steps in ((on_windows, train.steps), (train.chains.iterations, train.chains.steps)):
        if used and kind:
            plans = []
            for grid, count in ((grid_of(own, n), particle_count(own)) for own, n in problems):
                slabs = les_slabs(config)
                rows, *across = grid.stored_shape
                shape, count = (-(-rows // slabs), *across), -(-count // slabs)
                memo = kind.memo_size(
                    config.closure.hidden, math.prod(shape), count, train.precision
                )
                sizes = shape, count, kind.carried_rows(d), memo
                has_potential = bool(count) and "potential_scale" in kind.setting_names()
                is_held = config.closure.once_a_step
                plans.append(TapePlan(steps, *sizes, train.precision, is_held, has_potential))
            # The cases share the budget evenly.
            yield len(plans) * max(plan.least for plan in plans), sum(plan.most for plan in plans)


def window_bytes(config: Config) -> float:
    """What a rank's windows will take."""
    budget = 1e6 * config.train.memory_mb
    return max((max(least, min(most, budget)) for least, most in _needs(config)), default=0)


def check_budget(config: Config) -> None:
    least = max((least for least, _ in _needs(config)), default=0) / 1e6
    if least > config.train.memory_mb:
        raise InputError(
            f"the training windows need at least about {least:.3g} MB, more than train.memory_mb "
            f"({config.train.memory_mb:g}). Raise it, or lower the steps or particles.count."
        )
