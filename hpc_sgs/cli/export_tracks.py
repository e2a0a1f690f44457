"""`hpc-sgs export-tracks`."""

import argparse
from pathlib import Path

from hpc_sgs.cli.arguments import add_view, folder, natural, number_in, only_one_rank, positive


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("folder", type=folder, metavar="RUN", help="a run folder whose DNS is done")
    add("--out", type=Path, required=True, metavar="FILE", help="a new CSV file")
    add("--run", type=natural, default=0, dest="number", metavar="N", help="DNS run; default: 0")
    add("--bursts", type=positive, default=200, metavar="N", help="spread evenly; default: 200")
    add("--burst-frames", type=positive, default=5, metavar="N", help="in each; default: 5")
    for option, low, high, default, meaning in (
        ("--noise", 0, 10, 0, "on velocities and positions, as a fraction of the rms velocity"),
        ("--keep", 1e-9, 1, 1, "of the particles that are tracked"),
        ("--breaks", 0, 0.99, 0, "of the points that are lost, each of which ends its track"),
    ):
        add(option, type=number_in(low, high), default=default, metavar="FRACTION", help=meaning)
    add_view(parser, "the part of the box that is seen")
    kind = parser.add_mutually_exclusive_group()
    for option, count, meaning in (
        ("--one-component", 1, "write only the velocity along x"),
        ("--positions-only", 0, "write no velocities"),
    ):
        kind.add_argument(
            option, action="store_const", const=count, default=3, dest="components", help=meaning
        )
    add("--seed", type=natural, default=0, metavar="N", help="fixes the noise and the losses")


def run(args: argparse.Namespace) -> int:
    only_one_rank("export-tracks")

    from hpc_sgs.data.tracks.exporting import Camera, export_tracks

    given = {name: getattr(args, name) for name in Camera.__annotations__ if name != "run"}
    print(export_tracks(args.folder, args.out, Camera(run=args.number, **given)), end="")
    return 0
