"""A term for the clustering within a cell, to which the density spectrum is blind."""

import math

import numpy as np

from hpc_sgs.kernels.pairs import add_close_pairs
from hpc_sgs.objectives.probe import Probe
from hpc_sgs.objectives.term import Observation, Term
from hpc_sgs.physics import Array, State

_RADII_IN_CELLS = np.array([1 / 8, 1 / 4, 1 / 2])
_HIDDEN = 1e-12
# The volume is the weight's integral for a radius of 1.
_PI_OVER_VOLUME = {2: 5, 3: 3465 / 512}


def _close_pairs(probe: Probe, state: State) -> Observation:
    """Means of g(r) within each radius R, under the weight (1 - r²/R²)⁴."""
    weights, x, to_state = probe.particles(state, 0)
    # What the taper hides adds nothing, and a partial view piles all of that on one point.
    seen = np.flatnonzero(weights[0] > _HIDDEN)
    d, points = len(x), np.zeros((4, len(seen)))
    points[:d], points[3] = x[:, seen].astype(float) / probe.length, weights[0, seen]
    radii, side = _RADII_IN_CELLS / probe.n, 2 * probe.n
    sums, slopes = np.zeros(len(radii)), np.zeros((len(radii), *points.shape))
    lists = (
        np.full((side, side, side if d == 3 else 1), -1, np.int32),
        np.empty(len(seen), np.int32),
    )
    add_close_pairs(points, radii, *lists, sums, slopes)
    uniform = max(1, math.comb(x.shape[1], 2)) * np.pi * radii**d / _PI_OVER_VOLUME[d]

    def pullback(q_bar: Array, bar: State) -> None:
        points_bar = np.zeros((4, x.shape[1]))
        points_bar[:, seen] = ((q_bar / uniform)[:, None, None] * slopes).sum(0)
        to_state(points_bar[3:], points_bar[:d] / probe.length, bar)

    return sums / uniform, pullback


CLOSE_PAIRS = Term(_close_pairs, "x", "nothing")
