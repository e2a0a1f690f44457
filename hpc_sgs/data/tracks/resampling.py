"""Tracks at uneven times, interpolated to even ones."""

import numpy as np

from hpc_sgs.data.tracks.formats.points import Points, check_size
from hpc_sgs.data.tracks.links import find_mislinks
from hpc_sgs.errors import InputError
from hpc_sgs.physics import Array

_NODES = 4
# In median steps. Nothing is made up across a longer pause.
_LONGEST_STEP = 5
_ROUND_OFF = 1e-6


def resample(points: Points) -> None:
    """To the median step, by a cubic through the nearest points. Rows are in order of track."""
    columns = points.columns
    if "t" not in columns:
        raise InputError(f"--resample needs times, and {points.paths[0]} has only frames")
    time, track = columns["t"], columns["track"]
    taken = np.diff(time, prepend=np.nan)
    continues = (np.diff(track, prepend=np.nan) == 0) & (taken > 0)
    if not continues.any():
        raise InputError(f"--resample found no track with two times in {points.paths[0]}")
    interval = float(np.median(taken[continues]))
    continues &= taken < _LONGEST_STEP * interval
    jumps = _jumps(points.vectors("x"), continues, taken)
    begins = np.diff(track, prepend=np.nan) != 0
    begins[jumps], continues[jumps] = True, False
    columns["track"] = np.cumsum(begins)

    clock = (time - np.nanmin(time)) / interval
    firsts = np.flatnonzero(~continues)
    sizes = np.diff(firsts, append=len(time))
    # Each row brings the frames since the row before, or at a start one that it lies on.
    last = np.floor(clock + _ROUND_OFF)
    counts = np.where(continues, np.diff(last, prepend=0), clock - last < _ROUND_OFF).astype(int)
    check_size(counts.sum(), points.paths)
    rows = np.repeat(np.arange(len(time)), counts)
    frame = last[rows] - (np.cumsum(counts)[rows] - 1 - np.arange(len(rows)))
    stretch = np.cumsum(~continues)[rows] - 1
    size = np.minimum(sizes[stretch], _NODES)
    start = np.clip(rows - _NODES // 2, firsts[stretch], firsts[stretch] + sizes[stretch] - size)
    nodes = [start + np.minimum(k, size - 1) for k in range(_NODES)]
    weights = [(k < size).astype(float) for k in range(_NODES)]
    for k, j in np.argwhere(~np.eye(_NODES, dtype=bool)):
        used = max(k, j) < size
        own, other = clock[nodes[k][used]], clock[nodes[j][used]]
        weights[k][used] *= (frame[used] - other) / (own - other)
    values = {
        name: sum(weight * columns[name][node] for weight, node in zip(weights, nodes, strict=True))
        for name in points.names_of("x") + points.names_of("v")
    }
    points.take(rows)
    columns |= values | {"frame": frame, "t": frame * interval}


def _jumps(x: Array, continues: Array, taken: Array) -> Array:
    """False links and periodic edges. They show in the velocities, as the steps are uneven."""
    velocity = np.zeros_like(x)
    rows = np.flatnonzero(continues)
    velocity[rows] = (x[rows] - x[rows - 1]) / taken[rows, None]
    return find_mislinks(np.cumsum(velocity, axis=0), continues)
