"""Tables of one frame each, whose number is in the file's name."""

import itertools
import re
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from hpc_sgs.data.tracks.formats.points import Points, check_alike, merged
from hpc_sgs.errors import InputError

# A time as in t0.25 or cloud_0.25, but not a camera and a frame as in cam1.0025.
_NUMBER = re.compile(r"((?<![a-su-zA-SU-Z0-9])[0-9]+\.[0-9]+|[0-9]+)")
_WHOLE_NUMBER = re.compile(r"([0-9]+)")
_PAIRS_COMPARED = 40


class _Reading(NamedTuple):
    """One number of the names taken for the clock."""

    clock: str
    series: list[list[tuple[float, Points]]]  # of files that differ in nothing else, in order


def series_in(folder: Path) -> list[Path]:
    """The files whose names differ only in numbers, if there is just one such series.

    It may be spread over folders, such as one for each step or for each process.
    """
    for depth in ("*", "*/*", "*/*/*"):
        by_pattern = defaultdict(list)
        for path in folder.glob(depth):
            name = path.relative_to(folder)
            if path.is_file() and not any(part.startswith(".") for part in name.parts):
                by_pattern[_NUMBER.sub("#", str(name))].append(path)
        if series := [paths for paths in by_pattern.values() if len(paths) > 1]:
            return series[0] if len(series) == 1 else []
    return []


def timed_by_names(parts: list[Points]) -> list[Points]:
    """The frame is the last number along which tracks go on. Others count runs or processes."""
    check_alike(parts)
    readings = [each for each in _readings(parts) if any(len(files) > 1 for files in each.series)]
    if not readings:
        raise InputError(
            f"{parts[0].paths[0]} has no column for the frame or the time, and the files' names "
            "don't differ in just one number, as frame_1.csv and frame_2.csv do. Rename the files, "
            "or if there is such a column, name it with --columns frame=NAME."
        )
    scores = [_continuity(reading) for reading in readings]
    chosen = next(
        r for r, score in zip(readings, scores, strict=True) if score >= 0.7 * max(scores)
    )
    for files in chosen.series:
        for (number, part), (later, other) in itertools.pairwise(files):
            if number == later:
                raise InputError(f"{part.paths[0]} and {other.paths[0]} are the same frame")
        for number, part in files:
            part.columns[chosen.clock] = np.full(len(part), number)
            part.understood += f", {chosen.clock} from the file's name"
    return [merged([part for _, part in files]) for files in chosen.series]


def _readings(parts: list[Points]) -> Iterator[_Reading]:
    """The last numbers first. Then 12.3 as two numbers, such as a step and a process."""
    for pattern in (_NUMBER, _WHOLE_NUMBER):
        # From the end, with the numbers at the odd places.
        pieces = [pattern.split(str(part.paths[0]))[::-1] for part in parts]
        for k in range(1, min(map(len, pieces)), 2):
            series = defaultdict(list)
            for part, piece in zip(parts, pieces, strict=True):
                series[(*piece[:k], *piece[k + 1 :])].append((float(piece[k]), part))
            clock = "t" if any("." in piece[k] for piece in pieces) else "frame"
            yield _Reading(clock, [sorted(each, key=lambda f: f[0]) for each in series.values()])


def _continuity(reading: _Reading) -> float:
    """The fraction of the particles that the next file has too, and that have moved a little."""
    pairs = [(a, b) for files in reading.series for (_, a), (_, b) in itertools.pairwise(files)]
    fractions = []
    for k in np.random.default_rng(0).permutation(len(pairs))[:_PAIRS_COMPARED]:
        one, other = pairs[k]
        tracks = one.columns["track"], other.columns["track"]
        _, here, there = np.intersect1d(*tracks, return_indices=True)
        moved = np.linalg.norm(one.vectors("x", here) - other.vectors("x", there), axis=1)
        spread = np.linalg.norm(np.nan_to_num(one.vectors("x")).std(0))
        # Frames far apart still have their tracks in common, and processes don't.
        fractions.append(np.where(moved < 0.3 * spread, 1, 0.05)[moved > 0].sum() / len(one))
    return float(np.mean(fractions))
