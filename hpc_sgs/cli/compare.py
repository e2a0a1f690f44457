"""`hpc-sgs compare`."""

import argparse
from pathlib import Path

from hpc_sgs.cli.arguments import add_out


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("runs", type=Path, nargs="+", metavar="RUN", help="evaluated run folders")
    add_out(parser, "where the table and the figures go")


def run(args: argparse.Namespace) -> int:
    from hpc_sgs.reporting.compare import compare

    print(compare(args.runs, args.out))
    return 0
