"""From the rows of files to recordings: linked points in the order of track and frame."""

import re
from collections import Counter, defaultdict
from collections.abc import Hashable, Iterator, Sequence

import numpy as np

from hpc_sgs.data.tracks.clock import between_frames, frame_duration, number_frames
from hpc_sgs.data.tracks.fillers import fillers, held
from hpc_sgs.data.tracks.formats.points import Points, check_alike, joined, merged
from hpc_sgs.data.tracks.resampling import resample
from hpc_sgs.errors import InputError
from hpc_sgs.physics import Array

_ROWS_COMPARED = 1_000_000
_PROCESS = re.compile(r"(?<![a-z])(rank|proc|processor|process|cpu)[-_.]?\d+", re.I)


def recordings(parts: list[Points]) -> list[Points]:
    """Files are parts of one recording, unless two have the same track in the same frame."""
    check_alike(parts)
    if len(parts) == 1:
        return parts
    if not len(clashes := _clashes(parts)):
        return [merged(parts)]
    names = [_PROCESS.sub("", str(part.paths[0])) for part in parts]
    if all(names[a] == names[b] for a, b in clashes) and len(set(names)) < len(names):
        _number_tracks_by_process(parts)
        return [merged(parts)]
    apart = [
        labels for labels in _groupings(parts) if all(labels[a] != labels[b] for a, b in clashes)
    ]
    groups = defaultdict(list)
    for label, part in zip(min(apart, key=lambda labels: len(set(labels))), parts, strict=True):
        groups[label].append(part)
    return [merged(group) for group in groups.values()]


def _clashes(parts: list[Points]) -> Array:
    """Pairs of parts with a track and a frame in common.

    A few identical rows don't count, as restarts and the halos of processes repeat some.
    """
    clock = "frame" if "frame" in parts[0].columns else "t"
    every, pieces = sum(map(len, parts)) // _ROWS_COMPARED + 1, []
    for k, part in enumerate(parts):
        track = part.columns["track"]
        ids = np.unique(track[track >= 0])
        rows = np.flatnonzero((track >= 0) & ((track % every == 0) | (len(ids) < 10 * every)))
        piece = {name: part.columns[name][rows] for name in ("track", clock, "x0")}
        pieces.append(piece | {"part": np.full(len(rows), k)})
    columns = joined(pieces)
    order = np.lexsort((columns[clock], columns["track"]))
    track, time, x, owner = (columns[name][order] for name in ("track", clock, "x0", "part"))
    rows = np.flatnonzero((np.diff(track) == 0) & (np.diff(time) == 0) & (np.diff(owner) != 0))
    repeated = np.bincount(owner[rows + 1], minlength=len(parts))
    is_copy = repeated > 0.9 * np.bincount(owner, minlength=len(parts))
    rows = rows[(np.abs(x[rows] - x[rows + 1]) > 0) | is_copy[owner[rows + 1]]]
    return np.unique(np.column_stack([owner[rows], owner[rows + 1]]), axis=0)


def _groupings(parts: list[Points]) -> Iterator[Sequence[Hashable]]:
    """The ways in which names may tell recordings apart: by folder, by a number, or each alone."""
    paths = [part.paths[0] for part in parts]
    yield range(len(parts))
    yield [_PROCESS.sub("", str(path)) for path in paths]
    if len({path.parent for path in paths}) > 1:
        yield [path.parent for path in paths]
    numbers = [re.findall(r"\d+", str(path)) for path in paths]
    for k in range(min(map(len, numbers))):
        yield [each[k] for each in numbers]


def _number_tracks_by_process(parts: list[Points]) -> None:
    """Where each process counts its own particles."""
    processes = [str([m[0] for m in _PROCESS.finditer(str(part.paths[0]))]) for part in parts]
    names, numbers = np.unique(processes, return_inverse=True)
    for part, number in zip(parts, numbers, strict=True):
        part.columns["track"] = part.columns["track"] * len(names) + number


def drop(points: Points, unwanted: Array, cause: str, dropped: Counter[str]) -> None:
    if count := int(unwanted.sum()):
        dropped[cause] += count
        points.take(~unwanted)


def put_in_order(
    points: Points, dropped: Counter[str], to_even_times: bool = False
) -> tuple[int, float | None]:
    """Drop what can't be used, sort, and leave whole `frame` numbers from 0 in place of times.

    Gives how many of the file's frames one step now is, and its duration if the file has times.
    """
    columns = points.columns
    if points.units.get("t") == "frame":
        columns.setdefault("frame", columns.pop("t"))
    _keep_usable_components(points)
    clock = "t" if "t" in columns and (to_even_times or "frame" not in columns) else "frame"
    if not (linked := columns["track"] >= 0).any():
        raise InputError(f"{points.paths[0]} has no tracks: every point in it is unlinked")
    drop(points, ~linked, "unlinked", dropped)
    placed = np.all([np.isfinite(columns[x]) for x in points.names_of("x")], 0)
    if not placed.any():
        raise InputError(f"{points.paths[0]} has no usable sample: no point has a position")
    drop(points, ~placed, "with no position", dropped)
    points.take(np.lexsort((columns[clock], columns["track"])))
    _drop_fillers(points, dropped)
    _refuse(points, ~np.isfinite(columns[clock]), "the frame or time is missing")
    for name in {"track", "frame"} & {"track", clock}:
        whole = (columns[name] == np.rint(columns[name])) & (np.abs(columns[name]) < 2**53)
        advice = ". If that column is a time, name it with --columns t=NAME" * (name == "frame")
        _refuse(points, ~whole, f"the {name} is not a whole number of at most 15 digits{advice}")
    drop(points, _written_twice(points, clock), "written twice", dropped)
    frozen = held(points.vectors("x"), columns["track"], columns[clock])
    drop(points, frozen, "with a frozen position", dropped)
    if to_even_times:
        resample(points)
    else:
        drop(points, between_frames(points), "between two frames", dropped)
    stride, duration = number_frames(points)
    track, frame = columns["track"], columns["frame"]
    if len(twice := np.flatnonzero((track[1:] == track[:-1]) & (frame[1:] == frame[:-1]))):
        raise InputError(
            f"{points.place(twice[0] + 1)}: this track is already in this frame, at "
            f"{points.place(twice[0])}. A track must not split or merge, times need digits enough "
            "to tell the frames apart, and each recording needs a file of its own."
        )
    steps = np.flatnonzero(track[1:] == track[:-1]) + 1
    if "t" in columns:
        along_tracks = frame_duration(points, steps)
        duration = duration or along_tracks
        del columns["t"]
    _cut_between_files(points, steps)
    del columns["line"], columns["source"]
    return stride, duration


def _drop_fillers(points: Points, dropped: Counter[str]) -> None:
    for vector, meaning in (("x", "position"), ("v", "velocity")):
        if not points.names_of(vector):
            continue
        unwanted = np.zeros(len(points), bool)
        for filler, rows in fillers(points.vectors(vector), points.columns["track"], vector == "x"):
            dropped[f"with the filler {filler} for a {meaning}"] += int(rows.sum())
            unwanted |= rows
        if unwanted.any():
            points.take(~unwanted)


def _written_twice(points: Points, clock: str) -> Array:
    columns, same = points.columns, np.ones(len(points) - 1, bool)
    for name in ("track", clock, *points.names_of("x")):
        same &= columns[name][1:] == columns[name][:-1]
    return np.append(False, same)


def _keep_usable_components(points: Points) -> None:
    """In 2D there may be a velocity along the first axis alone. 3D needs all three."""
    columns = points.columns
    for name in points.names_of("v")[1:]:
        if np.isnan(columns[name]).all():
            del columns[name]
    if "x2" in columns and 0 < len(given := points.names_of("v")) < 3:
        points.notes.append(
            f"the file has {len(given)} of the velocity's 3 components, so all come from "
            "differences. If it has the others, name them as in --columns vz=NAME."
        )
        for name in given:
            del columns[name]


def _refuse(points: Points, wrong: Array, cause: str) -> None:
    if wrong.any():
        raise InputError(f"{points.place(int(wrong.argmax()))}: {cause}")


def _cut_between_files(points: Points, steps: Array) -> None:
    """Where the next file gives the same numbers to other particles, the tracks would jump."""
    columns = points.columns
    if not (crosses := columns["source"][steps] != columns["source"][steps - 1]).any():
        return
    moved = np.hypot.reduce(
        [columns[x][steps] - columns[x][steps - 1] for x in points.names_of("x")]
    )
    if not crosses.all() and np.median(moved[crosses]) > 3 * np.quantile(moved[~crosses], 0.9):
        begins = np.ones(len(points))
        begins[steps[~crosses]] = 0
        columns["track"] = np.cumsum(begins)
