"""The option --view, in two or three dimensions."""

import argparse
import math

from hpc_sgs.cli.arguments import allow_negative_lists


def _ends(text: str) -> tuple[float, ...]:
    try:
        ends = tuple(map(float, text.split(",")))
    except ValueError:
        ends = ()
    spans = zip(ends[::2], ends[1::2], strict=False)
    if len(ends) not in (4, 6) or not all(-math.inf < low < high < math.inf for low, high in spans):
        raise argparse.ArgumentTypeError(
            f"expected the low and the high end of each axis, such as 0,40,0,25: {text}"
        )
    return ends


def add_view(parser: argparse.ArgumentParser, meaning: str) -> None:
    allow_negative_lists(parser)
    parser.add_argument("--view", type=_ends, metavar="X0,X1,Y0,Y1[,Z0,Z1]", help=meaning)
