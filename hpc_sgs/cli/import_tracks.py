"""`hpc-sgs import-tracks`."""

import argparse
import json
import sys
from pathlib import Path

from hpc_sgs.cli.arguments import add_view, number_in, only_one_rank

_ROLES = ("track", "frame", "t", "x", "y", "z", "vx", "vy", "vz")


def _axes(text: str) -> tuple[str, str]:
    names = [name.strip() for name in text.lower().split(",")]
    if len(names) != 2 or len(set(names) & set("xyz")) != 2:
        raise argparse.ArgumentTypeError(f"expected two of x, y and z, such as x,z: {text}")
    return names[0], names[1]


def _columns(text: str) -> dict[str, str]:
    pairs = [[word.strip() for word in item.split("=", 1)] for item in text.split(",")]
    if not all(len(pair) == 2 and pair[0].lower() in _ROLES and pair[1] for pair in pairs):
        raise argparse.ArgumentTypeError(
            f"expected ROLE=NAME,... with roles among {', '.join(_ROLES)}: {text}"
        )
    return {role.lower(): name for role, name in pairs}


def _window(text: str) -> int:
    if not text.isdecimal() or int(text) not in range(3, 100, 2):
        raise argparse.ArgumentTypeError(f"expected an odd number from 3 to 99: {text}")
    return int(text)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "files",
        type=Path,
        nargs="+",
        metavar="FILE",
        help="CSV or TSV, or from trackpy, TrackMate, flowtracks, OpenPTV, MyPTV or Tecplot",
    )
    add("--out", type=Path, required=True, metavar="FILE", help="such as tracks.h5")
    add("--fps", type=number_in(1e-12, 1e12), help="frames in a second")
    add("--axes", type=_axes, default="x,y", help="the plane of 3D data; default: x,y")
    add_view(parser, "keep only this field of view, in the file's own numbers")
    add("--position-unit", metavar="UNIT", help="of the file, such as mm, or 0.05mm for a pixel")
    add("--velocity-unit", metavar="UNIT", help="of the file, such as m/s or px/frame")
    add("--units", metavar="UNIT", help="of the result, such as m/s; default: the file's own")
    add(
        "--columns",
        type=_columns,
        default={},
        metavar="ROLE=NAME,...",
        help=f"names, or numbers from 1, for any of {', '.join(_ROLES)}",
    )
    add("--differences", action="store_true", help="take the velocities from the positions")
    add("--smooth", type=_window, default=5, metavar="N", help="frames in a derivative; default: 5")
    add("--json", action="store_true", help="print the summary as JSON")


def run(args: argparse.Namespace) -> int:
    only_one_rank("import-tracks")

    from hpc_sgs.data.tracks.calibration import Known
    from hpc_sgs.data.tracks.formats.points import Request
    from hpc_sgs.data.tracks.importing import Options, as_text, import_tracks, picture_of

    request = Request(args.axes, args.columns, not args.differences)
    known = Known(args.fps, args.position_unit, args.velocity_unit, args.units)
    summary = import_tracks(args.files, args.out, Options(request, known, args.view, args.smooth))
    for warning in summary["warnings"]:
        print(f"warning: {warning}", file=sys.stderr)
    wrote = f"wrote {args.out} and {picture_of(args.out)}"
    print(json.dumps(summary) if args.json else f"{as_text(summary)}\n{wrote}")
    return 0
