"""The `hpc-sgs` command."""

import argparse
import importlib
import os
import sys
from collections.abc import Sequence
from typing import NoReturn

from hpc_sgs.errors import InputError
from hpc_sgs.job.invocation import ARGUMENTS
from hpc_sgs.parallel.signals import ignore_late_warnings

# Each command's module in this package, which has `add_arguments` and `run`, and its summary.
COMMANDS = {
    "init": ("init", "write the example configs and job scripts"),
    "doctor": ("doctor", "check the MPI, HDF5 and PETSc in use, a folder, or the job scripts"),
    "check": ("check", "check a config and estimate its cost, without running it"),
    "run": ("stages", "dns, train, evaluate and report, in turn"),
    "dns": ("stages", "make the DNS dataset"),
    "train": ("stages", "train the closure"),
    "evaluate": ("stages", "run long LES with and without it, against held-out DNS"),
    "report": ("stages", "write report.html and its figures"),
    "predict": ("predict", "run a shipped or trained closure, with no DNS"),
    "status": ("status", "what a run, prediction or sweep has done, and how to continue it"),
    "tune-noise": ("stages", "tune the noise on h_p to the radial distribution function"),
    "compare": ("compare", "one table and one set of figures for several runs"),
    "import-tracks": ("import_tracks", "read a laboratory's particle tracks into tracks.h5"),
    "propose-config": ("propose_config", "a config for imported tracks, and a verdict on them"),
    "export-tracks": ("export_tracks", "write a DNS run as a camera would have tracked it"),
    "import-flow": ("import_flow", "make a dataset from another solver's snapshots"),
    "import-profiles": ("import_profiles", "read published or measured profiles of a channel"),
    "export": ("export", "write a closure as C or Fortran source"),
    "sweep": ("sweep", "list, run, submit and collect many runs"),
    "gradcheck": ("gradcheck", "Taylor test of the gradient for a config"),
    "bench": ("bench", "measure speed and memory"),
}
_EXIT_CODES = "exit codes: 0 done, 2 bad input, 75 stopped at a checkpoint (run again), 1 other"


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message} (see `{self.prog} --help`)")


def use_one_thread() -> None:
    """Ranks fill the cores already. Libraries read this once, when NumPy loads them.

    OpenBLAS, MKL and BLIS follow OMP_NUM_THREADS unless their own variable is set.
    """
    threads = os.environ["OMP_NUM_THREADS"] = os.environ.get("OMP_NUM_THREADS") or "1"
    os.environ.setdefault("VECLIB_MAXIMUM_THREADS", threads)


def _parser(argv: Sequence[str]) -> argparse.ArgumentParser:
    # An abbreviated option that works today would break when another is added.
    parser = _Parser(
        prog="hpc-sgs",
        description="Learn sub-grid closures of particle-laden turbulence.",
        epilog=_EXIT_CODES,
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="store_true", help="print the version")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND")
    for name, (module_name, summary) in COMMANDS.items():
        command = commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        if name in argv[:1]:
            module = importlib.import_module(f"hpc_sgs.cli.{module_name}")
            module.add_arguments(command)
            command.set_defaults(run=module.run)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command line and give its exit code."""
    use_one_thread()
    # A site's own value would overrule `storage.files.open_hdf5`.
    os.environ["HDF5_USE_FILE_LOCKING"] = "FALSE"
    if argv is None:
        ignore_late_warnings()
    argv = sys.argv[1:] if argv is None else [str(word) for word in argv]
    invocation = ARGUMENTS.set(tuple(argv))
    try:
        parser = _parser(argv)
        args = parser.parse_args(argv or ["--help"])
        if args.version:
            print("hpc-sgs", importlib.import_module("importlib.metadata").version("hpc-sgs"))
            return 0
        if args.command is None:
            parser.error("a command is required")
        code = args.run(args)
        sys.stdout.flush()
        return int(code)
    except SystemExit as request:
        return int(request.code or 0)
    except (Exception, KeyboardInterrupt) as error:
        if isinstance(error, BrokenPipeError):
            # The reader, such as `head`, has had enough. Python would complain again on exit.
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            if "mpi4py.MPI" not in sys.modules:
                return 1
        return _fail(error)
    finally:
        ARGUMENTS.reset(invocation)


def _fail(error: BaseException) -> int:
    try:
        from hpc_sgs.parallel.world import fail
    except (ImportError, OSError) as broken:
        from hpc_sgs.parallel.launcher import abandon

        abandon(f"the installation cannot be loaded: {broken}", 1)
        return 1
    return fail(error)
