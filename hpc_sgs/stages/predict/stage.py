"""A prediction from its plan to its report."""

import shutil
from pathlib import Path

import numpy as np

from hpc_sgs.config.schema import Config
from hpc_sgs.config.sizes import readable_size
from hpc_sgs.config.sources import all_rules
from hpc_sgs.config.species import particle_count
from hpc_sgs.data.cases import Case, case_of, judging_case
from hpc_sgs.data.random_starts import RandomStarts
from hpc_sgs.errors import BlowUpError, InputError
from hpc_sgs.evaluation.domain import Domain
from hpc_sgs.evaluation.evaluate import evaluate, write_results
from hpc_sgs.evaluation.metrics import read_metrics
from hpc_sgs.evaluation.runs import as_the_model_runs
from hpc_sgs.evaluation.setting import case_warnings
from hpc_sgs.job.job import Job
from hpc_sgs.parallel.root import on_root
from hpc_sgs.reporting import report
from hpc_sgs.stages.predict import outputs
from hpc_sgs.stages.predict.draft import Plan
from hpc_sgs.stages.predict.ensemble import Ensemble
from hpc_sgs.stages.predict.run import OpenSchedule
from hpc_sgs.stages.predict.spectrum import spectrum_columns
from hpc_sgs.stages.predict.summary import case_text, cautions
from hpc_sgs.stages.resources import check_fits
from hpc_sgs.stages.run import show
from hpc_sgs.storage.files import exists, write_bytes
from hpc_sgs.storage.model import load_model

_SNAPSHOTS_IN_A_RUN = 19


def check_folder(folder: Path, model: Path, config: Config) -> None:
    """Before the folder is opened: a prediction must not write over a run's results."""
    own = folder / "model.h5"
    imports = (rules.file_name for rules in all_rules() if rules.file_name)
    begun = any(exists(folder / name) for name in ("history.csv", "dns", *imports))
    if exists(folder / "metrics.json") and not config.evaluate.dns:
        begun = begun or read_metrics(folder).dns.runs > 0
    if begun or (exists(own) and own.read_bytes() != model.read_bytes()):
        raise InputError(f"{folder} holds another run. Choose another --out.")


def predict(job: Job, model: Path, plan: Plan) -> None:
    """Collective. Fill the job's folder like a run's, so that `compare` and `run` can use it."""
    check_fits(job, ["evaluate" if job.config.evaluate.dns else "predict"])
    if job.config.evaluate.dns:
        _test_against_reference(job, model, plan)
    else:
        _simulate(job, model, plan._replace(config=job.config))


def _keep_model(job: Job, model: Path) -> None:
    on_root(job.world, lambda: write_bytes(job.folder / "model.h5", model.read_bytes()))


def _test_against_reference(job: Job, model: Path, plan: Plan) -> None:
    for warning in plan.warnings:
        job.progress.say(f"warning: {warning}")
    # A wrong model or reference is refused before the folder takes the model.
    on_root(job.world, lambda: bool(load_model(model)))
    judging_case(job)
    _keep_model(job, model)
    show(job, evaluate(job))
    on_root(job.world, report.report, job)
    metrics = on_root(job.world, read_metrics, job.folder)
    if metrics.closure.blew_up:
        time, case = metrics.closure.blow_up_time or 0, metrics.case
        raise _blow_up(time, case.dt or 0, bool(case.mass_loading), has_results=True)


def _schedule(plan: Plan, case: Case) -> OpenSchedule:
    config, scales = plan.config, plan.scales
    if (interval := config.predict.snapshot_interval) is None:
        interval = scales.run / _SNAPSHOTS_IN_A_RUN
    return OpenSchedule(
        config.evaluate,
        case.physics,
        config.flow.decaying,
        usual_time=scales.run,
        longest_lag=min(scales.longest_lag, scales.run / 2),
        snapshot_interval=interval,
    )


def _check_disk(job: Job, schedule: OpenSchedule) -> None:
    config, physics = job.config, schedule.physics
    numbers = 3 * physics.dimensions * (physics.cells + particle_count(config))
    count = config.evaluate.starts * (len(schedule.snapshot_steps) + 1)
    need = count * numbers * np.dtype(config.evaluate.precision).itemsize
    need -= sum(path.stat().st_size for path in job.folder.glob(f"{outputs.FIELDS}/*/*.h5"))
    if need > (free := shutil.disk_usage(job.folder).free):
        raise InputError(
            f"the snapshots need about {readable_size(need)} of disk in {job.folder}, but "
            f"{readable_size(free)} is free. Raise predict.snapshot_interval, or set it to 0."
        )


def _simulate(job: Job, model: Path, plan: Plan) -> None:
    config, say = job.config, job.progress.say
    with job.world.together():
        closure, domain = load_model(model), Domain(model)
        starts = RandomStarts(config, plan.tau_p or 1.0, plan.omega_rms, plan.start)
        case = as_the_model_runs(case_of(config, starts, config.les.n), closure)
        schedule = _schedule(plan, case)
    on_root(job.world, _check_disk, job, schedule)
    say(case_text(plan, schedule, domain.ranges()))
    for warning in (*cautions(plan, case.physics.dt), *case_warnings(domain, case)):
        say(f"warning: {warning}")
    # The units of a driving's settings are not known, so they can't be changed.
    speed = plan.scales.speed if plan.scales.is_estimated and not config.flow.drivings else None
    ensemble = Ensemble(job, case, closure, schedule, speed)
    _keep_model(job, model)
    try:
        step = ensemble.advance()
    except InputError:  # such as a start with no energy for the forcing to act on
        on_root(job.world, _free_settings, job.folder)
        raise
    if step is not None:
        _report_blow_up(job, domain, case, ensemble)
        raise _blow_up(step * case.physics.dt, case.physics.dt, case.physics.mass_loading > 0)
    measured = ensemble.finish()
    if not case.physics.walls:
        columns = spectrum_columns(measured, case.physics.grid.wavenumber_step)
        rows = zip(*columns.values(), strict=True)
        on_root(job.world, outputs.write_table, job.folder / outputs.SPECTRUM, [*columns], rows)
    show(job, write_results(job, domain, [case], ensemble.models, [measured]))
    on_root(job.world, report.report, job)
    tables = [outputs.TIME_SERIES["closure"], *["profiles.csv"] * case.physics.walls]
    say(
        f"wrote {', '.join(tables)}, {outputs.SPECTRUM} and the snapshots in "
        f"{outputs.FIELDS}/ to {job.folder}. To extend the runs, repeat the command with a larger "
        f"evaluate.time (now {config.evaluate.time:.4g})."
    )


def _report_blow_up(job: Job, domain: Domain, case: Case, ensemble: Ensemble) -> None:
    if place := on_root(job.world, outputs.set_aside, job.folder, True):
        job.progress.say(f"predict: the earlier means are now in {place}")
    write_results(job, domain, [case], ensemble.models, [ensemble.after_a_blow_up()])
    on_root(job.world, report.report, job)
    # Without its model the folder takes other settings, such as a shorter step.
    on_root(job.world, (job.folder / "model.h5").unlink)


def _free_settings(folder: Path) -> None:
    """A model in the folder fixes its settings, which only results need."""
    if not exists(folder / "metrics.json"):
        (folder / "model.h5").unlink()


def _blow_up(time: float, dt: float, is_loaded: bool, has_results: bool = False) -> BlowUpError:
    return BlowUpError(
        f"the LES with the closure blew up by time {time:.4g}, after {round(time / dt)} steps of "
        f"{dt:.4g}. Try a shorter step: repeat the command with --set les.dt={dt / 2:.3g}"
        + " and another --out" * has_results
        + ". If that blows up too, the case lies too far from the closure's training"
        + ", or the mass loading is too high for so few particles" * is_loaded
        + "."
    )
