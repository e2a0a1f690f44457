"""`hpc-sgs import-flow`."""

import argparse
import json
import sys
from pathlib import Path
from typing import Any

from hpc_sgs.cli.arguments import add_out, number_in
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
    if not {*"xy"} <= {*axes} <= {*"stcxyz"} or len({*axes}) < len(axes):
        raise argparse.ArgumentTypeError(
            f"expected x, y and any of z, t, c and s, once each, such as t,z,y,x,c: {text}"
        )
    return "".join(axes)


def _meshes(text: str) -> list[int]:
    words = [word.strip() for word in text.split(",")]
    if not all(word.isdecimal() and int(word) and int(word) % 2 == 0 for word in words):
        raise argparse.ArgumentTypeError(f"expected even numbers, such as 32,16: {text}")
    return [int(word) for word in words]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add, field = parser.add_argument, parser.add_mutually_exclusive_group().add_argument
    names: dict[str, Any] = {"type": _names, "default": (), "metavar": "NAME,..."}
    add(
        "files",
        type=Path,
        nargs="+",
        metavar="FILE",
        help="from fluidsim, Dedalus, jax-cfd or py2d, or any HDF5, NetCDF, .npy, .npz or .mat",
    )
    add_out(parser, "where the dataset and its config.yaml go")
    add("--meshes", type=_meshes, default=[], metavar="N,...", help="of the LES; the first trains")
    field("--velocity", **names, help="one array, or one for each component; * is a step's number")
    field("--vorticity", default="", metavar="NAME", help="of a 2D flow, in place of the velocity")
    add("--axes", type=_axes, help="in order, of x, y, z, t(ime), c(omponent), s(ample)")
    add("--staggered", choices=("low", "high"), help="the face of a cell that holds its velocity")
    add("--time", default="", metavar="NAME", help="the array or attribute with the times")
    add("--length", type=number_in(1e-12, 1e12), help="the side of the box")
    add("--positions", **names, help="of particles")
    add("--particle-velocity", **names, help="of the same particles")
    add("--json", action="store_true", help="print the summary as JSON")


def run(args: argparse.Namespace) -> int:
    if bool(args.positions) != bool(args.particle_velocity):
        raise InputError("particles need both --positions and --particle-velocity")
    if args.vorticity and args.staggered:
        raise InputError("--staggered is for a velocity, not for --vorticity")

    from hpc_sgs.cli.progress import progress_for
    from hpc_sgs.data.flows.importing import PICTURE, import_flow
    from hpc_sgs.data.flows.layout import Request
    from hpc_sgs.data.flows.summary import as_text
    from hpc_sgs.job.job import Silent
    from hpc_sgs.parallel.world import World

    world = World.current()
    given = {name: value for name in Request._fields if (value := getattr(args, name))}
    progress = progress_for(sys.stdout) if world.is_root and not args.json else Silent()
    summary = import_flow(args.files, args.out, Request(**given), args.meshes, world, progress)
    if world.is_root:
        for warning in summary["warnings"]:
            print(f"warning: {warning}", file=sys.stderr)
        config = args.out / "config.yaml"
        step = f"give what is still needed in {config}, then " * bool(summary["missing"])
        ending = f"see {args.out / PICTURE}; {step}run `hpc-sgs run {config} --out RUN`"
        print(json.dumps(summary) if args.json else f"{as_text(summary)}\n{ending}")
    return 0
