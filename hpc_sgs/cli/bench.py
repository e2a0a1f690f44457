"""`hpc-sgs bench`."""

import argparse
import itertools
import json
from collections.abc import Iterator

from hpc_sgs.errors import InputError

_COMMON = ("window", "langevin", "chain", "les", "dns", "ranks", "growth")
_PARTS: dict[int | str, tuple[str, ...]] = {
    2: (*_COMMON, "startup", "tracks"),
    3: (*_COMMON, "turnover"),
    "channel": ("window", "les", "dns", "ranks", "growth"),
}
# What a part also measures, which is timed on the 2D flow alone.
_BESIDES: dict[tuple[int | str, str], str] = {
    (2, "dns"): "recording",
    (2, "ranks"): "training_ranks",
    (2, "growth"): "dataset_growth",
}
# The task that another code is given, where that is not the window's sampling.
_PEER_TASKS = {(flow, part): part for flow in (3, "channel") for part in ("window", "dns")}
_PRECISIONS, _SAMPLINGS = ("float64", "float32"), ("steps", "stages")
# The paper's flow is timed as the paper ran it.
_USUAL: dict[int | str, tuple[tuple[str, ...], str]] = {2: (_SAMPLINGS, "float64")}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parts = [*dict.fromkeys(_PARTS[2] + _PARTS[3])]
    parser.add_argument("part", nargs="?", choices=parts, help="default: all, in a few minutes")
    parser.add_argument("--dimensions", type=int, choices=(2, 3), help="default: 2")
    parser.add_argument("--channel", action="store_true", help="time a channel, not a periodic box")
    parser.add_argument("--precision", choices=_PRECISIONS, help="default: both")
    parser.add_argument(
        "--sampling", choices=_SAMPLINGS, help="of the window; default: both, or in 3D steps"
    )
    parser.add_argument(
        "--against",
        metavar="COMMAND",
        help="another code, which prints its seconds. It is run as `COMMAND PRECISION WHAT`, where "
        "WHAT is the sampling of a 2D window, or in 3D `window` or `dns`",
    )
    parser.add_argument(
        "--json",
        action="store_true",
        help="print the figures by name, or the bare figures if there is only one benchmark",
    )


def _measure(
    d: int | str, part: str, args: argparse.Namespace
) -> Iterator[tuple[str, dict[str, float]]]:
    from hpc_sgs.bench import processes, single

    precisions = [args.precision] if args.precision else _PRECISIONS
    usual_samplings, usual_precision = _USUAL.get(d, (("steps",), "float32"))
    if part == "window":
        samplings = [args.sampling] if args.sampling else usual_samplings
        for precision, sampling in itertools.product(precisions, samplings):
            peer = args.against, _PEER_TASKS.get((d, part), sampling)
            yield f"window, {precision}, {sampling}", single.window(d, precision, sampling, *peer)
    elif part in ("ranks", "growth"):
        timed = processes.dns_ranks if part == "ranks" else processes.growth
        yield from timed(d, args.precision or usual_precision)
    elif part in ("startup", "tracks"):
        yield from getattr(processes, part)()
    elif part == "turnover":
        from hpc_sgs.bench.turnover import turnover

        yield from turnover(args.precision or "float32")
    elif part == "dns":
        against = args.against if (d, part) in _PEER_TASKS else None
        yield from ((f"DNS step, {each}", single.dns_step(d, each, against)) for each in precisions)
    else:
        name, measure = {
            "langevin": ("Langevin window", single.langevin),
            "chain": ("link of a chain", single.chain),
            "les": ("LES step", single.les_step),
        }[part]
        yield from ((f"{name}, {each}", measure(d, each)) for each in precisions)
    if (d, part) in _BESIDES:
        yield from getattr(processes, _BESIDES[d, part])()


def run(args: argparse.Namespace) -> int:
    from hpc_sgs.parallel.world import World

    if World.current().size > 1:
        raise InputError("run `hpc-sgs bench` without mpirun: it starts its own ranks")
    flow, results = "channel" if args.channel else args.dimensions or 2, {}
    if args.channel and args.dimensions == 2:
        raise InputError("a channel has three dimensions, so leave out --dimensions 2")
    if args.channel and args.part not in (None, *_PARTS[flow]):
        raise InputError(f"with --channel, the parts are {', '.join(_PARTS[flow])}")
    for part in [args.part] if args.part else _PARTS[flow]:
        for name, figures in _measure(flow, part, args):
            results[name] = figures
            if not args.json:
                cells = (f"{key.replace('_', ' ')} {value:.3g}" for key, value in figures.items())
                print(f"{name:30}", ", ".join(cells), flush=True)
    if args.json:
        print(json.dumps(figures if len(results) == 1 else results))
    return 0
