"""From the rows of files to recordings: linked points in the order of track and frame."""

import itertools
from collections import Counter

import numpy as np

from hpc_sgs.errors import InputError
from hpc_sgs.physics import Array
from hpc_sgs.trackers.points import Points, check_alike, merged

# How far from its frame a time may lie, in frames. Times are often rounded when saved.
_JITTER = 0.3


def recordings(parts: list[Points]) -> list[Points]:
    """Files are parts of one recording, unless two have both tracks and frames in common."""
    first = parts[0]
    check_alike(parts)
    if len(parts) == 1:
        return parts
    clock = "frame" if "frame" in first.columns else "t"
    spans = [(np.fmin.reduce(p.columns[clock]), np.fmax.reduce(p.columns[clock])) for p in parts]
    ids = [np.unique(p.columns["track"][p.columns["track"] >= 0]) for p in parts]
    for a, b in itertools.combinations(range(len(parts)), 2):
        overlap = spans[a][0] <= spans[b][1] and spans[b][0] <= spans[a][1]
        if overlap and np.isin(ids[a], ids[b]).any():
            return parts
    return [merged(parts)]


def drop(points: Points, unwanted: Array, cause: str, dropped: Counter[str]) -> None:
    if count := int(unwanted.sum()):
        dropped[cause] += count
        points.take(~unwanted)


def put_in_order(points: Points, dropped: Counter[str]) -> tuple[int, float | None]:
    """Drop what can't be used, sort, and leave whole `frame` numbers from 0 in place of times.

    Gives how many of the file's frames one step now is, and its duration if the file has times.
    """
    columns = points.columns
    if points.units.get("t") == "frame":
        columns.setdefault("frame", columns.pop("t"))
    _keep_usable_components(points)
    clock = "frame" if "frame" in columns else "t"
    linked = columns["track"] >= 0
    if not linked.any():
        raise InputError(f"{points.paths[0]} has no tracks: every point in it is unlinked")
    _refuse(points, linked & ~np.isfinite(columns[clock]), "the frame or time is missing")
    for name in {"track", "frame"} & columns.keys():
        whole = (columns[name] == np.rint(columns[name])) & (np.abs(columns[name]) < 2**53)
        advice = ". If that column is a time, name it with --columns t=NAME" * (name == "frame")
        cause = f"the {name} is not a whole number of at most 15 digits{advice}"
        _refuse(points, linked & ~whole, cause)
    drop(points, ~linked, "unlinked", dropped)
    stride, duration = _number_frames(points)
    placed = np.all([np.isfinite(columns[x]) for x in points.names_of("x")], 0)
    drop(points, ~placed, "with no position", dropped)
    points.take(np.lexsort((columns["frame"], columns["track"])))
    track, frame = columns["track"], columns["frame"]
    if len(twice := np.flatnonzero((track[1:] == track[:-1]) & (frame[1:] == frame[:-1]))):
        raise InputError(
            f"{points.place(twice[0] + 1)}: this track is already in this frame, at "
            f"{points.place(twice[0])}. A track must not split or merge, times need digits enough "
            "to tell the frames apart, and each recording needs a file of its own."
        )
    steps = np.flatnonzero(track[1:] == track[:-1]) + 1
    if "t" in columns:
        duration = _frame_duration(points, steps)
    _cut_between_files(points, steps)
    del columns["line"], columns["source"]
    return stride, duration


def _keep_usable_components(points: Points) -> None:
    """A plane may have a velocity along its first axis alone. A volume needs all three."""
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


def _number_frames(points: Points) -> tuple[int, float | None]:
    columns, duration = points.columns, None
    if "frame" not in columns:
        columns["frame"], duration = _frames_from_times(points)
        del columns["t"]
    frame = (columns["frame"] - columns["frame"].min()).astype(np.int64)
    stride = int(np.gcd.reduce(frame)) or 1
    columns["frame"] = frame = frame // stride
    return stride, duration


def _frame_duration(points: Points, steps: Array) -> float | None:
    """From the times along tracks, which must keep pace with the frames."""
    time, frame = points.columns.pop("t"), points.columns["frame"]
    steps = steps[frame[steps] == frame[steps - 1] + 1]
    taken = time[steps] - time[steps - 1]
    known = np.isfinite(taken)
    if not taken[known].any():
        return None
    # Times rounded more coarsely than the frames take steps of zero.
    usual = np.median(np.abs(taken[known & (taken != 0)]))
    if (odd := known & ((taken < 0) | (taken > 1.6 * usual))).any():
        raise InputError(
            f"{points.place(steps[odd][0])}: the time advances by {taken[odd][0]:.4g} in this "
            f"frame, and by {usual:.4g} in most. Ignore whichever is wrong, with --columns "
            "frame=none or --columns t=none."
        )
    return float(taken[known].mean())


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


def _frames_from_times(points: Points) -> tuple[Array, float | None]:
    """The frames, and the time between two."""
    times, which = np.unique(points.columns["t"], return_inverse=True)
    distinct = np.diff(times, prepend=-np.inf) > 1e-13 * np.abs(times).max()  # not round-off
    times, which = times[distinct], (np.cumsum(distinct) - 1)[which]
    if len(times) == 1:
        return np.zeros(len(which)), None
    gaps = np.diff(times)
    usual = np.quantile(gaps, 0.25, method="lower")
    single = np.abs(gaps / usual - 1.1) < 2 * _JITTER
    steps = gaps / gaps[single].mean()
    # The pause between two bursts may have any length.
    uneven = (np.abs(steps - np.rint(steps)) > _JITTER) & (steps < 3) | (steps < 0.5)
    if uneven.any():
        later = int(uneven.argmax()) + 1
        raise InputError(
            f"{points.place(int((which == later).argmax()))}: the time {times[later]:.9g} comes "
            f"{gaps[later - 1]:.3g} after the one before, but frames are {usual:.3g} apart. Times "
            "must be evenly spaced, or there must be a column for the frame."
        )
    return np.append(0, np.cumsum(np.rint(steps)))[which], float(gaps[single].mean())
