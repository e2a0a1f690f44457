"""Terms that compare states point by point."""

from hpc_sgs.objectives.term import FLOW_JUDGES, PARTICLE_JUDGES, Term
from hpc_sgs.physics import Array, State
from hpc_sgs.statistics.probe import Probe
from hpc_sgs.statistics.statistic import Observation


def _field(name: str) -> Term:
    def observe(probe: Probe, state: State) -> Observation:
        chosen = slice(None) if name == "u" else probe.chosen

        def pullback(q_bar: Array, bar: State) -> None:
            getattr(bar, name)[chosen] += q_bar

        return getattr(state, name)[chosen], pullback

    if name == "u":
        return Term(observe, name, "cells", judged_by=FLOW_JUDGES)
    return Term(observe, name, "particles", periodic=name == "x", judged_by=PARTICLE_JUDGES)


FLOW_STATE, PARTICLE_VELOCITY, PARTICLE_POSITION = map(_field, "uvx")
