"""Terms on the profiles across a channel at one instant, of the flow and of all its particles."""

from collections.abc import Callable

import numpy as np

from hpc_sgs.errors import InputError
from hpc_sgs.grid import WALL_AXIS, Grid
from hpc_sgs.objectives.term import Term
from hpc_sgs.physics import Array, State
from hpc_sgs.statistics import heights
from hpc_sgs.statistics.probe import Probe
from hpc_sgs.statistics.statistic import Observation


def _channel(probe: Probe) -> Grid:
    if not probe.grid.has_walls:
        raise InputError("a term on profiles is for a channel, and this flow has no walls")
    return probe.grid


def _of_flow(observe: Callable[[Array], Observation]) -> Term:
    def observed(probe: Probe, state: State) -> Observation:
        _channel(probe)
        return observe(state.u)

    return Term(observed, "u", "heights")


def _concentration(probe: Probe, state: State) -> Observation:
    hats = heights.Hats(_channel(probe), state.x[probe.chosen, WALL_AXIS])

    def pullback(q_bar: Array, bar: State) -> None:
        bar.x[probe.chosen, WALL_AXIS] += hats.pull(q_bar / hats.even)[1]

    return hats.means() / hats.even, pullback


def _moments(probe: Probe, state: State) -> Observation:
    hats, v = (
        heights.Hats(_channel(probe), state.x[probe.chosen, WALL_AXIS]),
        state.v[probe.chosen].T,
    )

    def pullback(q_bar: Array, bar: State) -> None:
        for c, row in enumerate(v):
            (first, first_y), (second, second_y) = hats.pull(q_bar[c]), hats.pull(q_bar[3 + c])
            bar.v[probe.chosen, c] += first + 2 * second * row
            bar.x[probe.chosen, WALL_AXIS] += (first_y + second_y * row) * row

    return np.array([hats.means(row) for row in (*v, *np.square(v))]), pullback


PROFILE_TERMS = {
    "mean_profile": _of_flow(heights.mean_profile),
    "stress_profiles": _of_flow(heights.stress_profiles),
    "concentration": Term(_concentration, "x", "heights"),
    "particle_moments": Term(_moments, "vx", "heights"),
}
