"""Closures with one number to choose, tuned by long runs against the training DNS alone."""

import dataclasses
import math
from collections.abc import Callable, Sequence
from pathlib import Path

from hpc_sgs.closures.interface import Closure
from hpc_sgs.closures.neural import NeuralClosure
from hpc_sgs.closures.table import CLASSICAL
from hpc_sgs.data.cases import training_cases
from hpc_sgs.errors import BlowUpError, InputError
from hpc_sgs.evaluation.metrics import Statistics
from hpc_sgs.evaluation.runs import Trial, measure, measure_reference
from hpc_sgs.evaluation.scores import model_statistics
from hpc_sgs.evaluation.search import search
from hpc_sgs.job.job import Job
from hpc_sgs.parallel.root import on_root
from hpc_sgs.storage.digests import closure_digest
from hpc_sgs.storage.model import load_model, model_attributes, save_model

NOISE_TUNED_MODEL = "model_noise_tuned.h5"


def trained_model(folder: Path) -> Closure:
    if not (folder / "model.h5").exists():
        raise InputError(f"{folder} has no model.h5; run `hpc-sgs train` first")
    return load_model(folder / "model.h5")


def noise_tuned_model(job: Job, model: Closure) -> Closure | None:
    """What `tune_noise` made of this model, if anything."""
    if not (path := job.folder / NOISE_TUNED_MODEL).exists():
        return None
    tuned = load_model(path)
    if isinstance(tuned, NeuralClosure) and isinstance(model, NeuralClosure):
        untuned = dataclasses.replace(tuned, noise=model.noise)
        if closure_digest(untuned) == closure_digest(model):
            return tuned
    job.progress.say(f"{path} is of an earlier model and is left out; run `hpc-sgs tune-noise`")
    return None


def _best(
    job: Job,
    title: str,
    closure_with: Callable[[float], Closure],
    misses: Callable[[Statistics], list[float]],
    guess: float,
    power: int,
) -> float | None:
    """The value with the least root-mean-square miss over the training cases, if any is finite."""
    cases = training_cases(job)
    if not cases[0].source.is_record:
        raise InputError(
            f"the {title} is tuned to a DNS, and there are only {cases[0].source.starts}"
        )
    references = [measure_reference(job, case, case.source.training_runs) for case in cases]

    def scores(values: Sequence[float]) -> list[float]:
        closures = [closure_with(value) for value in values]
        trials = [Trial(c, c.source.training_runs, each) for each in closures for c in cases]
        listed = ", ".join(f"{value:g}" for value in values)
        measured = iter(measure(job, "tuning", f"{title} {listed}", trials))
        result = []
        for closure in closures:
            judged = [model_statistics(closure, next(measured), dns) for dns in references]
            squares = [miss**2 for statistics in judged for miss in misses(statistics)]
            result.append(math.sqrt(sum(squares) / len(squares)))
        return result

    tried = search(scores, guess, power)
    best = min(tried, key=lambda value: tried[value])
    if math.isinf(tried[best]):
        return None
    job.progress.say(
        f"{title} {best:g} is the best of {len(tried)} from 0 to {max(tried):g}: it misses the "
        f"training runs by {tried[best]:.3g}, and 0 by {tried[0]:.3g}"
    )
    return best


def tune_baseline(job: Job, kind: str) -> Closure:
    """Collective. The classical closure whose k_u and k_p are closest to the training runs'."""
    family = CLASSICAL[kind]

    def misses(statistics: Statistics) -> list[float]:
        ratios = [statistics.k_u_ratio, statistics.k_p_ratio][
            : 2 if job.config.particles.count else 1
        ]
        return [math.log(each) if each else math.inf for each in ratios]

    best = _best(job, f"{kind} constant", family, misses, family.usual_constant, family.power)
    if best is None:
        job.progress.say(f"{kind} failed with every constant tried, so it keeps its usual one")
    return family(family.usual_constant if best is None else best)


def tune_constant(job: Job, kind: str) -> Closure:
    """Collective. The same for the run's own closure, whose constant the config may give."""
    given = job.config.closure.constant
    return tune_baseline(job, kind) if given is None else CLASSICAL[kind](given)


def tune_noise(job: Job) -> None:
    """Collective. Tune the random factor on h_p to the training runs' g(r), and save that model."""
    with job.world.together():
        model = trained_model(job.folder)
        if not isinstance(model, NeuralClosure):
            raise InputError(
                f"tune-noise acts on h_p, which the {model.kind} closure does not have"
            )
        if job.config.particles.count < 2:
            raise InputError("tune-noise matches g(r), which needs particles.count of 2 or more")

    def with_noise(noise: float) -> Closure:
        return dataclasses.replace(model, noise=noise)

    def misses(statistics: Statistics) -> list[float]:
        return [math.inf if statistics.rdf_mismatch is None else statistics.rdf_mismatch]

    best = _best(job, "noise", with_noise, misses, guess=1.0, power=2)
    path = job.folder / NOISE_TUNED_MODEL
    if best is None:
        raise BlowUpError(
            "no noise could be chosen: with every one tried, 0 included, the closure blew up "
            "or there were no pairs within evaluate.rdf_reach"
        )
    # It keeps the record of its training, from which `predict` takes the flow.
    kept = on_root(job.world, model_attributes, job.folder / "model.h5")
    kept["tuned_from"] = closure_digest(model)
    on_root(job.world, save_model, path, with_noise(best), kept)
    job.progress.say(f"wrote {path}; `hpc-sgs run` now evaluates and shows it beside model.h5")
