"""Terms that compare the kinetic energies k_u and k_p. Unlike E_u, k_u counts every mode."""

import numpy as np

from hpc_sgs.geometry import kinetic_energy
from hpc_sgs.objectives.probe import Probe
from hpc_sgs.objectives.term import FLOW_JUDGES, PARTICLE_JUDGES, Observation, Term
from hpc_sgs.physics import Array, State


def _components(probe: Probe, state: State) -> Observation:
    taper = probe.flow_taper()
    u, axes = taper * state.u, tuple(range(1, state.u.ndim))

    def pullback(q_bar: Array, bar: State) -> None:
        bar.u[...] += np.expand_dims(q_bar, axes) / u[0].size * taper * u

    return np.square(u).mean(axes, dtype=float) / 2, pullback


def _flow(probe: Probe, state: State) -> Observation:
    energies, to_state = _components(probe, state)
    return energies.sum(), lambda q_bar, bar: to_state(np.full(len(energies), q_bar), bar)


def _particles(probe: Probe, state: State) -> Observation:
    v, x, to_state = probe.particles(state, state.v.shape[1])

    def pullback(q_bar: Array, bar: State) -> None:
        to_state(float(q_bar) / v.shape[1] * v, np.zeros_like(x), bar)

    return kinetic_energy(v, len(v)), pullback


COMPONENT_ENERGIES = Term(_components, "u", "nothing", judged_by=FLOW_JUDGES)
FLOW_ENERGY = Term(_flow, "u", "nothing", stored="k_u", judged_by=FLOW_JUDGES)
PARTICLE_ENERGY = Term(_particles, "vx", "nothing", stored="k_p", judged_by=PARTICLE_JUDGES)
