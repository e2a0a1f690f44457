"""`hpc-sgs import-flow`."""

import argparse
import json
import re
import sys
from pathlib import Path
from typing import Any

from hpc_sgs.cli.arguments import add_out, allow_negative_lists, natural, number_in, positive
from hpc_sgs.errors import InputError


def _names(text: str) -> tuple[str, ...]:
    names = tuple(name.strip() for name in text.split(","))
    if not all(names) or len(set(names)) < len(names):
        raise argparse.ArgumentTypeError(f"expected one name, or one for each component: {text}")
    return names


def _axes(text: str) -> str:
    words = [word.strip() for word in text.lower().split(",")] if "," in text else text.lower()
    long = {"sample": "s", "trajectory": "s", "time": "t", "component": "c"}
    axes = [long.get(word, word) for word in words]
    named = [axis for axis in axes if axis != "1"]
    if len({*named} & {*"xyz"}) < 2 or len({*named} & {*"stcxyz"}) < len(named):
        raise argparse.ArgumentTypeError(
            f"expected x, y and any of z, t, c and s, once each, such as t,z,y,x,c: {text}"
        )
    return "".join(axes)


def _falling(text: str) -> str:
    if not re.fullmatch(r"[xyz](,?[xyz])*", letters := text.lower().replace(" ", "")):
        raise argparse.ArgumentTypeError(f"expected any of x, y and z, such as y or y,z: {text}")
    return letters.replace(",", "")


def _corner(text: str) -> tuple[float, ...]:
    return tuple(map(number_in(-1e15, 1e15), text.split(",")))


def _shape(text: str) -> tuple[int, ...]:
    return tuple(positive(word.strip()) for word in re.split("[,x]", text.strip("() ")))


def _dtype(text: str) -> str:
    if not (found := re.fullmatch(r"([<>]?)(f4|f8|float32|float64)", text.strip())):
        raise argparse.ArgumentTypeError(
            f"expected float32 or float64, or for big-endian numbers '>f4' or '>f8': {text}"
        )
    return (found[1] or "<") + ("f4" if found[2] in ("f4", "float32") else "f8")


def _ranges(text: str) -> list[range]:
    found = [re.fullmatch(r"(\d+)(?:-(\d+))?", word.strip()) for word in text.split(",")]
    ranges = [range(int(k[1]), int(k[2] or k[1]) + 1) if k else range(0) for k in found]
    if not all(ranges):
        raise argparse.ArgumentTypeError(f"expected numbers from 0, such as 3 or 0,7-9: {text}")
    return ranges


def _meshes(text: str) -> list[Any]:
    meshes = [[word.strip() for word in mesh.split("x")] for mesh in text.lower().split(",")]
    # Only a channel may have an odd number, and only between its walls.
    counts = [(k, axis) for mesh in meshes for axis, k in enumerate(mesh)]
    if not all(k.isdecimal() and int(k) and (int(k) % 2 == 0 or axis == 1) for k, axis in counts):
        raise argparse.ArgumentTypeError(
            f"expected even numbers, such as 32,16 or 64x32x32,32x16x16: {text}"
        )
    return [tuple(map(int, mesh)) if mesh[1:] else int(mesh[0]) for mesh in meshes]


def _length(text: str) -> float | tuple[float, ...]:
    sides = tuple(map(number_in(1e-12, 1e12), re.split("[,x]", text)))
    return sides if sides[1:] else sides[0]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    allow_negative_lists(parser)
    add, field = parser.add_argument, parser.add_mutually_exclusive_group().add_argument
    names: dict[str, Any] = {"type": _names, "default": (), "metavar": "NAME,..."}
    add(
        "files",
        type=Path,
        nargs="+",
        metavar="FILE",
        help="from fluidsim, Dedalus, jax-cfd, py2d or CaNS, or any HDF5, NetCDF, .npy, .npz, .mat "
        "or raw binary. Each component may have its own files",
    )
    add_out(parser, "where the dataset and its config.yaml go")
    add(
        "--meshes",
        type=_meshes,
        default=[],
        metavar="N,...",
        help="of the LES, such as 32,16 or 64x32x32; the first trains",
    )
    field("--velocity", **names, help="one array, or one for each component; * is a step's number")
    field("--vorticity", default="", metavar="NAME", help="of a 2D flow, in place of the velocity")
    add("--axes", type=_axes, help="in order, of x, y, z, t(ime), c(omponent), s(ample)")
    add("--falling", type=_falling, metavar="AXIS,...", help="axes whose coordinate falls")
    add("--staggered", choices=("low", "high"), help="the face of a cell that holds its velocity")
    add("--time", default="", metavar="NAME", help="the array or attribute with the times")
    add("--length", type=_length, metavar="L,...", help="the side of the box, or in 3D each side")
    add("--walls", choices=("x", "y", "z"), help="the axis across a channel's walls")
    add("--heights", metavar="FILE", help="or an array, with the coordinates across the walls")
    add("--wall-velocity", type=number_in(-1e15, 1e15), metavar="U", help="in a moving frame")
    add("--stretch", type=number_in(0, 5), metavar="GAMMA", help="of a channel's LES meshes")
    add("--positions", **names, help="of particles")
    add("--particle-velocity", **names, help="of the same particles")
    add("--corner", type=_corner, metavar="X,...", help="of the box, in the particles' coordinates")
    add(
        "--leave-out",
        type=_ranges,
        default=[],
        metavar="K,K-K,...",
        help="snapshots to omit, counted from 0 through the files in the order of their names",
    )
    add("--shape", type=_shape, metavar="N,...", help="of a raw binary, with the fastest axis last")
    add("--dtype", type=_dtype, help="of a raw binary: float32, float64, '>f4' or '>f8'")
    add("--offset", type=natural, metavar="BYTES", help="before the array in a raw binary")
    add("--json", action="store_true", help="print the summary as JSON")


def run(args: argparse.Namespace) -> int:
    if bool(args.positions) != bool(args.particle_velocity):
        raise InputError("particles need both --positions and --particle-velocity")
    if args.vorticity and args.staggered:
        raise InputError("--staggered is for a velocity, not for --vorticity")
    if args.corner and not args.positions:
        raise InputError("--corner only places particles, so it needs --positions")
    if not args.shape and (args.dtype or args.offset is not None):
        raise InputError("--dtype and --offset are for a raw binary, which needs --shape too")
    if args.offset is not None and not args.dtype:
        raise InputError("with --offset the file's size can't tell the precision, so give --dtype")

    from hpc_sgs.cli.progress import progress_for
    from hpc_sgs.data.flows.importing import PICTURE, import_flow
    from hpc_sgs.data.flows.layout import Raw, Request
    from hpc_sgs.data.flows.summary import as_text
    from hpc_sgs.job.job import Silent
    from hpc_sgs.parallel.world import World

    world = World.current()
    args.raw = args.shape and Raw(args.shape, args.dtype or "", args.offset)
    given = {name: value for name in Request._fields if (value := getattr(args, name))}
    progress = progress_for(sys.stdout) if world.is_root and not args.json else Silent()
    request = Request(**given | {"stretch": args.stretch})
    summary = import_flow(
        args.files, args.out, request, args.meshes, args.leave_out, world, progress
    )
    if world.is_root:
        for warning in summary["warnings"]:
            print(f"warning: {warning}", file=sys.stderr)
        config = args.out / "config.yaml"
        step = f"give what is still needed in {config}, then " * bool(summary["missing"])
        ending = f"see {args.out / PICTURE}; {step}run `hpc-sgs run {config} --out RUN`"
        print(json.dumps(summary) if args.json else f"{as_text(summary)}\n{ending}")
    return 0
