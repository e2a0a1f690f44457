"""`hpc-sgs status`. It starts no MPI and changes no file."""

import argparse
import contextlib
import sys
from collections.abc import Iterator
from pathlib import Path

from hpc_sgs.cli.arguments import folder, only_one_rank
from hpc_sgs.errors import InputError

_MOST_SUGGESTED = 5


def add_arguments(parser: argparse.ArgumentParser) -> None:
    meaning = "the --out folder of a run, a prediction or a sweep"
    parser.add_argument("folder", type=folder, metavar="DIR", help=meaning)


def run(args: argparse.Namespace) -> int:
    only_one_rank("status")
    with _mpi_left_unstarted():
        print(_status(args.folder))
    return 0


@contextlib.contextmanager
def _mpi_left_unstarted() -> Iterator[None]:
    """A parallel h5py imports MPI, which would start it."""
    import mpi4py

    before = mpi4py.rc.initialize
    mpi4py.rc.initialize = before and "mpi4py.MPI" in sys.modules
    try:
        yield
    finally:
        mpi4py.rc.initialize = before


def _status(place: Path) -> str:
    from hpc_sgs.job.resume import is_run_folder
    from hpc_sgs.storage import files
    from hpc_sgs.sweep.folder import SweepFolder

    if not place.is_dir():
        raise InputError(
            f"{place} {'is not a folder' if files.exists(place) else 'does not exist'}"
        )
    if files.exists(SweepFolder(place).plan):
        return _of_a_sweep(place)
    from hpc_sgs.cli.run_status import run_status, status_before_any_job
    from hpc_sgs.stages.standing import holds_a_run

    if holds_a_run(place):
        return run_status(place)
    if text := status_before_any_job(place):
        return text
    inside = sorted(
        str(each)
        for each in files.listing(place)
        if each.is_dir() and (is_run_folder(each) or SweepFolder(each).plan.exists())
    )
    advice = f"Try {', '.join(inside[:_MOST_SUGGESTED])}." if inside else "Name a job's --out."
    raise InputError(f"{place} holds no run, prediction or sweep. {advice}")


def _of_a_sweep(place: Path) -> str:
    from hpc_sgs.sweep.folder import SweepFolder
    from hpc_sgs.sweep.plan import load_sweep
    from hpc_sgs.sweep.status import directory_of, sweep_status

    directory = directory_of(SweepFolder(place))
    elsewhere = directory != Path.cwd()
    sweep = SweepFolder(place.absolute() if elsewhere else place)
    with contextlib.chdir(directory):
        return sweep_status(load_sweep(sweep.plan), sweep, moved=elsewhere)
