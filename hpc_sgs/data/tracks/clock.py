"""From a file's frames and times to evenly spaced frames. Rows are in order of track and time."""

import numpy as np

from hpc_sgs.data.tracks.fillers import lengths, thinned
from hpc_sgs.data.tracks.formats.points import Points
from hpc_sgs.errors import InputError
from hpc_sgs.physics import Array

# How far from its frame a time may lie, in frames. Times are often rounded when saved.
_JITTER = 0.3
# The pause between two bursts is at least this many frames, and may have any length.
_PAUSE = 3
_RESAMPLE = "If the steps do vary, --resample interpolates the tracks to evenly spaced times."


def between_frames(points: Points) -> Array:
    """First and last points written at the moment of a particle's release or removal."""
    columns = points.columns
    time, none = columns["t" if "t" in columns else "frame"], np.zeros(len(points), bool)
    follows = np.diff(columns["track"], prepend=np.nan) == 0
    is_end = ~follows | ~np.roll(follows, -1)
    taken = np.where(follows, np.diff(time, prepend=np.nan), np.nan)
    known = taken[np.isfinite(taken)]
    if not len(known) or not (usual := np.quantile(known, 0.5, method="higher")) > 0:
        return none

    def offset(span: Array) -> Array:
        return np.where(span < _PAUSE * usual, np.abs(span / usual - np.rint(span / usual)), 0)

    off = offset(taken)
    inner = off[~is_end & ~np.roll(is_end, 1)]
    is_steady = len(inner) >= 10 and inner.max() < 1e-4
    allowed = max(2 * inner.max(initial=0), ("t" in columns) * (0.015 if is_steady else 0.1))
    is_whole = np.abs(taken / usual - 1) <= allowed + 1e-9
    if allowed >= 0.5 or is_whole.sum() < 0.6 * len(known):
        return none
    is_exact = off < 1e-9
    sure = ~is_end | is_whole & is_exact | np.roll(is_whole & is_exact, -1)
    frames, rows = np.unique(time[sure & np.isfinite(time)]), np.flatnonzero(~sure)
    if not len(frames):
        return none
    later = np.searchsorted(frames, time[rows])
    nearest = np.min([abs(frames.take(later - k, mode="clip") - time[rows]) for k in (0, 1)], 0)
    is_stray = offset(nearest) > allowed
    if "t" in columns:
        # A time that most particles share is a frame's, and may be rounded or jitter.
        _, which, counts = np.unique(time[rows], return_inverse=True, return_counts=True)
        is_shared = counts[which] >= 0.5 * sure.sum() / len(frames)
        is_stray &= ~is_shared | (offset(nearest) > (0.1 if is_steady else _JITTER))
    if "frame" not in columns:
        is_stray |= (nearest > 1e-13 * np.abs(frames).max()) & (nearest < 0.5 * usual)
    elif "t" in columns:
        # Times may count from each track's own start, so only its own steps tell.
        is_stray &= ((off > allowed) | np.roll(off > allowed, -1))[rows]
    none[rows[is_stray]] = True
    return none


def number_frames(points: Points) -> tuple[int, float | None]:
    """Leave whole `frame` numbers from 0.

    Gives how many of the file's frames one step now is, and its duration if times alone told.
    """
    columns, duration = points.columns, None
    if "frame" not in columns:
        columns["frame"], duration = _frames_from_times(points)
    frame = (columns["frame"] - columns["frame"].min()).astype(np.int64)
    stride = int(np.gcd.reduce(frame)) or 1
    columns["frame"] = frame // stride
    return stride, duration


def _frames_from_times(points: Points) -> tuple[Array, float | None]:
    times, which = np.unique(points.columns["t"], return_inverse=True)
    distinct = np.diff(times, prepend=-np.inf) > 1e-13 * np.abs(times).max()  # not round-off
    times, which = times[distinct], (np.cumsum(distinct) - 1)[which]
    if len(times) == 1:
        return np.zeros(len(which)), None
    gaps = np.diff(times)
    usual = np.quantile(gaps, 0.25, method="lower")
    single = np.abs(gaps / usual - 1.1) < 2 * _JITTER
    steps = gaps / gaps[single].mean()
    uneven = (np.abs(steps - np.rint(steps)) > _JITTER) & (steps < _PAUSE) | (steps < 0.5)
    if uneven.any():
        later = int(uneven.argmax()) + 1
        raise InputError(
            f"{points.place(int((which == later).argmax()))}: the time {times[later]:.9g} comes "
            f"{gaps[later - 1]:.3g} after the one before, but frames are {usual:.3g} apart. Times "
            f"must be evenly spaced. {_RESAMPLE}"
        )
    return np.append(0, np.cumsum(np.rint(steps)))[which], float(gaps[single].mean())


def frame_duration(points: Points, steps: Array) -> float | None:
    """From the times along tracks, which must keep pace with the frames. `steps` end at rows."""
    time, frame = points.columns["t"], points.columns["frame"]
    steps = steps[(frame[steps] == frame[steps - 1] + 1) & np.isfinite(np.diff(time))[steps - 1]]
    taken = time[steps] - time[steps - 1]
    if not taken.any():
        return None
    # Times rounded more coarsely than the frames take steps of zero.
    usual = np.median(np.abs(taken[taken != 0]))
    if (odd := (taken < 0) | (taken > 1.6 * usual)).any():
        raise InputError(
            f"{points.place(steps[odd][0])}: the time advances by {taken[odd][0]:.4g} in this "
            f"frame, and by {usual:.4g} in most. {_RESAMPLE} Otherwise ignore whichever is wrong, "
            "with --columns frame=none or --columns t=none."
        )
    if _steps_vary(points, steps, taken / taken.mean() - 1):
        worst = np.abs(taken - usual).argmax()
        raise InputError(
            f"{points.place(steps[worst])}: the time advances by {taken[worst]:.4g} in this frame, "
            f"and by {taken.min():.4g} to {taken.max():.4g} in others. Times must be evenly "
            f"spaced. {_RESAMPLE} If only the clock is wrong, give the frames in a column, "
            "--columns t=none and --fps."
        )
    return float(taken.mean())


def _steps_vary(points: Points, steps: Array, excess: Array) -> bool:
    """Whether the frames really are uneven, and their times not merely rounded or jittery.

    `excess` is the fraction by which each step is longer than the mean.
    """
    pairs = thinned(np.flatnonzero(np.diff(steps) == 1))
    if not len(pairs) or np.abs(excess).max() < 0.02:
        return False
    one, other, rows = excess[pairs], excess[pairs + 1], steps[pairs]
    gain, error = _stretching(points, rows, other - one)
    # An error in one time lengthens a step and shortens the next. A solver's steps drift.
    drifts = one @ other > 0.5 * np.linalg.norm(one) * np.linalg.norm(other)
    is_chance = len(np.unique(points.columns["frame"][rows])) < 10 and gain + 2 * error < 0.5
    return bool(gain > max(0.5, (4 + 40 / len(pairs)) * error) or (drifts and not is_chance))


def _stretching(points: Points, rows: Array, longer: Array) -> tuple[float, float]:
    """1 if particles go further in a longer step and 0 if they don't, with a standard error."""
    before, at, after = (points.vectors("x", rows + k) for k in (-1, 0, 1))
    first, second = lengths(at - before), lengths(after - at)
    calm = np.maximum(first, second) <= 3 * np.quantile(first, 0.9)
    first, second, longer = first[calm], second[calm], longer[calm]
    cause, effect = longer * (first + second) / 2, second - first
    if len(cause) < 4 or np.abs(longer).max() < 0.01 or not cause.any():
        return 0.0, np.inf
    gain = cause @ effect / (cause @ cause)
    return float(gain), float(np.linalg.norm(cause * (effect - gain * cause)) / (cause @ cause))
