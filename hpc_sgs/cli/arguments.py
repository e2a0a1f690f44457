"""Options that several commands share."""

import argparse
import math
import operator
import re
from collections.abc import Callable
from pathlib import Path

from hpc_sgs.errors import InputError

_UNITS = {"": 1, "s": 1, "m": 60, "h": 3600, "d": 86400}


def duration(text: str) -> float:
    """Seconds from 90, 90s, 15m, 2h, 1d or [D-]H:MM:SS."""
    seconds = math.nan
    if match := re.fullmatch(r"(\d+\.?\d*|\.\d+)([smhd]?)", text.strip()):
        seconds = float(match[1]) * _UNITS[match[2]]
    elif match := re.fullmatch(r"(?:(\d+)-)?(\d+):([0-5]\d):([0-5]\d)", text.strip()):
        seconds = sum(int(match[i] or 0) * _UNITS[unit] for i, unit in enumerate("dhms", 1))
    if not seconds > 0:
        raise argparse.ArgumentTypeError(f"expected a time such as 90s, 15m, 2h or 1:30:00: {text}")
    return seconds


def positive(text: str) -> int:
    if not text.isdecimal() or not int(text):
        raise argparse.ArgumentTypeError(f"expected a whole number above 0: {text}")
    return int(text)


def natural(text: str) -> int:
    if not text.isdecimal():
        raise argparse.ArgumentTypeError(f"expected a whole number from 0: {text}")
    return int(text)


def _number(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        return math.nan


def number_in(low: float, high: float) -> Callable[[str], float]:
    def parse(text: str) -> float:
        if not low <= _number(text) <= high:
            raise argparse.ArgumentTypeError(f"expected a number from {low:g} to {high:g}: {text}")
        return float(text)

    return parse


def numbers(text: str) -> tuple[float, ...]:
    """Those between its commas, or none unless all are finite."""
    found = tuple(map(_number, text.split(",")))
    return found if all(map(math.isfinite, found)) else ()


def _ends(text: str) -> tuple[float, ...]:
    ends = numbers(text)
    if len(ends) not in (4, 6) or not all(map(operator.lt, ends[::2], ends[1::2])):
        raise argparse.ArgumentTypeError(
            f"expected the low and the high end of each axis, such as 0,40,0,25: {text}"
        )
    return ends


def add_view(parser: argparse.ArgumentParser, meaning: str) -> None:
    allow_negative_lists(parser)
    parser.add_argument("--view", type=_ends, metavar="X0,X1,Y0,Y1[,Z0,Z1]", help=meaning)


def allow_negative_lists(parser: argparse.ArgumentParser) -> None:
    """Otherwise argparse takes "-5,5" for an option."""
    parser._negative_number_matcher = re.compile(r"-\.?\d")


def only_one_rank(command: str) -> None:
    from hpc_sgs.parallel.world import launched

    if launched()[0] > 1:
        raise InputError(f"run `hpc-sgs {command}` without mpirun")


def folder(text: str) -> Path:
    # An unset shell variable would otherwise mean the current folder.
    if not text.strip():
        raise argparse.ArgumentTypeError("the folder's name is empty")
    return Path(text)


def add_out(parser: argparse.ArgumentParser, meaning: str) -> None:
    parser.add_argument("--out", type=folder, required=True, metavar="DIR", help=meaning)


def add_set(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--set",
        action="append",
        default=[],
        metavar="KEY=VALUE",
        help="change a setting, as in train.iterations=50; may be repeated",
    )


def add_config(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("config", type=Path, metavar="CONFIG", help="a YAML file of settings")
    add_set(parser)


def add_max_time(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--max-time",
        type=duration,
        metavar="TIME",
        help="stop at a checkpoint before this much time has passed: 90s, 15m, 2h or 1:30:00",
    )
