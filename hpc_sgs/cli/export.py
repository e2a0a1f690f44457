"""`hpc-sgs export`."""

import argparse
import shlex

from hpc_sgs.cli.arguments import add_out, only_one_rank


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("model", metavar="MODEL", help="a run's model.h5, or the name of a shipped closure")
    add("--language", choices=("c", "fortran"), required=True, help="C99 or Fortran 2008")
    add_out(parser, "a new or empty folder for the source")


def run(args: argparse.Namespace) -> int:
    only_one_rank("export")

    from hpc_sgs.export.folder import export
    from hpc_sgs.storage.model import model_path

    names = export(model_path(args.model), args.language, args.out)
    print(f"wrote {', '.join(names)} in {args.out}")
    print(f"compile and test it with: make -C {shlex.quote(str(args.out))} check")
    return 0
