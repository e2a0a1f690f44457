"""Where each species of a channel should be, and how fast it should move there.

Particles count at a few heights by weights that are linear in y, so that the gradient can move
them. The reference passes through the same weights.
"""

from collections.abc import Callable, Sequence

import numpy as np

from hpc_sgs.grid import WALL_AXIS
from hpc_sgs.objectives.term import Aim, Term
from hpc_sgs.physics import Array, Physics, State
from hpc_sgs.statistics.probe import Probe
from hpc_sgs.statistics.statistic import Observation
from hpc_sgs.statistics.wall_profiles import SpeciesProfiles, WallProfiles

# The lowest height in y+, and about the ratio of each to the one below.
_LOWEST, _RATIO = 1.0, 1.6
_POINTS_IN_A_BIN = 8
# Errors are relative, down to this share, this mean velocity in u_tau, and this part of a peak.
_SMALL_SHARE, _SMALL_SPEED, _SMALL_RMS = 0.01, 3.0, 0.03
# An error in the mean velocity counts as one this many times larger in an rms velocity.
_MEAN_FACTOR = 5.0


class _Weights:
    """Of points at `y`, on the two nodes beside each. The end nodes take what lies beyond them."""

    def __init__(self, nodes: Array, y: Array) -> None:
        self.below = np.searchsorted(nodes[1:-1], y)
        gaps, self._nodes = np.diff(nodes)[self.below], len(nodes)
        place = (y - nodes[self.below]) / gaps
        self._upper = place.clip(0, 1)
        self._rate = (place == self._upper) / gaps

    def sums(self, values: Array) -> Array:
        upper = values * self._upper
        lower = np.bincount(self.below, values - upper, self._nodes)
        return lower + np.bincount(self.below + 1, upper, self._nodes)

    def spread(self, at_nodes: Array) -> tuple[Array, Array]:
        """The value at each point, and its slope in y."""
        rises = np.diff(at_nodes)[self.below]
        return at_nodes[self.below] + rises * self._upper, rises * self._rate


class _Species:
    """One block of the LES's particles, and its reference at one age."""

    def __init__(
        self, record: WallProfiles, reference: SpeciesProfiles, number: int, physics: Physics
    ) -> None:
        self._physics, self._number, self._folded = physics, number, record.folded
        self._half = record.half_height
        lowest = min(_LOWEST / record.re_tau, 0.1) * self._half
        count = round(np.log(self._half / lowest) / np.log(_RATIO))
        self.nodes = np.geomspace(lowest, self._half, count + 1)
        if not record.folded:
            self.nodes = np.append(self.nodes, 2 * self._half - self.nodes[-2::-1])
        edges = reference.edges
        places = (np.arange(_POINTS_IN_A_BIN) + 0.5) / _POINTS_IN_A_BIN
        y = (edges[:-1, None] + np.diff(edges)[:, None] * places).ravel()
        points, by_point = _Weights(self.nodes, y), np.arange(len(y)) // _POINTS_IN_A_BIN
        concentration, widths = reference.concentration[0, by_point], np.diff(edges)[by_point]
        amounts = np.nan_to_num(concentration, nan=1) * widths / (_POINTS_IN_A_BIN * edges[-1])
        self._aim_shares(points, amounts, np.isnan(concentration))
        self._aim_velocities(points, amounts, y, reference, record.friction_velocity)

    def _aim_shares(self, points: _Weights, amounts: Array, is_unknown: Array) -> None:
        # A measurement may leave out a part of the height. Shares are then of the rest.
        self._counted = points.sums(is_unknown * 1.0) == 0
        shares = points.sums(amounts) * self._counted
        if self._counted.all():  # what is missing lies on a wall
            shares[[0, -1]] += (1 - shares.sum()) * np.array((1, 0) if self._folded else (0.5, 0.5))
        below = np.cumsum(shares) / (shares.sum() or 1)
        is_telling = self._counted & (np.cumsum(self._counted) < self._counted.sum())
        self.shares = Aim(np.where(is_telling, below, np.nan), below * (1 - below) + _SMALL_SHARE)

    def _aim_velocities(
        self, points: _Weights, amounts: Array, y: Array, reference: SpeciesProfiles, u_tau: float
    ) -> None:
        def at_points(values: Array) -> Array:
            """Bins that hold no particles have no velocity, and count for nothing."""
            known = np.isfinite(values) | (reference.concentration[0] != 0)
            return (
                np.interp(y, reference.centres[known], values[known]) if known.any() else y * np.nan
            )

        def means(values: Array) -> Array:
            return points.sums(amounts * values) / np.maximum(points.sums(amounts), 1e-300)

        mean, rms = (
            np.array([*map(at_points, each[0])])
            for each in (reference.mean_velocity, reference.rms_velocity)
        )
        # Velocities along x are taken from this line, or the shear would pass for a variance.
        known = np.isfinite(mean[0])
        self._line = (
            np.interp(self.nodes, y[known], mean[0, known]) if known.any() else 0 * self.nodes
        )
        mean = np.array([mean[0] - points.spread(self._line)[0], *np.nan_to_num(mean[1:])])
        wanted = np.array([means(mean[0]), *map(means, rms**2 + mean**2)])
        sizes = np.sqrt(wanted[1:])
        peaks = np.nan_to_num(sizes).max(1, keepdims=True)
        speeds = (abs(self._line) + _SMALL_SPEED * u_tau) / _MEAN_FACTOR
        self.velocities = Aim(wanted, np.array([speeds, *2 * sizes * (sizes + _SMALL_RMS * peaks)]))

    def _placed(self, probe: Probe, state: State) -> tuple[Array, _Weights, Array]:
        """The rows of its particles, their weights, and the slope of their height in y."""
        block = self._physics.blocks(len(state.x))[self._number]
        rows = np.arange(len(state.x))[probe.chosen]
        rows = rows[(rows >= block.start) & (rows < block.stop)]
        y = state.x[rows, WALL_AXIS].astype(float)
        sense = np.where(self._folded & (y > self._half), -1.0, 1.0)
        return rows, _Weights(self.nodes, self._half + sense * (y - self._half)), sense

    def observe_shares(self, probe: Probe, state: State) -> Observation:
        """The share of the particles that lie below each node."""
        rows, weights, sense = self._placed(probe, state)
        sums = weights.sums(np.ones(len(rows))) * self._counted
        total = max(sums.sum(), 1e-9)
        below = np.cumsum(sums) / total

        def pullback(q_bar: Array, bar: State) -> None:
            sums_bar = (np.cumsum(q_bar[::-1])[::-1] - q_bar @ below) * self._counted / total
            bar.x[rows, WALL_AXIS] += weights.spread(sums_bar)[1] * sense

        return below, pullback

    def observe_velocities(self, probe: Probe, state: State) -> Observation:
        """At each node, the mean of v_x less the line, and of the square of that, v_y and v_z."""
        rows, weights, sense = self._placed(probe, state)
        v, (line, shear) = state.v[rows].T.astype(float), weights.spread(self._line)
        moving = np.where(v.any(0), 1.0, 0.0)  # and so not deposited
        v[0] -= line
        values = np.array([v[0], *v**2]) * moving
        # One more particle, which is just as it should be, stands for a node that has none.
        counts = weights.sums(moving) + 1
        means = (
            np.array([*map(weights.sums, values)]) + np.nan_to_num(self.velocities.wanted)
        ) / counts

        def pullback(q_bar: Array, bar: State) -> None:
            values_bar, slopes = np.array([*map(weights.spread, q_bar / counts)]).swapaxes(0, 1)
            v_bar = 2 * v * values_bar[1:] * moving
            v_bar[0] += values_bar[0] * moving
            y_bar = (slopes * values).sum(0) - v_bar[0] * shear
            y_bar -= weights.spread((q_bar * means).sum(0) / counts)[1] * moving
            bar.v[rows] += v_bar.T
            bar.x[rows, WALL_AXIS] += y_bar * sense

        return means, pullback


def _joined(
    name: str, reads: str, observers: Sequence[Callable[..., Observation]], aims: Sequence[Aim]
) -> tuple[Term, Aim]:
    def observe(probe: Probe, state: State) -> Observation:
        seen = [each(probe, state) for each in observers]

        def pullback(q_bar: Array, bar: State) -> None:
            for (_, own), own_bar in zip(seen, q_bar, strict=True):
                own(own_bar, bar)

        return np.array([q for q, _ in seen]), pullback

    return Term(observe, reads, "heights", name=name), Aim(*map(np.array, zip(*aims, strict=True)))


def particle_aims(
    record: WallProfiles, references: dict[int, SpeciesProfiles], physics: Physics
) -> list[tuple[Term, Aim]]:
    """`references` are by the number of the LES's species."""
    all_ = [_Species(record, each, number, physics) for number, each in references.items()]
    return [
        _joined("concentration", "x", [s.observe_shares for s in all_], [s.shares for s in all_]),
        _joined(
            "particle_moments",
            "vx",
            [s.observe_velocities for s in all_],
            [s.velocities for s in all_],
        ),
    ]
