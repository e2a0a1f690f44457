"""Numbers that stand for a lost particle: zeros, -999, or its last position written again.

A filler is known by what no particle does, and not from a list of numbers. Rows are in the order of
track and time, and `follows` marks those on the same track as the row before.
"""

from collections.abc import Iterator

import numpy as np

from hpc_sgs.physics import Array

_CANDIDATES = 3
# In upper quartiles of the other steps.
_JUMP = 4
# In units of the last digit. A particle that moves this far in a frame doesn't stop dead.
_WELL_RESOLVED = 10


def thinned(rows: Array, most: int = 100_000) -> Array:
    return rows[:: len(rows) // most + 1]


def lengths(vectors: Array) -> Array:
    return np.sqrt(np.einsum("...j,...j->...", vectors, vectors))


def resolution(x: Array) -> float:
    """The last digit of the positions, such as a whole pixel."""
    gaps = [np.diff(np.unique(along)) for along in thinned(x).T]
    return min((float(each.min()) for each in gaps if len(each)), default=0.0)


def fillers(values: Array, track: Array, are_positions: bool) -> Iterator[tuple[str, Array]]:
    """Each filler among positions or velocities (N, components), as text, with its rows."""
    follows = np.diff(track, prepend=np.nan) == 0
    left = np.asarray(np.isfinite(values).all(1))
    for point in _repeated_points(values, left):
        here = left & (values == point).all(1)
        if _is_filler(values, track, follows, here, left & ~here, are_positions):
            left &= ~here
            yield f"({', '.join(f'{each:g}' for each in point)})", here
    for along in values.T:
        for extreme in (np.min, np.max) if left.any() else ():
            here = left & (along == (number := extreme(along[left])))
            if here.sum() < 2 or not len(others := along[left & ~here]):
                continue
            gap, width = np.abs(others - number).min(), np.ptp(others)
            if not gap > width > 0:
                continue
            jumps = _jumps(along[:, None], follows, here, left & ~here, 0)
            if len(np.unique(track[jumps])) >= (1 if gap > 20 * width else 2):
                left &= ~here
                yield f"{number:g}", here


def _repeated_points(values: Array, usable: Array) -> list[Array]:
    """The commonest points, and the commonest of those with the same number on every axis."""
    points = []
    for marked, fewest in ((usable, 2), (usable & (values == values[:, :1]).all(1), 1)):
        sample = values[thinned(np.flatnonzero(marked))]
        keys = sample[:, 0] + 1j * sample[:, -1]
        _, firsts, counts = np.unique(keys, return_index=True, return_counts=True)
        commonest = np.argsort(-counts, kind="stable")[:_CANDIDATES]
        points += [sample[firsts[k]] for k in commonest if counts[k] >= fewest]
    return points


def _is_filler(
    values: Array, track: Array, follows: Array, here: Array, others: Array, are_positions: bool
) -> bool:
    if not here.any() or not others.any():
        return False
    point, rest = values[here.argmax()], values[thinned(np.flatnonzero(others))]
    is_outside = ((point < rest.min(0)) | (point > rest.max(0))).all()
    looks_typed = (point == point[0]).all() and (point[0] in (0, -1) or is_outside)
    if not _borders(follows, here, others).size:
        # No track comes or goes, as in the spare columns of a matrix.
        stays = are_positions and (here & follows).any() and _usual_step(values, follows, others)
        return bool(stays and looks_typed and point[0] % 1 == 0)
    spread = float(np.linalg.norm(rest.std(0)))
    jumps = _jumps(values, follows, here, others, 0.1 * spread if are_positions else spread)
    return len(np.unique(track[jumps])) >= (1 if looks_typed else 2)


def _borders(follows: Array, here: Array, others: Array) -> Array:
    """The rows that end a step from `here` to the `others`, or back."""
    return 1 + np.flatnonzero(follows[1:] & (here[1:] & others[:-1] | others[1:] & here[:-1]))


def _usual_step(values: Array, follows: Array, among: Array) -> float:
    rows = 1 + thinned(np.flatnonzero(follows[1:] & among[1:] & among[:-1]))
    steps = lengths(values[rows] - values[rows - 1])
    return float(np.quantile(steps[steps > 0], 0.75, method="lower")) if steps.any() else 0.0


def _jumps(values: Array, follows: Array, here: Array, others: Array, least: float) -> Array:
    """The steps to and from `here` if most are jumps. From a nozzle, particles leave smoothly."""
    rows = _borders(follows, here, others)
    limit = max(least, _JUMP * _usual_step(values, follows, others))
    far = lengths(values[rows] - values[rows - 1]) > limit
    return rows[far] if 3 * far.sum() > 2 * len(rows) else rows[:0]


def held(x: Array, track: Array, time: Array) -> Array:
    """The rows that only repeat a position of a particle which otherwise moves."""
    follows = np.diff(track, prepend=np.nan) == 0
    repeats = follows & np.append(False, (x[1:] == x[:-1]).all(1))
    if not repeats.any():
        return repeats
    taken, step = np.diff(time, prepend=0), np.full(len(x) + 1, np.nan)
    rows = np.flatnonzero(follows & (taken < 1.5 * np.median(taken[follows])))
    step[rows] = lengths(x[rows] - x[rows - 1])
    begins, ends = np.flatnonzero(np.diff(repeats, prepend=False, append=False)).reshape(-1, 2).T
    before, after, digit = step[begins - 1], step[ends], resolution(x)
    is_abrupt = np.fmin(before, after) > _WELL_RESOLVED * digit
    # Where steps of a single digit are common, short standstills happen by chance.
    if 2 * (ends - begins)[is_abrupt].sum() < ((step > 0) & (step < 2 * digit)).sum():
        is_abrupt &= ends - begins > 2
    # Of the rows before a track sets off, the last is the true one.
    shift = ~follows[begins - 1][is_abrupt]
    edges = np.zeros(len(x) + 1, np.int8)
    edges[begins[is_abrupt] - shift] += 1
    edges[ends[is_abrupt] - shift] -= 1
    return np.cumsum(edges[:-1]) > 0
