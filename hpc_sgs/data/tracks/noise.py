"""The white noise in a file of tracks, and what it adds to each quantity."""

import itertools
import math
from typing import NamedTuple

import numpy as np

from hpc_sgs.data.tracks.differences import Stretches
from hpc_sgs.data.tracks.file import Samples, TrackFile
from hpc_sgs.physics import Array

_BLOCKS, _FRAMES_IN_A_BLOCK, _ROWS_IN_A_BLOCK = 4, 60, 100_000
_USUAL_SMOOTHING = 5
_FEWEST_DIFFERENCES = 30


class Noise(NamedTuple):
    """Variances of one component."""

    velocity: float = 0.0
    fluid: float = 0.0  # of v + tau_p a
    # Of the white part of the velocity's change over 1, 2, ... frames. The last holds beyond.
    changes: Array = np.zeros(1)
    is_known: bool = False
    # The part of `velocity` that is not white, and shows only between close pairs.
    slow: float = 0.0

    def change(self, frames: int) -> float:
        return float(self.changes[min(frames, len(self.changes)) - 1])

    def at_most(self, velocity: float) -> "Noise":
        share = min(1.0, velocity / self.velocity) if self.velocity else 1.0
        return Noise(share * self.velocity, share * self.fluid, share * self.changes, self.is_known)


def estimate_noise(file: TrackFile, frames: range, tau_p: float) -> Noise:
    """White noise of the size that the tracks show is put through the import's own derivatives."""
    samples, smoothing = _excerpt(file, frames), file.smoothing or _USUAL_SMOOTHING
    stretches = Stretches(samples.track, samples.frame, smoothing)
    is_differenced = file.velocities == "differences"
    variance = _white_variance(samples.x if is_differenced else samples.v, stretches.continues)
    if np.isnan(variance):
        return Noise()
    white = np.random.default_rng(0).standard_normal(len(samples.x))
    white *= np.sqrt(variance / np.square(white).mean())
    v, a = white, np.empty_like(white)
    stretches.derivative(white / file.interval, 1, a)
    if is_differenced:
        v = a.copy()
        stretches.derivative(white / file.interval**2, 2, a)
    stretch = np.cumsum(~stretches.continues)
    changes = [
        _mean_square((v[lag:] - v[:-lag])[stretch[lag:] == stretch[:-lag]]) or 2 * _mean_square(v)
        for lag in range(1, smoothing + 1)
    ]
    fluid = (v + tau_p * a)[stretches.is_inner] if tau_p else v
    return Noise(_mean_square(v), _mean_square(fluid), np.array(changes), True)


def _white_variance(values: Array, continues: Array) -> float:
    """Of one component, for rows in the order of track and frame.

    `continues` marks each row that follows the one before it. Noise keeps its share from one order
    of differences to the next while a smooth motion's falls, so the last three are extrapolated.
    NaN if the tracks are too short.
    """
    shares, usable = [], np.ones(len(values), bool)
    for order in range(1, 5):
        values, usable = np.diff(values, axis=0), usable[:-1] & continues[order:]
        if usable.sum() >= _FEWEST_DIFFERENCES:
            shares.append(float(np.square(values[usable]).mean()) / math.comb(2 * order, order))
    if len(shares) < 3:
        return math.nan
    early, late = shares[-3] - shares[-2], shares[-2] - shares[-1]
    if not early > late > 0:
        return min(shares) if late <= 0 else 0.0
    return max(shares[-1] - late**2 / (early - late), 0.0)


def _mean_square(values: Array) -> float:
    values = values[np.isfinite(values)]
    return float(np.square(values).mean()) if len(values) else 0.0


def _excerpt(file: TrackFile, frames: range) -> Samples:
    """Some tracks from a few stretches of the recording, in the order of track and frame."""
    edges, blocks = np.linspace(frames.start, frames.stop, _BLOCKS + 1).astype(int), []
    for first, last in itertools.pairwise(edges):
        blocks.append(file.samples(range(first, min(last, first + _FRAMES_IN_A_BLOCK))))
        kept = blocks[-1].track % (1 + len(blocks[-1].track) // _ROWS_IN_A_BLOCK) == 0
        blocks[-1] = Samples(*(part[kept] for part in blocks[-1]))
    samples = Samples(*map(np.concatenate, zip(*blocks, strict=True)))
    order = np.lexsort((samples.frame, samples.track))
    return Samples(*(part[order] for part in samples))
