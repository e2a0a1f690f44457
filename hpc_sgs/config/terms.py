"""The names of the terms that a config asks for."""

from hpc_sgs.config.schema import Train
from hpc_sgs.objectives.table import NAMED


def objective_terms(train: Train) -> list[str]:
    """Those of `train.objective`. A priori training has none."""
    objective = train.objective
    return [*(NAMED.get(objective, ()) if isinstance(objective, str) else objective)]


def iterated_terms(train: Train) -> list[str]:
    """Those of each phase that has any iterations."""
    in_windows = objective_terms(train) if train.iterations else []
    return [*in_windows, *(train.chains.statistics if train.chains.iterations else ())]
