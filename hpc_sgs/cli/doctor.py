"""`hpc-sgs doctor`. Only --jobs starts ranks, so it is otherwise safe on a login node."""

import argparse
import functools

from hpc_sgs.cli.arguments import folder, only_one_rank


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "Run it as `mpirun -n 2 hpc-sgs doctor` to test the launcher too."
    meaning = "test the locks and renames of this folder, across the nodes of the ranks"
    parser.add_argument("--folder", type=folder, metavar="DIR", help=meaning)
    meaning = (
        "rehearse the time limit with the job scripts in this folder. It starts ranks itself, so "
        "run it in an allocation, without mpirun"
    )
    parser.add_argument("--jobs", type=folder, metavar="DIR", help=meaning)
    parser.add_argument("--await-stop", action="store_true", help=argparse.SUPPRESS)


def run(args: argparse.Namespace) -> int:
    from hpc_sgs.errors import SgsError
    from hpc_sgs.job import stop_trial
    from hpc_sgs.job.doctor import examine, run_checks
    from hpc_sgs.job.folder_trial import try_folder
    from hpc_sgs.parallel.world import World

    if args.await_stop:
        stop_trial.await_stop()
    if args.jobs:
        only_one_rank("doctor --jobs")
        stop_trial.check_scripts(args.jobs)
    world = World.current()
    trials = try_folder(world, args.folder) if args.folder else []
    if args.jobs:
        trials += run_checks(world, {"stopping": functools.partial(stop_trial.try_stop, args.jobs)})
    findings = examine(world) + trials
    if world.is_root:
        for topic, text, is_problem in findings:
            print(f"{topic:<10}{'PROBLEM: ' * is_problem}{text}")
    if problems := [finding.topic for finding in findings if finding.is_problem]:
        raise SgsError(f"found a problem with: {', '.join(dict.fromkeys(problems))}")
    return 0
