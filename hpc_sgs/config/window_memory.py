"""What training's windows will hold, estimated from the config alone."""

from collections.abc import Iterator

from hpc_sgs.config.checks import is_classical
from hpc_sgs.config.schema import Config
from hpc_sgs.errors import InputError


def _needs(config: Config) -> Iterator[tuple[float, float]]:
    """For each phase, the least and the most bytes that the windows of all cases can use."""
    train, count = config.train, config.particles.count
    meshes = train.meshes or [config.les.n]
    cells, cases = max(meshes) ** 2, len(meshes) * max(len(train.stokes), 1)
    unit = cases * (8 if train.precision == "float64" else 4)
    # In numbers, as `solver.window` counts them, with a little for padding.
    state = cells + (6 if config.closure.kind == "langevin" else 4) * count
    frame = state + 2 * (max(meshes) + 8) ** 2 + 8 * count
    memo = 25 * -(-config.closure.hidden // 5) * (1.05 * (cells + count) + 400)
    on_windows = train.iterations and train.objective != "a_priori"
    for used, steps in ((on_windows, train.steps), (train.chains.iterations, train.chains.steps)):
        if used and not is_classical(config):
            yield unit * (steps * state + 4 * frame + memo), unit * 4 * steps * (frame + memo)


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
