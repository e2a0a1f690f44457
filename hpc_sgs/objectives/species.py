"""Terms on the particles, taken for each species in turn."""

from dataclasses import replace

import numpy as np

from hpc_sgs.errors import InputError
from hpc_sgs.objectives.term import Term
from hpc_sgs.physics import Array, State
from hpc_sgs.statistics.probe import Probe
from hpc_sgs.statistics.statistic import Observation, Observe


def _each(observe: Observe) -> Observe:
    def observed(probe: Probe, state: State) -> Observation:
        if probe.species == 1:
            return observe(probe, state)
        count = max(len(state.v), len(state.x)) // probe.species
        blocks, found = [slice(k * count, (k + 1) * count) for k in range(probe.species)], []
        for block in blocks:
            chosen = probe.chosen
            if not isinstance(chosen, slice):
                chosen = chosen[(block.start <= chosen) & (chosen < block.stop)] - block.start
                if not len(chosen):
                    raise InputError("the subset of the particles has none of one species")
            own = replace(probe, species=1, chosen=chosen)
            found.append(observe(own, State(state.u, state.v[block], state.x[block])))

        def pullback(q_bar: Array, bar: State) -> None:
            for (_, pull), block, part in zip(found, blocks, q_bar, strict=True):
                pull(part, State(bar.u, bar.v[block], bar.x[block]))

        return np.array([q for q, _ in found]), pullback

    return observed


def by_species(term: Term) -> Term:
    """With several species, q gets a first axis for them. A channel's profiles have their own."""
    if term.reads == "u" or term.over in ("particles", "heights"):
        return term
    return replace(term, observe=_each(term.observe), frozen=term.frozen and _each(term.frozen))
