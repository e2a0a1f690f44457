"""A term for the clustering within a cell, to which the density spectrum is blind."""

import math

import numpy as np

from hpc_sgs.kernels.pairs import add_close_pairs
from hpc_sgs.objectives.term import Term
from hpc_sgs.physics import Array, State
from hpc_sgs.statistics.probe import Probe
from hpc_sgs.statistics.statistic import Observation

_RADII_IN_CELLS = np.array([1 / 8, 1 / 4, 1 / 2])
_HIDDEN = 1e-12
# The volume is the weight's integral for a radius of 1.
_PI_OVER_VOLUME = {2: 5, 3: 3465 / 512}


def _close_pairs(probe: Probe, state: State) -> Observation:
    """Means of g(r) within each radius R, under the weight (1 - r²/R²)⁴."""
    weights, x, to_state = probe.particles(state, 0)
    # What the taper hides adds nothing, and a partial view piles all of that on one point.
    seen = np.flatnonzero(weights[0] > _HIDDEN)
    grid, d, points = probe.grid, len(x), np.zeros((4, len(seen)))
    # Lengths are in shortest sides. A 2D box is one list deep.
    sides, lists, unit = np.ones(3), np.ones(3, int), grid.shortest_side
    sides[:d], radii = np.divide(grid.lengths, unit), _RADII_IN_CELLS * grid.spacing / unit
    lists[:d] = np.maximum(3, sides[:d] / radii.max() + 1e-6)
    points[:d] = x[:, seen].astype(float) / np.array(grid.lengths)[:, None]
    points[3] = weights[0, seen]
    sums, slopes = np.zeros(len(radii)), np.zeros((len(radii), *points.shape))
    links = np.full(lists, -1, np.int32), np.empty(len(seen), np.int32)
    add_close_pairs(points, sides, radii, *links, sums, slopes)
    pairs = max(1, math.comb(x.shape[1], 2))
    uniform = pairs * np.pi * radii**d / _PI_OVER_VOLUME[d] / sides.prod()

    def pullback(q_bar: Array, bar: State) -> None:
        points_bar = np.zeros((4, x.shape[1]))
        points_bar[:, seen] = ((q_bar / uniform)[:, None, None] * slopes).sum(0)
        to_state(points_bar[3:], points_bar[:d] / unit, bar)

    return sums / uniform, pullback


CLOSE_PAIRS = Term(_close_pairs, "x", "nothing")
