"""`hpc-sgs import-tracks`."""

import argparse
import json
import sys
from pathlib import Path

from hpc_sgs.cli.arguments import add_view, number_in, numbers, only_one_rank
from hpc_sgs.errors import InputError

_ROLES = ("track", "frame", "t", "x", "y", "z", "vx", "vy", "vz")


def _axes(text: str) -> tuple[str, ...]:
    names = tuple(name.strip() for name in text.lower().split(","))
    if len(names) < 2 or len(set(names) & set("xyz")) != len(names):
        raise argparse.ArgumentTypeError(f"expected two or all of x, y and z, such as x,z: {text}")
    return names


def _columns(text: str) -> dict[str, str]:
    pairs = [[word.strip() for word in item.split("=", 1)] for item in text.split(",")]
    if not all(len(pair) == 2 and pair[0].lower() in _ROLES and pair[1] for pair in pairs):
        raise argparse.ArgumentTypeError(
            f"expected ROLE=NAME,... with roles among {', '.join(_ROLES)}: {text}"
        )
    return {role.lower(): name for role, name in pairs}


def _periods(text: str) -> tuple[float, ...]:
    if not any(periods := numbers(text)) or min(periods) < 0:
        raise argparse.ArgumentTypeError(
            f"expected the side of the box, or one for each axis with 0 where it has walls: {text}"
        )
    return periods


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
        help="CSV, TSV, Parquet, NetCDF or MATLAB files, or those of trackpy, TrackMate, "
        "flowtracks, OpenPTV, MyPTV, Tecplot or LAMMPS; or a folder of numbered files",
    )
    add("--out", type=Path, required=True, metavar="FILE", help="such as tracks.h5")
    add("--fps", type=number_in(1e-12, 1e12), help="frames in a second")
    add("--dimensions", type=int, choices=(2, 3), default=2, help="3 keeps z too; default: 2")
    add("--axes", type=_axes, help="two axes of 3D data, or the order of all three; default: x,y")
    add(
        "--y-points",
        choices=("up", "down"),
        help="in the file; down, as in an image, is turned up. Default: as its format has it",
    )
    add_view(parser, "keep only this field of view, in the file's own numbers")
    add(
        "--period",
        type=_periods,
        metavar="L[,LY[,LZ]]",
        help="fold the tracks into a periodic box with this side, in the file's own numbers; "
        "0 for an axis that is not periodic",
    )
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
    add("--variable", metavar="NAME", help="the variable of a MATLAB file that holds the tracks")
    add("--resample", action="store_true", help="interpolate uneven times to evenly spaced ones")
    add("--drop-specks", action="store_true", help="leave out the tracks that never move")
    add("--differences", action="store_true", help="take the velocities from the positions")
    add("--smooth", type=_window, default=5, metavar="N", help="frames in a derivative; default: 5")
    add("--keep-mislinks", action="store_true", help="count the jumps, but don't cut the tracks")
    add("--json", action="store_true", help="print the summary as JSON")


def run(args: argparse.Namespace) -> int:
    only_one_rank("import-tracks")
    axes = args.axes or ("x", "y", "z")[: args.dimensions]
    for option, given, each in (("--axes", axes, 1), ("--view", args.view, 2)):
        if given and len(given) != each * args.dimensions:
            raise InputError(
                f"{option} has {len(given)} entries, and {args.dimensions} dimensions need "
                f"{each * args.dimensions}. Change it, or give --dimensions {len(given) // each}."
            )
    if args.period and len(args.period) not in (1, args.dimensions):
        raise InputError(
            f"--period has {len(args.period)} entries. Give one, or one for each of the "
            f"{args.dimensions} dimensions."
        )

    from hpc_sgs.data.tracks.calibration import Known
    from hpc_sgs.data.tracks.formats.points import Request
    from hpc_sgs.data.tracks.importing import Options, import_tracks, picture_of
    from hpc_sgs.data.tracks.summary import as_text

    request = Request(axes, args.columns, not args.differences, variable=args.variable)
    y_points_down = args.y_points == "down" if args.y_points else None
    known = Known(args.fps, args.position_unit, args.velocity_unit, args.units, y_points_down)
    options = Options(
        request,
        known,
        args.view,
        args.smooth,
        args.keep_mislinks,
        args.period,
        args.resample,
        args.drop_specks,
    )
    summary = import_tracks(args.files, args.out, options)
    for warning in summary["warnings"]:
        print(f"warning: {warning}", file=sys.stderr)
    wrote = f"wrote {args.out} and {picture_of(args.out)}; next, `hpc-sgs propose-config`"
    print(json.dumps(summary) if args.json else f"{as_text(summary)}\n{wrote}")
    return 0
