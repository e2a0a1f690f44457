"""Training: first on windows that start from the DNS, then in chains. Either may be left out."""

import functools
import math
from collections.abc import Mapping
from typing import Any, cast

import numpy as np

from hpc_sgs.closures.learned import LearnedClosure
from hpc_sgs.closures.seen_flow import SeenFlowClosure
from hpc_sgs.closures.table import CLASSICAL, LEARNED
from hpc_sgs.config.derived import changed
from hpc_sgs.config.loader import dump_config
from hpc_sgs.config.schema import Chains, Config, Train
from hpc_sgs.data.cases import main_case, training_cases
from hpc_sgs.data.training_view import TrainingData
from hpc_sgs.errors import BlowUpError, InputError
from hpc_sgs.evaluation.domain import domain_record
from hpc_sgs.evaluation.tuning import tune_own
from hpc_sgs.job.job import Job
from hpc_sgs.objectives.adam import Adam, unflatten
from hpc_sgs.parallel.root import on_root
from hpc_sgs.physics import Physics
from hpc_sgs.storage.files import exists, unless_damaged
from hpc_sgs.storage.model import load_model, model_attributes, model_path, save_model
from hpc_sgs.training.chains import ChainBatch
from hpc_sgs.training.gradient import mean_gradient
from hpc_sgs.training.schedule import before_averaging, learning_rate
from hpc_sgs.training.state import TrainingState
from hpc_sgs.training.validation import Validator
from hpc_sgs.training.windows import Batch, dns_batch

_WINDOWS, _CHAINS = 0, 1
_ITERATION_KEYS = ("train.iterations", "train.chains.iterations")
_MOST_FAILED_ITERATIONS = 10


def train(job: Job) -> None:
    """Collective. Write model.h5 and history.csv, resuming from a checkpoint if there is one."""
    config, world = job.config, job.world
    counts = on_root(world, _stored_counts, job)
    if counts == _iteration_counts(config.train):
        job.progress.say("training is already done")
    elif config.closure.kind in CLASSICAL:
        closure, provenance = tune_own(job), _provenance(job, config)
        on_root(world, save_model, job.folder / "model.h5", closure, provenance)
    else:
        _Trainer(job).run(has_model=bool(counts and any(counts.values())))


def _iteration_counts(settings: Train) -> dict[str, int]:
    return {"iterations": settings.iterations, "chain_iterations": settings.chains.iterations}


def _provenance(job: Job, config: Config) -> dict[str, str | int | float]:
    """Collective."""
    main, trained = main_case(job), training_cases(job)
    flow = on_root(job.world, domain_record, main, trained)
    # A model travels, and where its data lay means nothing elsewhere.
    portable = changed(
        config, dns={"folder": None}, evaluate={"dns": None}, train={"start_from": None}
    )
    if config.train.start_from:
        flow |= on_root(job.world, _ancestry, config.train.start_from, flow)
    return {"config": dump_config(portable), **flow, **_iteration_counts(config.train)}


def _ancestry(name: str, own: Mapping[str, Any]) -> dict[str, str]:
    """What the model that training began with has met, this one has met too."""
    earlier = model_attributes(model_path(name))
    configs = filter(None, map(earlier.get, ("earlier_configs", "config")))
    marks = {
        k: " ".join(dict.fromkeys(f"{earlier[k]} {own.get(k, '')}".split()))
        for k in earlier
        if k.startswith("trained_")
    }
    return marks | {"earlier_configs": "\n---\n".join(configs)}


def _stored_counts(job: Job) -> dict[str, int] | None:
    """The iterations behind the folder's model.h5, if it has a sound one."""
    path = job.folder / "model.h5"
    stored = unless_damaged(
        lambda: model_attributes(path) if exists(path) else None,
        lambda error: job.progress.say(f"warning: {error}. Writing it again."),
    )
    return stored and {key: stored.get(key, -1) for key in _iteration_counts(job.config.train)}


def untrained_closure(config: Config, reference: Physics) -> LearnedClosure:
    """`reference` is the case at which the modulation's conditions are zero."""
    kind = LEARNED[config.closure.kind]
    settings = config.closure.model_dump(include={"hidden", "film", *kind.setting_names()})
    if "dimensions" in kind.setting_names():
        settings["dimensions"] = config.flow.dimensions
    if config.closure.film:
        settings |= {"reference_spacing": reference.spacing, "reference_tau_p": reference.tau_p}
    closure = kind.untrained(config.train.seed, **settings)
    if config.train.start_from:
        closure = cast(LearnedClosure, load_model(model_path(config.train.start_from)))
    if config.train.frozen and isinstance(closure, SeenFlowClosure):
        return closure.with_frozen(
            {"stress": "theta_u", "potential": "theta_p"}[config.train.frozen]
        )
    return closure


class _Trainer:
    def __init__(self, job: Job) -> None:
        self._job, self._world, self._settings = job, job.teams, job.config.train
        cases = training_cases(job)
        self._data = [TrainingData(case, self._settings, job.teams) for case in cases]
        self._config, news = self._data[0].adapt(job.config)
        if news:
            job.progress.say(news)
        with job.world.together():
            self._state = TrainingState(untrained_closure(self._config, cases[0].physics))
        self._checkpoints = job.checkpoints("train")

    @functools.cached_property
    def _validator(self) -> Validator:
        return Validator(self._data, self._settings, self._world)

    def run(self, has_model: bool) -> None:
        job, settings, state = self._job, self._settings, self._state
        phases: tuple[Train | Chains, ...] = (settings, settings.chains)
        saved = self._checkpoints.load(self._world.share(settings.chains.count * len(self._data)))
        if saved:
            state.restore(saved[0])
            if state.done[_CHAINS] and state.done[_WINDOWS] != settings.iterations:
                raise InputError(
                    f"the chains began after {state.done[_WINDOWS]} iterations on windows, so "
                    "train.iterations can't change now; train.chains.iterations can"
                )
            for key, done, limits in zip(_ITERATION_KEYS, state.done, phases, strict=True):
                if done > limits.iterations:
                    raise InputError(f"{done} iterations are done, so {key} must be at least that")
            job.progress.say(f"resuming training after iteration {sum(state.done)}")
        elif has_model:
            raise InputError(
                f"{job.folder} has a model.h5 of other iterations, and no checkpoint to continue "
                "from. Restore the iterations, or move model.h5 away to train afresh."
            )
        for phase, limits in enumerate(phases):
            if state.done[phase] < limits.iterations:
                self._run_phase(phase, limits, saved if state.done[phase] else None)

        _check_not_stuck(state.history)
        closure, provenance = state.result, _provenance(job, self._config)
        if best := state.best_row():
            closure = closure.with_weights(state.best)
            provenance["kept_iteration"] = int(best["iteration"])
            job.progress.say(f"keeping iteration {best['iteration']:.0f}, which validated best")
        elif settings.validation.every and state.history:
            job.progress.say("warning: every validation run blew up; keeping the last weights")
        dropped = sum(row["dropped"] for row in state.history)
        job.progress.say(f"trained for {sum(state.done)} iterations; {dropped:.0f} windows dropped")
        on_root(job.world, state.write_history, job.folder / "history.csv")
        on_root(job.world, save_model, job.folder / "model.h5", closure, provenance)

    def _run_phase(self, phase: int, limits: Train | Chains, saved: tuple | None) -> None:
        job, world, state = self._job, self._world, self._state
        batch = (dns_batch, ChainBatch)[phase](self._data, self._settings, world)
        adam = Adam(limits.beta1, limits.beta2)
        if saved:
            adam.restore(saved[0])
            batch.restore(*saved)
        else:
            state.recent_norms = np.empty(0)

        def save() -> None:
            shared, rows = batch.save()
            rows = rows if world.leads else {}
            self._checkpoints.save(state.arrays() | world.broadcast(adam.save()) | shared, rows)
            on_root(job.world, state.write_history, job.folder / "history.csv")

        name = ("training", "training in chains")[phase]
        with job.progress.task(name, limits.iterations, state.done[phase]) as advance:
            while state.done[phase] < limits.iterations:
                row = self._iterate(phase, batch, adam, learning_rate(limits, state.done[phase]))
                advance(note=f"loss {row.get('loss', math.nan):.4g}")
                job.pause_point(save)
        # It is kept, so that more iterations can be asked for.
        save()

    def _iterate(self, phase: int, batch: Batch, adam: Adam, rate: float) -> dict[str, float]:
        world, state, settings = self._world, self._state, self._settings
        closure, weights = state.closure, state.closure.weights
        mean = mean_gradient(
            world, batch, closure, state.done[phase], settings.clip, state.recent_norms
        )
        state.done[phase] += 1
        state.recent_norms, number = mean.recent_norms, sum(state.done)
        row = {"iteration": number, "learning_rate": rate}
        row |= {"clipped": mean.clipped, "dropped": mean.dropped}
        state.history.append(row)
        if mean.gradient is not None:
            if world.is_root:
                weights = adam.step(weights, unflatten(mean.gradient, weights), rate)
            state.closure = closure.with_weights(world.broadcast(weights))
            row["loss"] = float(sum(mean.terms.values()))
            row["gradient_norm"] = math.sqrt(np.square(mean.gradient).sum())
            prefix = "mean_" if phase == _CHAINS else ""
            row |= {prefix + name: float(value) for name, value in mean.terms.items()}
        elif number >= _MOST_FAILED_ITERATIONS:
            _check_not_stuck(state.history[-_MOST_FAILED_ITERATIONS:])
        state.average(state.done[_CHAINS] > before_averaging(settings.chains))
        every = settings.validation.every
        if every and (number % every == 0 or number == sum(_iteration_counts(settings).values())):
            row["validation"] = float(self._validator.score(state.result))
            if state.best_row() is row:
                state.best = state.result.weights
        return row


def _check_not_stuck(rows: list[dict[str, float]]) -> None:
    if rows and not any("loss" in row for row in rows):
        raise BlowUpError(
            f"every window blew up in iterations {rows[0]['iteration']:.0f} to "
            f"{rows[-1]['iteration']:.0f}. Lower the learning rate, the window's steps or "
            "the LES's step (les.step_ratio, or les.dt without our DNS), and train in a new folder."
        )
