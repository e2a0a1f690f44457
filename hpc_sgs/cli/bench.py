"""`hpc-sgs bench`."""

import argparse
import itertools
import json
from collections.abc import Iterator

from hpc_sgs.errors import InputError

_PARTS = ("window", "langevin", "les", "dns", "ranks", "growth", "startup", "tracks")
_PRECISIONS, _SAMPLINGS = ("float64", "float32"), ("steps", "stages")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("part", nargs="?", choices=_PARTS, help="default: all, in a few minutes")
    parser.add_argument("--precision", choices=_PRECISIONS, help="default: both")
    parser.add_argument("--sampling", choices=_SAMPLINGS, help="of the window; default: both")
    parser.add_argument(
        "--against",
        metavar="COMMAND",
        help="another code's window, run as `COMMAND PRECISION SAMPLING`; it prints its seconds",
    )
    parser.add_argument(
        "--json",
        action="store_true",
        help="print the figures by name, or the bare figures if there is only one benchmark",
    )


def _measure(part: str, args: argparse.Namespace) -> Iterator[tuple[str, dict[str, float]]]:
    from hpc_sgs.bench import processes, single

    precisions = [args.precision] if args.precision else _PRECISIONS
    if part == "window":
        for pair in itertools.product(precisions, [args.sampling] if args.sampling else _SAMPLINGS):
            yield "window, {}, {}".format(*pair), single.window(*pair, args.against)
    elif part in ("ranks", "growth", "startup", "tracks"):
        yield from getattr(processes, part)()
    else:
        name, measure = {
            "langevin": ("Langevin window", single.langevin),
            "les": ("LES step", single.les_step),
            "dns": ("DNS step", single.dns_step),
        }[part]
        for precision in precisions:
            yield f"{name}, {precision}", measure(precision)
        if part == "dns":
            yield "recording", single.recording()


def run(args: argparse.Namespace) -> int:
    from hpc_sgs.parallel.world import World

    if World.current().size > 1:
        raise InputError("run `hpc-sgs bench` without mpirun: it starts its own ranks")
    results = {}
    for part in [args.part] if args.part else _PARTS:
        for name, figures in _measure(part, args):
            results[name] = figures
            if not args.json:
                cells = (f"{key.replace('_', ' ')} {value:.3g}" for key, value in figures.items())
                print(f"{name:27}", ", ".join(cells), flush=True)
    if args.json:
        print(json.dumps(figures if len(results) == 1 else results))
    return 0
