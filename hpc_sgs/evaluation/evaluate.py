"""Evaluation: long runs of every model from held-out starts, against the held-out DNS."""

from collections.abc import Mapping, Sequence

import numpy as np

from hpc_sgs.closures.interface import Closure
from hpc_sgs.data.cases import Case, judging_case, main_case, training_cases
from hpc_sgs.evaluation.cautions import run_warnings
from hpc_sgs.evaluation.domain import Domain
from hpc_sgs.evaluation.judges import judged_statistics
from hpc_sgs.evaluation.metrics import CaseMetrics, Metrics
from hpc_sgs.evaluation.misses import misses
from hpc_sgs.evaluation.runs import Trial, as_the_model_runs, measure, measure_reference
from hpc_sgs.evaluation.sampling import PICTURES, Measurement
from hpc_sgs.evaluation.scores import (
    friction_velocity,
    in_wall_units,
    model_statistics,
    reference_statistics,
)
from hpc_sgs.evaluation.setting import case_warnings, left_out, setting_of
from hpc_sgs.evaluation.tuning import noise_tuned_model, trained_model, tune_baseline
from hpc_sgs.job.job import Job
from hpc_sgs.parallel.root import on_root
from hpc_sgs.statistics.table import trained_on
from hpc_sgs.storage.arrays import Arrays, snapshot_name, write_arrays
from hpc_sgs.storage.digests import closure_digest
from hpc_sgs.storage.files import write_bytes

_NO_DNS = {"runs": np.array(0)}
# What `scores.channel_score` aims at.
_CHANNEL_TERMS = ("mean_profile", "stress_profiles", "concentration", "particle_moments")


def evaluate(job: Job) -> Metrics | None:
    """Collective. Write metrics.json and snapshots.h5, running only what was not run before.

    The metrics are given back if they are new.
    """
    config = job.config
    if config.evaluate.dns:
        cases = [judging_case(job)]
    else:
        every_case = [main_case(job), *(c for c in training_cases(job) if c.source.held_out_runs)]
        cases = list({case.reference_name: case for case in every_case}.values())
        cases = _told_apart(cases)
    return evaluate_on(job, cases, _models(job))


def _told_apart(cases: list[Case]) -> list[Case]:
    """Labels are keys in metrics.json."""
    labels = [case.label for case in cases]
    return [
        case._replace(note=f"{case.note} #{k}".strip()) if case.label in labels[:k] else case
        for k, case in enumerate(cases)
    ]


def evaluate_on(
    job: Job, cases: Sequence[Case], models: Mapping[str, Closure | None]
) -> Metrics | None:
    with job.world.together():
        domain = Domain(job.folder / "model.h5")
        cases = [as_the_model_runs(case, models["closure"]) for case in cases]
    for case in cases:
        for warning in case_warnings(domain, case):
            job.progress.say(f"warning: {warning}")
        if case.is_off_step and left_out(case):
            job.progress.say(f"warning: {left_out(case)}")
    trials = [Trial(c, c.source.held_out_runs, each) for c in cases for each in models.values()]
    long_runs = iter(measure(job, "evaluate", "evaluate", trials))
    measured = [
        {key: next(long_runs) for key in models}
        | {"dns": measure_reference(job, case, case.source.held_out_runs)}
        for case in cases
    ]
    return write_results(job, domain, cases, models, measured)


def write_results(
    job: Job,
    domain: Domain,
    cases: Sequence[Case],
    models: Mapping[str, Closure | None],
    measured: Sequence[Mapping[str, Measurement]],
) -> Metrics | None:
    """Collective. `measured` has each case's measurements, by their keys in metrics.json."""
    results, snapshots = [], {}
    for number, (case, own) in enumerate(zip(cases, measured, strict=True)):
        results.append(_case_metrics(job, domain, case, models, {"dns": _NO_DNS, **own}))
        for key, measurement in own.items():
            for part in sorted(measurement.keys() & PICTURES):
                snapshots[snapshot_name(number, key, part)] = measurement[part]
    metrics = Metrics(
        **dict(results[0]),
        model_fingerprint=closure_digest(models["closure"]),
        cases={result.case.label: result for result in results[1:]},
    )
    return metrics if on_root(job.world, _write, job, metrics, snapshots) else None


def _models(job: Job) -> dict[str, Closure | None]:
    """Each model under its key in metrics.json."""
    with job.world.together():
        closure = trained_model(job.folder)
        tuned = noise_tuned_model(job, closure)
    return {
        "closure": closure,
        **({"noise_tuned": tuned} if tuned else {}),
        "no_model": None,
        **{kind: tune_baseline(job, kind, model=closure) for kind in job.config.evaluate.baselines},
    }


def _case_metrics(
    job: Job,
    domain: Domain,
    case: Case,
    models: Mapping[str, Closure | None],
    measured: Mapping[str, Measurement],
) -> CaseMetrics:
    physics, setting = case.physics, setting_of(job.config, domain, case, measured)
    if physics.walls:
        speed = friction_velocity(physics, measured["dns"], measured["closure"])
        setting.friction_velocity = speed
        measured = {
            k: in_wall_units(each, speed, physics.viscosity) for k, each in measured.items()
        }
    dns = measured["dns"]
    judged = {key: model_statistics(model, measured[key], dns) for key, model in models.items()}
    for key in models.keys() & {"closure", "noise_tuned"}:
        judged[key].trained_on = [
            *dict.fromkeys(domain.trained_on() + ["rdf"] * (key != "closure"))
        ]
    train = job.config.train
    for key in job.config.evaluate.baselines:
        terms = (
            _CHANNEL_TERMS
            if physics.walls
            else judged_statistics(train, True, train.chains.statistics)
        )
        judged[key].trained_on = trained_on(terms, physics.walls)
    for key, entry in judged.items():
        for own, part in zip(setting.species, entry.species, strict=False):
            is_met = key in job.config.evaluate.baselines or domain.has_met(own.stokes)
            part.trained_on = entry.trained_on * is_met
    metrics = CaseMetrics(case=setting, dns=reference_statistics(dns), **judged)
    setting.run_warnings += run_warnings(metrics)
    setting.warnings += setting.run_warnings
    if trained_energy := case.source.trained_energy():
        setting.misses = misses(metrics, trained_energy)
    return metrics


def _write(job: Job, metrics: Metrics, snapshots: Arrays) -> bool:
    path, text = job.folder / "metrics.json", metrics.as_json().encode()
    write_arrays(job.folder / "snapshots.h5", "snapshots", snapshots)
    if not (is_new := write_bytes(path, text)):
        job.progress.say(f"evaluate: already done; the results are in {path}")
    return is_new
