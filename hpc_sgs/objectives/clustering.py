"""A term for the clustering within a cell, to which the density spectrum is blind."""

import math

import numpy as np

from hpc_sgs.kernels.pairs import add_close_pairs
from hpc_sgs.objectives.probe import Probe
from hpc_sgs.objectives.term import Observation, Term
from hpc_sgs.physics import Array, State

_RADII_IN_CELLS = np.array([1 / 8, 1 / 4, 1 / 2])
_HIDDEN = 1e-12


def _close_pairs(probe: Probe, state: State) -> Observation:
    """Means of g(r) within each radius R, under the weight (1 - r²/R²)⁴."""
    weights, x, to_state = probe.particles(state, 0)
    # What the taper hides adds nothing, and a partial view piles all of that on one point.
    seen = np.flatnonzero(weights[0] > _HIDDEN)
    points = np.vstack([x, weights], dtype=float)[:, seen]
    points[:2] /= probe.length
    radii = _RADII_IN_CELLS / probe.n
    sums, slopes = np.zeros(len(radii)), np.zeros((len(radii), 3, len(seen)))
    lists = np.full((2 * probe.n, 2 * probe.n), -1), np.empty(len(seen), int)
    add_close_pairs(np.ascontiguousarray(points), radii, *lists, sums, slopes)
    uniform = max(1, math.comb(x.shape[1], 2)) * np.pi * radii**2 / 5

    def pullback(q_bar: Array, bar: State) -> None:
        points_bar = np.zeros((3, x.shape[1]))
        points_bar[:, seen] = ((q_bar / uniform)[:, None, None] * slopes).sum(0)
        to_state(points_bar[2:], points_bar[:2] / probe.length, bar)

    return sums / uniform, pullback


CLOSE_PAIRS = Term(_close_pairs, "x", "nothing")
