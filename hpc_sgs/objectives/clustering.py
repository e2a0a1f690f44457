"""Terms for the pairs within a cell, to which the spectra are blind."""

import math
from dataclasses import replace

import numpy as np

from hpc_sgs.kernels.pairs import add_close_pairs
from hpc_sgs.objectives.term import Term
from hpc_sgs.physics import Array, State
from hpc_sgs.statistics.clustering import pairs_within
from hpc_sgs.statistics.probe import Probe
from hpc_sgs.statistics.statistic import Observation

_RADII_IN_CELLS = np.array([1 / 8, 1 / 4, 1 / 2])
_HIDDEN = 1e-12
# Of a pair's whole relative speed, this much counts as radial, which rounds off the kink at zero.
_ROUNDING = 0.1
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


def _pair_flux(probe: Probe, state: State) -> Observation:
    """The same means of g(r) <|w_r|> r / R in the two larger radii, for the radial speed w_r."""
    weights, x, to_weights = probe.particles(state, 0)
    v, _, to_velocities = replace(probe, tapered=False).particles(state, d := len(x))
    sides, radii = np.array(probe.grid.lengths), _RADII_IN_CELLS[1:, None] * probe.grid.spacing
    seen = np.flatnonzero((weights[0] > _HIDDEN) & np.isfinite(x).all(0))
    points, *ends, _ = pairs_within([x[:, seen].T.astype(float)], sides, radii.max())
    apart = points[ends[0]] - points[ends[1]]
    apart = (apart - sides * np.rint(apart / sides)).T
    first, second = (seen[each] for each in ends)
    relative = v[:, first].astype(float) - v[:, second]
    r2, v2, radial = (apart**2).sum(0), (relative**2).sum(0), (apart * relative).sum(0)
    speed = np.sqrt(radial**2 + _ROUNDING**2 * r2 * v2)
    inside, both = np.maximum(1 - r2 / radii**2, 0), weights[0, first] * weights[0, second]
    uniform = (
        max(1, math.comb(x.shape[1], 2)) * np.pi * radii**d / _PI_OVER_VOLUME[d] / sides.prod()
    )

    def pullback(q_bar: Array, bar: State) -> None:
        def spread(rows: Array, sign: int) -> Array:
            sums = [[np.bincount(k, row, x.shape[1]) for row in rows] for k in (first, second)]
            return np.array(sums[0], float) + sign * np.array(sums[1])

        factors = q_bar[:, None] / (uniform * radii)
        kernel, slope = (factors * inside**4).sum(0), (factors * inside**3 / radii**2).sum(0)
        per_speed = both * kernel / np.where(speed > 0, speed, 1)
        apart_bar = per_speed * (radial * relative + _ROUNDING**2 * v2 * apart)
        relative_bar = per_speed * (radial * apart + _ROUNDING**2 * r2 * relative)
        weights_bar = spread((both * kernel * speed)[None], 1) / np.maximum(weights, _HIDDEN)
        to_weights(weights_bar, spread(apart_bar - 8 * both * speed * slope * apart, -1), bar)
        to_velocities(spread(relative_bar, -1), np.zeros_like(x), bar)

    return (both * speed * inside**4 / (uniform * radii)).sum(1), pullback


CLOSE_PAIRS, PAIR_FLUX = Term(_close_pairs, "x", "nothing"), Term(_pair_flux, "vx", "nothing")
