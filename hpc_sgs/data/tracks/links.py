"""Whether the links of tracks are true.

`x` (N, dimensions) is in the order of track and frame, and `continues` marks the rows that follow
the row before. A step ends at such a row, and a bend is the change from one step to the next.
"""

import numpy as np

from hpc_sgs.data.tracks.fillers import lengths, resolution, thinned
from hpc_sgs.physics import Array

_ROWS_SAMPLED = 200_000
# In upper quartiles of all bends, which makes seven standard deviations of Gaussian noise.
_BEYOND_NOISE = 6
_BEYOND_NEIGHBOURS = 5
_FLICKER_ROWS = 30


def _sample(marked: Array) -> Array:
    return thinned(np.flatnonzero(marked), _ROWS_SAMPLED)


def _bent(continues: Array) -> Array:
    return continues & np.roll(continues, 1)


def links_are_random(x: Array, continues: Array) -> bool:
    """Steps are about as long as the cloud of points is wide, and keep no direction."""
    steps, bends = _sample(continues), _sample(_bent(continues))
    if len(steps) < 4 or (~continues).sum() < 2:
        return False
    step = np.median(lengths(x[steps] - x[steps - 1]))
    if len(bends) and np.median(lengths(x[bends] - 2 * x[bends - 1] + x[bends - 2])) < 0.7 * step:
        return False
    return bool(step > 0.5 * lengths(x[np.append(steps, steps - 1)].std(0)))


def find_mislinks(x: Array, continues: Array) -> Array:
    """The rows at which a jump ends.

    A true acceleration, however strong, builds up and dies down over several steps or leaves the
    velocity changed. A false link is one step unlike those on both sides, which are calm and alike.
    A false point makes two such steps, out and back.
    """
    if not (bent := _bent(continues)).any():
        return np.empty(0, int)
    noise, spread = _usual_bend_and_spread(x, _sample(bent))

    def is_large(bend: Array) -> Array:
        return (lengths(bend / noise) > _BEYOND_NOISE) & (lengths(bend) > spread)

    suspects = []
    for first in range(0, len(x), _ROWS_SAMPLED):
        part = slice(first, first + _ROWS_SAMPLED + 2)
        large = is_large(np.diff(x[part], 2, axis=0)) & bent[part][2:]
        suspects.append(first + 2 + np.flatnonzero(large))
    rows = np.concatenate(suspects)
    rows = np.union1d(rows, rows - 1)
    steps = _steps_around(x, continues, rows)

    def is_jump(last: int) -> Array:
        """Steps 0 to `last`, against the steps on either side of them."""
        before, after = steps[-1], steps[last + 1]
        unrest = np.fmin(lengths(before - steps[-2]), lengths(steps[last + 2] - after))
        unrest = np.fmax(unrest, lengths(after - before) / 2)
        unrest = np.where(np.isnan(unrest), np.fmax(lengths(before), lengths(after)), unrest)
        found = np.isfinite(unrest)
        for side in (before, after):
            for k in range(last + 1):
                bend = steps[k] - side
                stands_out = is_large(bend) & (lengths(bend) > _BEYOND_NEIGHBOURS * unrest)
                found &= stands_out | np.isnan(side[:, 0])
        return found

    def calm(last: int) -> Array:
        return np.where(np.isnan(steps[-1]), steps[last + 1], steps[-1])

    returns = lengths(steps[0] + steps[1] - 2 * calm(1)) < lengths(steps[0] - steps[1]) / 2
    false_point = returns & is_jump(1)
    found = is_jump(0) | false_point
    usual = np.where(false_point[:, None], calm(1), calm(0))
    stretch = np.searchsorted(np.flatnonzero(~continues), rows)
    found |= _repeats(rows, stretch, steps[0], usual, np.flatnonzero(found))
    return np.union1d(rows[found], rows[false_point] + 1)


def _repeats(rows: Array, stretch: Array, step: Array, usual: Array, jumps: Array) -> Array:
    """A track that flickers between two particles has no calm steps, but repeats one jump."""
    repeats = np.zeros(len(rows), bool)
    for side in (-1, 0) if len(jumps) else ():
        near = jumps.take(np.searchsorted(rows[jumps], rows) + side, mode="clip")
        jump, own = step[near] - usual[near], step - usual[near]
        alike = np.minimum(lengths(own - jump), lengths(own + jump)) < lengths(jump) / 2
        repeats |= alike & (stretch == stretch[near]) & (abs(rows - rows[near]) <= _FLICKER_ROWS)
    return repeats


def _usual_bend_and_spread(x: Array, rows: Array) -> tuple[Array, float]:
    """A bend along each axis, as depth is often noisier, and the steps' scatter."""
    steps = x[rows] - x[rows - 1]
    bend = np.quantile(np.abs(steps - x[rows - 1] + x[rows - 2]), 0.75, axis=0, method="lower")
    spread = np.quantile(lengths(steps - np.median(steps, axis=0)), 0.75, method="lower")
    # Positions in whole pixels may stand still for most frames, and then move by one.
    digit = resolution(np.vstack([x[rows], x[rows - 1]])) or 1.0
    return np.maximum(bend, max(digit, 1e-9 * spread)), float(spread)


def _steps_around(x: Array, continues: Array, rows: Array) -> dict[int, Array]:
    """By their distance from the steps that end at `rows`. NaN beyond the ends of a stretch."""
    steps, padded = {}, np.append(continues, [False] * 3)
    for distances in ((0, 1, 2, 3), (-1, -2)):
        within = np.ones(len(rows), bool)
        for k in distances:
            within &= padded[rows + k]
            ends = np.where(within, rows + k, 1)
            steps[k] = np.where(within[:, None], x[ends] - x[ends - 1], np.nan)
    return steps
