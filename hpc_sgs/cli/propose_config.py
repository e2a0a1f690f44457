"""`hpc-sgs propose-config`."""

import argparse
import json
import sys
from pathlib import Path
from typing import TYPE_CHECKING

from hpc_sgs.cli.arguments import add_set, allow_negative_lists, number_in, numbers, only_one_rank
from hpc_sgs.errors import InputError

if TYPE_CHECKING:
    from hpc_sgs.data.tracks.proposal.draft import Line

_MARK = "# Written by `hpc-sgs propose-config`."


def _vector(text: str) -> tuple[float, ...]:
    if len(parts := numbers(text)) < 2:
        raise argparse.ArgumentTypeError(f"expected a vector such as 0,0,-9.81: {text}")
    return parts


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add, size = parser.add_argument, number_in(1e-20, 1e20)
    allow_negative_lists(parser)
    parser.epilog = "Every number is in the units that `import-tracks` printed."
    add("tracks", type=Path, metavar="TRACKS", help="from import-tracks")
    add("--out", type=Path, required=True, metavar="FILE", help="a new YAML file")
    add(
        "--viscosity", type=number_in(0, 1e20), metavar="NU", help="the fluid's kinematic viscosity"
    )
    add(
        "--tau-p",
        type=size,
        metavar="TIME",
        help="the particles' relaxation time; default: tracers",
    )
    add("--mass-loading", type=number_in(0, 100), default=0.0, metavar="RATIO", help="default: 0")
    add(
        "--gravity",
        type=_vector,
        default=(),
        metavar="X,Y[,Z]",
        help="gravity's acceleration, less the buoyancy",
    )
    add(
        "--depth",
        type=size,
        metavar="H",
        help="the depth of a thin layer, which gives its bottom drag",
    )
    add(
        "--forcing-scale", type=size, metavar="L", help="the wavelength at which the flow is driven"
    )
    add(
        "--periodic",
        action="store_true",
        help="the tracks fill a periodic box, as a DNS's do; implied by import-tracks --period",
    )
    add_set(parser)
    add("--json", action="store_true", help="print the verdict and the settings as JSON")


def _as_yaml(lines: dict[str, "Line"]) -> list[str]:
    from hpc_sgs.config.yaml_text import dump_yaml

    return [
        f"{key}: {dump_yaml(value, inline=True)}" + f"  # {reason}" * bool(reason)
        for key, (value, reason) in lines.items()
    ]


def run(args: argparse.Namespace) -> int:
    only_one_rank("propose-config")
    if args.out.exists():
        raise InputError(f"{args.out} exists. Remove it, or choose another --out.")

    from hpc_sgs.config.loader import checked_values, config_from_dict, override_settings
    from hpc_sgs.data.tracks.origin import check
    from hpc_sgs.data.tracks.proposal.draft import Known
    from hpc_sgs.data.tracks.proposal.propose import propose
    from hpc_sgs.data.tracks.verdict import verdict
    from hpc_sgs.storage.files import write_bytes, writing

    given = {name: getattr(args, name) for name in Known.__annotations__ if name != "settings"}
    # Each is checked on its own, since the proposal computes with them.
    changes = checked_values(override_settings(args.set))
    proposal = propose(args.tracks, Known(**given, settings=changes))
    # Before any refusal, whose cause they may name.
    for warning in proposal.warnings:
        print(f"warning: {warning}", file=sys.stderr)
    found = proposal.checks
    grade, sentence = verdict(found)
    table = [f"{each.grade:5}{each.name:19}{each.finding}" for each in found]
    settings = {key: line.value for key, line in proposal.lines.items()}
    try:
        check(config_from_dict(settings))
    except InputError as error:
        cause = ", perhaps for a reason given above" * bool(proposal.warnings)
        raise InputError(
            f"the proposed config won't run{cause}: {error}\nVerdict: {sentence}."
        ) from None

    head = [_MARK, f"# Verdict: {sentence}.", *(f"#   {line}" for line in table)]
    head += [f"# Warning: {warning}." for warning in proposal.warnings]
    with writing(args.out):
        args.out.parent.mkdir(parents=True, exist_ok=True)
    write_bytes(args.out, "\n".join([*head, *_as_yaml(proposal.lines), ""]).encode())
    if args.json:
        summary = {"verdict": grade, "reason": sentence, "warnings": proposal.warnings}
        reasons = {key: line.reason for key, line in proposal.lines.items() if line.reason}
        parts = {"checks": [k._asdict() for k in found], "settings": settings, "reasons": reasons}
        print(json.dumps(summary | parts))
        return 0
    explained = {key: line for key, line in proposal.lines.items() if line.reason}
    step = "" if grade == "bad" else f"; next, `hpc-sgs run {args.out} --out RUN`"
    print(
        *_as_yaml(explained),
        "",
        *table,
        f"verdict: {sentence}",
        f"wrote {args.out}{step}",
        sep="\n",
    )
    return 0
