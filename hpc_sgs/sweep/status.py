"""What `status` and `sweep status` say of a sweep."""

import collections
import shlex
from collections.abc import Iterator, Sequence
from pathlib import Path

from hpc_sgs.config.datasets import dataset_configs, dataset_folder
from hpc_sgs.job.activity import Activity, live_activity, read_activity, signs_of_life
from hpc_sgs.job.progress import readable_time
from hpc_sgs.reporting.grid import aligned
from hpc_sgs.storage import files
from hpc_sgs.storage.layout import INDEX
from hpc_sgs.sweep.cost import core_hours, readable_cost
from hpc_sgs.sweep.folder import ACTIVE, FAILED, Status, SweepFolder
from hpc_sgs.sweep.plan import Sweep


def sweep_status(
    sweep: Sweep, folder: SweepFolder, options: Sequence[str] = (), moved: bool = False
) -> str:
    """`options` are those with which `sweep` differs from the folder's own plan.

    `moved` says that the current directory is no longer the user's.
    """
    statuses = folder.statuses(sweep)
    rows = [
        (s.task.index, s.task.repeat, s.task.name, s.state, _detail(folder, s)) for s in statuses
    ]
    counts = collections.Counter(status.state for status in statuses)
    lines = [
        aligned([("index", "repeat", "name", "state", ""), *rows]),
        ", ".join(f"{count} {state}" for state, count in sorted(counts.items())),
        *(f"Now: {activity.advancing()}" for activity in _dns_jobs(folder)),
        *_time_left(folder, statuses),
        *_next_step(folder, set(counts), options, moved),
    ]
    return "\n".join(lines)


def directory_of(folder: SweepFolder) -> Path:
    """Where its tasks were started, from which the relative paths of their settings count."""
    records = filter(None, map(read_activity, files.listing(folder.path / "tasks")))
    return next((Path(r.directory) for r in records if Path(r.directory).is_dir()), Path.cwd())


def _detail(folder: SweepFolder, status: Status) -> str:
    place, more = folder.run_folder(status.task), ""
    if status.state == "running" and (activity := live_activity(place)):
        more = activity.advancing()
    elif status.state == "stopped" and (activity := read_activity(place)):
        more = activity.position
    return ", ".join(filter(None, [status.detail, more]))


def _dns_jobs(folder: SweepFolder) -> Iterator[Activity]:
    for place in files.listing(folder.path / "dns-jobs"):
        if signs_of_life(place) and (activity := live_activity(place)):
            yield activity


def _time_left(folder: SweepFolder, statuses: Sequence[Status]) -> Iterator[str]:
    left = [status.task for status in statuses if status.state != "done"]
    if not left:
        return
    configs = [folder.config(task) for task in left]
    made = {
        name
        for config in configs
        for name, own in dataset_configs(config).items()
        if files.exists(dataset_folder(own, folder.path) / INDEX)
    }
    hours = core_hours(configs, made)
    yield f"Time left: about {readable_cost(3600 * hours)}, estimated as if no task had begun."
    spans = [
        activity.written - activity.started
        for status in statuses
        if status.state == "done" and (activity := read_activity(folder.run_folder(status.task)))
    ]
    if spans:
        yield f"The longest job that finished a task took {readable_time(max(spans))}."


def _next_step(
    folder: SweepFolder, states: set[str], options: Sequence[str], moved: bool
) -> Iterator[str]:
    def command(action: str) -> str:
        words = ["hpc-sgs", "sweep", action, *options, "--out", str(folder.path)]
        return f"    {f'cd {shlex.quote(str(Path.cwd()))} && ' * moved}{shlex.join(words)}"

    if states == {"done"}:
        yield from ("Collect the results with:", command("collect"))
    elif states - {"done", *ACTIVE}:
        heading = "Continue it with:"
        if "failed" in states:
            heading = "Mend what made tasks fail, and continue it with:"
        elif "running" in states and not states & set(FAILED):
            heading = "If the running job does not take the other tasks, continue with:"
        yield heading
        yield command("submit" if files.exists(folder.path / "submitted") else "run")
