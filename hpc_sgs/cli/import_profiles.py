"""`hpc-sgs import-profiles`."""

import argparse
import json
import sys
from pathlib import Path

from hpc_sgs.cli.arguments import number_in, only_one_rank

_SCALES = {
    "re_tau": "the friction Reynolds number, u_tau h / nu",
    "viscosity": "kinematic, for a table that is not in wall units",
    "half_height": "h, half the distance between the walls",
    "friction_velocity": "u_tau; by default from the profiles",
    "bulk_velocity": "U_b, if the table lacks the fluid's mean velocity",
    "stokes": "St+ = tau_p u_tau^2 / nu of the particles, if no column has it",
}


def _ages(text: str) -> tuple[float, ...]:
    ages = tuple(map(number_in(0, 1e9), text.split(",")))
    if len(ages) != 2 or ages[0] >= ages[1]:
        raise argparse.ArgumentTypeError(f"expected two rising times, such as 30,40: {text}")
    return ages


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "files",
        type=Path,
        nargs="+",
        metavar="FILE",
        help="the published tables of one channel flow, or a CSV file with named columns",
    )
    add("--out", type=Path, required=True, metavar="FILE", help="such as profiles.h5")
    for name, meaning in _SCALES.items():
        option = "--" + name.replace("_", "-")
        add(option, type=number_in(1e-12, 1e12), default=0.0, metavar="X", help=meaning)
    add(
        "--age",
        type=_ages,
        default=(),
        metavar="FROM,TO",
        help="time since the particles were seeded evenly, in h/u_tau; by default a steady state",
    )
    add(
        "--columns",
        type=lambda text: [name.strip() for name in text.split(",")],
        default=(),
        metavar="NAME,...",
        help="in place of the files' own names, such as y+,U+,u_rms+",
    )
    add("--json", action="store_true", help="print the summary as JSON")


def run(args: argparse.Namespace) -> int:
    only_one_rank("import-profiles")
    from hpc_sgs.data.profiles.importing import as_text, import_profiles
    from hpc_sgs.data.profiles.stated import Stated

    given = Stated(**{name: getattr(args, name) for name in _SCALES})
    summary = import_profiles(args.files, args.out, given, args.columns, args.age)
    for warning in summary["warnings"]:
        print(f"warning: {warning}", file=sys.stderr)
    print(json.dumps(summary) if args.json else as_text(summary))
    return 0
