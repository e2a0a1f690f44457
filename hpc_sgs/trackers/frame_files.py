"""Tables of one frame each, whose number is in the file's name."""

import re
from collections import defaultdict
from pathlib import Path

import numpy as np

from hpc_sgs.errors import InputError
from hpc_sgs.trackers.points import Points, check_alike, merged

# A time as in t0.25 or cloud_0.25, but not a camera and a frame as in cam1.0025.
_NUMBER = re.compile(r"((?<![a-su-zA-SU-Z0-9])[0-9]+\.[0-9]+|[0-9]+)")


def series_in(folder: Path) -> list[Path]:
    """The folder's files whose names differ only in numbers, if there is just one such series."""
    by_pattern = defaultdict(list)
    for path in folder.iterdir():
        if path.is_file() and not path.name.startswith("."):
            by_pattern[_NUMBER.sub("#", path.name)].append(path)
    series = [paths for paths in by_pattern.values() if len(paths) > 1]
    return series[0] if len(series) == 1 else []


def timed_by_names(parts: list[Points]) -> list[Points]:
    """The last number that changes is the frame. Other differences tell recordings apart."""
    check_alike(parts)
    # From the end, with the numbers at the odd places.
    pieces = [_NUMBER.split(str(part.paths[0]))[::-1] for part in parts]
    changing = [k for k in range(1, min(map(len, pieces)), 2) if len({p[k] for p in pieces}) > 1]
    recordings: dict[tuple[str, ...], dict[float, Points]] = defaultdict(dict)
    for part, piece in zip(parts, pieces, strict=True) if changing else ():
        k = changing[0]
        other = recordings[(*piece[:k], *piece[k + 1 :])].setdefault(float(piece[k]), part)
        if other is not part:
            raise InputError(f"{other.paths[0]} and {part.paths[0]} are the same frame")
    if not any(len(frames) > 1 for frames in recordings.values()):
        raise InputError(
            f"{parts[0].paths[0]} has no column for the frame or the time, and the files' names "
            "don't differ in just one number, as frame_1.csv and frame_2.csv do. Rename the files, "
            "or if there is such a column, name it with --columns frame=NAME."
        )
    clock = "t" if any("." in piece[changing[0]] for piece in pieces) else "frame"
    for frames in recordings.values():
        for number, part in frames.items():
            part.columns[clock] = np.full(len(part), number)
            part.understood += f", {clock} from the file's name"
    return [merged(list(frames.values())) for frames in recordings.values()]
