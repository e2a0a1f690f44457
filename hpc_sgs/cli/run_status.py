"""What `hpc-sgs status` says of a run or a prediction."""

import re
import time
from collections.abc import Iterator
from pathlib import Path

from hpc_sgs.config.derived import changed
from hpc_sgs.errors import SgsError
from hpc_sgs.job.activity import Activity, live_activity, signs_of_life
from hpc_sgs.job.progress import readable_time
from hpc_sgs.reporting.grid import aligned
from hpc_sgs.stages.continuing import command_line, continuing_command
from hpc_sgs.stages.standing import DONE, Standing
from hpc_sgs.storage import files
from hpc_sgs.storage.layout import INDEX
from hpc_sgs.storage.lock import last_holder
from hpc_sgs.sweep import cost, slurm
from hpc_sgs.sweep.folder import SweepFolder


def run_status(folder: Path) -> str:
    # Before the files, so that a job that ends meanwhile is not taken for a killed one.
    life, live = signs_of_life(folder), live_activity(folder)
    run, (queued, queue_lines) = Standing(folder), _queue(folder)
    last = run.activity
    if last and last.state == "running" and not live:
        last = None  # a job that keeps no record has had the folder since
    is_tuning = last and last.command == "tune-noise" and last.state != "done"
    is_finished = not run.current and not is_tuning
    kind = "prediction" if run.is_prediction else "run"
    state = _running(folder, life, live) if life else _ended(last, is_finished, queued)
    lines = [f"The {kind} in {folder} {state}", *queue_lines, ""]
    lines += [aligned((stage.name, stage.state, stage.detail) for stage in run.stages), ""]
    if life and live and live.advancing():
        lines.append(f"Now: {live.advancing()}")
    if not is_finished:
        lines += _time_left(run, live if life else last)
        heading = "Continue it with:"
        if life or queued:
            heading = "If it ends unfinished, continue it with:"
        elif last and last.state == "failed":
            heading = "Mend the cause, and continue it with:"
        lines += [heading, f"    {_command(run)}"]
    return "\n".join(lines).rstrip()


def status_before_any_job(folder: Path) -> str:
    """`jobs/submit.sh` makes only the folder of logs."""
    if not files.exists(folder / "logs"):
        return ""
    queued, lines = _queue(folder)
    state = "is queued" if queued else f"has not begun. If a job failed, see {folder / 'logs'}"
    return "\n".join([f"The run in {folder} {state}.", *lines])


def _queue(folder: Path) -> tuple[bool, list[str]]:
    """Whether SLURM has jobs for the folder, and the lines that say so."""
    number = re.search(r"SLURM job (\d+)", last_holder(folder))
    if not number and not files.exists(folder / "logs"):
        return False, []
    try:
        jobs = slurm.jobs_of_a_run(folder / "logs", number[1] if number else "")
    except SgsError as error:
        return False, [f"Jobs may be queued too. {str(error).splitlines()[0]}"]
    return bool(jobs), [
        f"SLURM job {job} is {state.lower()}; its log is {log}" for job, state, log in jobs
    ]


def _running(folder: Path, life: str, live: Activity | None) -> str:
    holder = live.holder if live else last_holder(folder) or "an unknown process"
    ranks = f", with {live.ranks} ranks" if live and live.ranks > 1 else ""
    if life == "lock" or not live:
        return f"is running: {holder}{ranks}."
    age = readable_time(time.time() - live.written)
    return (
        f"was running {age} ago: {holder}{ranks}.\n"
        "Its lock can't be seen from this host, so it may have been killed since."
    )


def _ended(last: Activity | None, is_finished: bool, is_queued: bool) -> str:
    if is_finished:
        return "is finished."
    if is_queued:
        return "is queued."
    if last is None or last.state == "done":
        return "is unfinished, and no job is at work on it."
    when = time.strftime("%Y-%m-%d %H:%M", time.localtime(last.written))
    where = f", at {last.position}" if last.task else ""
    if last.state == "running":
        return f"was killed. Its last sign of life was on {when}{where}."
    if last.state == "stopped":
        return f"was stopped on {when}{where}."
    return f"failed on {when}{where}.\nThe error was: {last.message}"


def _time_left(run: Standing, job: Activity | None) -> Iterator[str]:
    measured = job.seconds_left() if job else None
    what = job.task.removesuffix(", at most") if job else ""
    if measured is None and run.current:
        measured, what = run.current.seconds_left, run.current.name
    name = {"predict": "the simulation", "evaluate": "the evaluation"}.get(what, what)
    parts = [] if measured is None else [f"{readable_time(measured)} for {name}, at its last rate"]
    if seconds := _estimated_rest(run, what if parts else ""):
        parts.append(f"an estimated {cost.readable_cost(seconds)}")
    if parts:
        yield f"Time left: {', and then '.join(parts)}."


def _estimated_rest(run: Standing, measured: str) -> float:
    """In core-seconds, without the phase whose time is measured."""
    if run.is_prediction or not run.current:
        return 0.0
    config, current = run.config, run.current
    unmade = [own for place, own in run.datasets.items() if not files.exists(place / INDEX)]
    seconds = sum(map(cost.dataset_seconds, unmade))
    if unmade and measured:
        seconds -= cost.dataset_seconds(unmade[0], record="spin-up" not in measured)
    undone = {stage.name for stage in run.stages if stage.state != DONE}
    if "training" in undone:
        wanted = config.train.iterations, config.train.chains.iterations
        left = [max(a - b, 0) for a, b in zip(wanted, run.iterations_done, strict=True)]
        if measured.startswith("training"):
            left = [0, left[1] if left[0] and measured == "training" else 0]
        chains = config.train.chains.model_copy(update={"iterations": left[1]})
        seconds += cost.training_seconds(
            changed(config, train={"iterations": left[0], "chains": chains})
        )
    if "evaluation" in undone and not (
        current.name == "evaluation" and measured in ("evaluate", "evaluation")
    ):
        seconds += cost.evaluation_seconds(config)
    return seconds


def _command(run: Standing) -> str:
    tasks, last = run.folder.resolve().parent, run.activity
    if tasks.name in ("tasks", "dns-jobs") and files.exists(SweepFolder(tasks.parent).plan):
        action = "submit" if files.exists(tasks.parent / "submitted") else "run"
        ranks = last.ranks if last and action == "run" else 1
        return command_line(["sweep", action, "--out", str(tasks.parent)], ranks, run.directory)
    return continuing_command(run)
