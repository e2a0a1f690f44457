"""`hpc-sgs sweep`. Only `run` and `dns` start MPI."""

import argparse
import collections
import re
from pathlib import Path
from typing import TYPE_CHECKING

from hpc_sgs.cli.arguments import add_max_time, add_out, add_set, only_one_rank, positive
from hpc_sgs.errors import InputError
from hpc_sgs.parallel.signals import listening

if TYPE_CHECKING:
    from hpc_sgs.sweep.folder import SweepFolder
    from hpc_sgs.sweep.plan import Sweep, Task

_ACTIONS = {
    "list": "list the tasks with their array indices, and estimate the cost",
    "run": "run the unfinished tasks here, one after another, or one by its index",
    "dns": "make only the datasets that the unfinished tasks share",
    "submit": "submit the unfinished tasks to SLURM: a DNS job, then an array",
    "status": "show what has become of each task",
    "collect": "write CSV files and a table of means with standard errors",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    actions = parser.add_subparsers(dest="action", metavar="ACTION", required=True)
    for name, summary in _ACTIONS.items():
        action = actions.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        action.set_defaults(index=None, failed=False)
        if name == "list":
            action.add_argument("sweep", type=Path, metavar="SWEEP", help="a sweep file")
        else:
            meaning = "a sweep file; by default the sweep last run or submitted in DIR"
            action.add_argument("sweep", type=Path, nargs="?", metavar="SWEEP", help=meaning)
            add_out(action, "the sweep's folder")
        action.add_argument("--base", type=Path, metavar="CONFIG", help="use this base config")
        action.add_argument("--repeats", type=positive, metavar="N", help="use this many repeats")
        add_set(action)
        if name in ("run", "submit"):
            which = action.add_mutually_exclusive_group()
            which.add_argument("--failed", action="store_true", help="only the tasks that failed")
        if name == "run":
            which.add_argument("--index", type=int, metavar="I", help="only this task")
        if name in ("run", "dns"):
            add_max_time(action)
        if name == "submit":
            meaning = "the folder of job scripts (default: jobs)"
            action.add_argument("--jobs", type=Path, default="jobs", metavar="DIR", help=meaning)


def run(args: argparse.Namespace) -> int:
    actions = {"list": _list, "submit": _submit, "status": _status, "collect": _collect}
    actions.get(args.action, _compute)(args)
    return 0


def _load(args: argparse.Namespace) -> tuple["Sweep", "SweepFolder"]:
    from hpc_sgs.sweep.folder import SweepFolder
    from hpc_sgs.sweep.plan import load_sweep

    folder = SweepFolder(args.out)
    if args.sweep is None and not folder.plan.exists():
        raise InputError(f"no sweep has been run or submitted in {args.out}; name a sweep file")
    if args.sweep is None and args.base is not None:
        raise InputError("--base needs the sweep file too")
    return load_sweep(args.sweep or folder.plan, args.set, args.base, args.repeats), folder


def _list(args: argparse.Namespace) -> None:
    from hpc_sgs.config.datasets import dataset_configs
    from hpc_sgs.reporting.grid import aligned
    from hpc_sgs.sweep.cost import core_hours, format_hours
    from hpc_sgs.sweep.plan import load_sweep

    sweep = load_sweep(args.sweep, args.set, args.base, args.repeats)
    tasks = sweep.tasks
    configs = [task.config for task in tasks]
    datasets = {name for config in configs for name in dataset_configs(config)}
    print(aligned([("index", "repeat", "name"), *((t.index, t.repeat, t.name) for t in tasks)]))
    print(
        f"{_counted(len(tasks), 'task')} on {_counted(len(datasets), 'dataset')}: "
        f"about {format_hours(core_hours(configs))} core-hours (an estimate)"
    )
    for line in sweep.warnings():
        print(line)


def _counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'s' * (count != 1)}"


def _chosen(args: argparse.Namespace, sweep: "Sweep", folder: "SweepFolder") -> list["Task"]:
    from hpc_sgs.sweep.folder import unfinished

    if args.action == "dns":
        return [task for task in sweep.tasks if folder.own_status(task).state != "done"]
    if args.index is None:
        return unfinished(folder.statuses(sweep), args.failed)
    if not 0 <= args.index < len(sweep.tasks):
        raise InputError(f"--index {args.index}: the tasks are 0 to {len(sweep.tasks) - 1}")
    return [sweep.tasks[args.index]]


def _nothing_to_do(args: argparse.Namespace) -> str:
    return "no task has failed" if args.failed else "every task is done, queued or running"


@listening()
def _compute(args: argparse.Namespace) -> None:
    from hpc_sgs.cli.progress import progress_on
    from hpc_sgs.parallel.world import World
    from hpc_sgs.sweep.folder import SweepFolder
    from hpc_sgs.sweep.runner import Runner

    world, tasks, earlier = World.current(), [], None
    progress = progress_on(world)
    with world.together():
        if world.is_root:
            sweep, folder = _load(args)
            tasks = _chosen(args, sweep, folder)
            if not folder.is_frozen_copy(args.sweep):
                earlier = folder.remember(sweep)
                for line in sweep.warnings():
                    progress.say(line)
    tasks = world.broadcast(tasks)
    runner = Runner(SweepFolder(args.out), world, progress, args.max_time)
    if not tasks:
        progress.say(_nothing_to_do(args))
        return
    try:
        (runner.make_datasets if args.action == "dns" else runner.run)(tasks)
    except InputError:
        if earlier and not runner.has_written:
            earlier.restore()
        raise


def _submit(args: argparse.Namespace) -> None:
    from hpc_sgs.sweep import slurm

    only_one_rank("sweep submit")
    sweep, folder = _load(args)
    script = slurm.submission_script(args.jobs)
    tasks = _chosen(args, sweep, folder)
    for line in sweep.warnings():
        print(line)
    earlier = folder.remember(sweep)
    if not tasks:
        print(_nothing_to_do(args))
        return
    arrays, indices = {}, [task.index for task in tasks]
    logs = args.out / "logs"
    try:
        for index, job in slurm.submit_arrays(script, folder.freeze(sweep), args.out, indices):
            folder.record(sweep.tasks[index], "submitted", job)
            arrays[index] = re.sub(r"_\d+", "", job, count=1)
    finally:
        if not arrays:
            earlier.restore()
        for array, count in collections.Counter(arrays.values()).items():
            print(f"submitted {_counted(count, 'task')} as job {array}; logs go to {logs}")


def _status(args: argparse.Namespace) -> None:
    from hpc_sgs.sweep.status import sweep_status

    options = [str(args.sweep)] * bool(args.sweep) + [f"--set={each}" for each in args.set]
    options += [
        f"--{name}={value}" for name in ("base", "repeats") if (value := getattr(args, name))
    ]
    print(sweep_status(*_load(args), options))


def _collect(args: argparse.Namespace) -> None:
    from hpc_sgs.sweep.results import collect

    print(collect(*_load(args)))
    print(f"wrote results.csv, summary.csv and summary.txt in {args.out}")
