"""Closures with a few numbers to choose, tuned by long runs against the training DNS alone."""

import dataclasses
import functools
import math
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path

import numpy as np

from hpc_sgs.closures.classical import ClassicalClosure, Dial
from hpc_sgs.closures.interface import Closure
from hpc_sgs.closures.learned import LearnedClosure
from hpc_sgs.closures.table import CLASSICAL, classical_closure
from hpc_sgs.data.cases import training_cases
from hpc_sgs.data.training_view import TrainingData
from hpc_sgs.errors import BlowUpError, InputError
from hpc_sgs.evaluation.judges import judged_statistics
from hpc_sgs.evaluation.runs import (
    Trial,
    as_the_model_runs,
    followed_runs,
    measure,
    measure_reference,
    schedule_of,
)
from hpc_sgs.evaluation.sampling import Measurement
from hpc_sgs.evaluation.scores import channel_score, model_statistics
from hpc_sgs.evaluation.search import search
from hpc_sgs.job.job import Job
from hpc_sgs.objectives.means import MeanObjective
from hpc_sgs.parallel.root import on_root
from hpc_sgs.storage.digests import closure_digest
from hpc_sgs.storage.files import exists
from hpc_sgs.storage.model import load_model, model_attributes, save_model

NOISE_TUNED_MODEL = "model_noise_tuned.h5"
# Several constants are tuned in turn, this many times over.
_ROUNDS = 2
_Score = Callable[[Trial, Measurement], float]


def trained_model(folder: Path) -> Closure:
    if not exists(folder / "model.h5"):
        raise InputError(f"{folder} has no model.h5; run `hpc-sgs train` first")
    return load_model(folder / "model.h5")


def noise_tuned_model(job: Job, model: Closure) -> Closure | None:
    """What `tune_noise` made of this model, if anything."""
    if not exists(path := job.folder / NOISE_TUNED_MODEL):
        return None
    tuned = load_model(path)
    if isinstance(tuned, LearnedClosure) and isinstance(model, LearnedClosure):
        untuned = dataclasses.replace(tuned, noise=model.noise)
        if closure_digest(untuned) == closure_digest(model):
            return tuned
    job.progress.say(f"{path} is of an earlier model and is left out; run `hpc-sgs tune-noise`")
    return None


class _Tuner:
    """Scores closures by long runs of every training case."""

    def __init__(self, job: Job, what: str, model: Closure | None = None) -> None:
        self._job, self.cases = job, training_cases(job)
        if not (source := self.cases[0].source).judge:
            raise InputError(f"{what} is tuned to a DNS, and there are only {source.starts}")
        self._least = math.inf
        self.trials = [
            Trial(as_the_model_runs(case, model, runs), runs)
            for case in self.cases
            for runs in [case.source.training_runs]
        ]

    def best(
        self,
        title: str,
        closure_with: Callable[[float], Closure],
        score: _Score,
        dial: Dial,
    ) -> float | None:
        """The value with the least mean score, if that is finite and no earlier search beat it."""

        def value(searched: float) -> float:
            """A fraction is searched by its odds."""
            return float(f"{searched / (1 + searched):.4g}") if dial.is_share else searched

        def scores(searched: Sequence[float]) -> list[float]:
            closures = [closure_with(value(each)) for each in searched]
            trials = [trial._replace(closure=each) for each in closures for trial in self.trials]
            listed = ", ".join(f"{value(each):g}" for each in searched)
            measured = measure(self._job, "tuning", f"{title} {listed}", trials)
            found = [
                math.inf if each["runs_blown_up"] else score(trial, each)
                for trial, each in zip(trials, measured, strict=True)
            ]
            return np.reshape(found, (len(closures), -1)).mean(1).tolist()

        guess = dial.usual / (1 - dial.usual) if dial.is_share else dial.usual
        tried = search(scores, guess, dial.power)
        best = min(tried, key=lambda each: tried[each])
        if not tried[best] < self._least:
            return None
        self._least = tried[best]
        self._job.progress.say(
            f"{title} {value(best):g} is the best of {len(tried)} from 0 to {value(max(tried)):g}: "
            f"it scores {tried[best]:.3g} on the training runs, and 0 scores {tried[0]:.3g}"
        )
        return value(best)


def _network_score(trial: Trial, measured: Measurement) -> float:
    assert trial.judge
    return sum(trial.judge.terms(np.atleast_1d(measured["errors"])).values())


def _targets(job: Job, trial: Trial) -> MeanObjective:
    """Collective. The means that a trial's long runs should have."""
    config, case = job.config, trial.case
    statistics = judged_statistics(config.train, config.particles.count > 0, case.statistics)
    data, schedule = TrainingData(case, config.train, job.world), schedule_of(config.evaluate, case)
    if schedule.decaying:
        runs = followed_runs(trial, config.evaluate)
        return data.mean_objective_at(statistics, runs, schedule.due)
    return data.mean_objective(statistics)


def _warn_at_bound(job: Job, name: str, value: float, dial: Dial) -> None:
    if dial.is_at_bound(value):
        meaning = "a value beyond it might do better" if value else "no other value did better"
        job.progress.say(f"warning: {name} {value:g} is at an end of its range, so {meaning}")


def _stress_alone(kind: str) -> str:
    """The kind that has the same stress, and nothing for the particles."""
    family = CLASSICAL[kind]
    plain = (
        k
        for k, each in CLASSICAL.items()
        if not any(d.needs_particles for d in each.dials.values())
    )
    return next(k for k in plain if issubclass(family, CLASSICAL[k]))


def _aim_in_a_box(job: Job, tuner: _Tuner) -> _Score:
    tuner.trials = [trial._replace(judge=_targets(job, trial)) for trial in tuner.trials]
    return _network_score


def _aim_in_a_channel(job: Job, tuner: _Tuner, particles: bool) -> _Score:
    tuner.trials = [trial._replace(particles=particles) for trial in tuner.trials]
    references = {
        id(trial.case): measure_reference(job, trial.case, trial.dns_runs) for trial in tuner.trials
    }
    return lambda trial, measured: channel_score(measured, references[id(trial.case)], particles)


def _has_particle_profiles(tuner: _Tuner) -> bool:
    records = (trial.case.source.profiles(trial.dns_runs[0]) for trial in tuner.trials)
    return any(each and each.species for each in records)


def tune_baseline(
    job: Job, kind: str, given: Mapping[str, float] | None = None, model: Closure | None = None
) -> ClassicalClosure:
    """Collective. The classical closure that does best by the score that a network gets.

    It runs as the `model` beside which it is shown.
    """
    dials, count, given = CLASSICAL[kind].dials, job.config.particles.count, given or {}
    values = {name: dial.usual for name, dial in dials.items()} | dict(given)
    free = [
        k for k, dial in dials.items() if k not in given and (count or not dial.needs_particles)
    ]

    def closure_with(name: str, value: float) -> ClassicalClosure:
        held = job.config.closure.once_a_step
        return classical_closure(kind, once_a_step=held, **values | {name: value})

    if not free:
        return closure_with("constant", values["constant"])
    tuner = _Tuner(job, kind, model)
    if not job.config.flow.walls:
        score = _aim_in_a_box(job, tuner)
    else:
        is_coupled = bool(count) and any(case.physics.mass_loading for case in tuner.cases)
        if not is_coupled and (plain := _stress_alone(kind)) != kind:
            # As in training, the flow comes first. Its runs are short, and serve several kinds.
            own = {name: given[name] for name in given.keys() & CLASSICAL[plain].dials.keys()}
            values |= tune_baseline(job, plain, own, model).constants()
            free = [name for name in free if dials[name].needs_particles]
        if unjudged := [
            k for k in free if dials[k].needs_particles and not _has_particle_profiles(tuner)
        ]:
            job.progress.say(
                f"warning: the reference data has no particles, so {kind} keeps its usual "
                f"{' and '.join(unjudged)}"
            )
            free = [name for name in free if name not in unjudged]
        particles = is_coupled or any(dials[name].needs_particles for name in free)
        score = _aim_in_a_channel(job, tuner, particles)

    for name in free * (_ROUNDS if len(free) > 1 else 1):
        trying = functools.partial(closure_with, name)
        best = tuner.best(f"{kind} {name}", trying, score, dials[name])
        if best is None:
            job.progress.say(f"no {name} improved {kind}, so it keeps {values[name]:g}")
        else:
            values[name] = best
    for name in free:
        _warn_at_bound(job, f"{kind} {name}", values[name], dials[name])
    return closure_with("constant", values["constant"])


def tune_own(job: Job) -> Closure:
    """Collective. The same for the run's own closure, whose constants the config may give."""
    settings = job.config.closure
    given = settings.model_dump(include=set(CLASSICAL[settings.kind].dials), exclude_none=True)
    return tune_baseline(job, settings.kind, given)


def tune_noise(job: Job) -> None:
    """Collective. Tune the random factor on h_p to the training runs' g(r), and save that model."""
    with job.world.together():
        model = trained_model(job.folder)
        if not isinstance(model, LearnedClosure):
            raise InputError(
                f"tune-noise acts on h_p, which the {model.kind} closure does not have"
            )
        if job.config.particles.count < 2:
            raise InputError("tune-noise matches g(r), which needs particles.count of 2 or more")

    def with_noise(noise: float) -> Closure:
        return dataclasses.replace(model, noise=noise)

    def score(trial: Trial, measured: Measurement) -> float:
        dns = measure_reference(job, trial.case, trial.dns_runs)
        error = model_statistics(trial.closure, measured, dns).rdf_mismatch
        return math.inf if error is None else error**2

    dial = Dial(1.0, power=2)
    best = _Tuner(job, "the noise").best("noise", with_noise, score, dial)
    path = job.folder / NOISE_TUNED_MODEL
    if best is None:
        raise BlowUpError(
            "no noise could be chosen: with every one tried, 0 included, the closure blew up "
            "or there were no pairs within evaluate.rdf_reach"
        )
    _warn_at_bound(job, "noise", best, dial)
    # It keeps the record of its training, from which `predict` takes the flow.
    kept = on_root(job.world, model_attributes, job.folder / "model.h5")
    kept["tuned_from"] = closure_digest(model)
    on_root(job.world, save_model, path, with_noise(best), kept)
    job.progress.say(f"wrote {path}; `hpc-sgs run` now evaluates and shows it beside model.h5")
