"""Terms that compare the kinetic energies k_u and k_p. Unlike E_u, k_u counts every mode."""

import numpy as np

from hpc_sgs.objectives.probe import Probe
from hpc_sgs.objectives.term import Observation, Term
from hpc_sgs.physics import Array, State


def _components(probe: Probe, state: State) -> Observation:
    taper = probe.flow_taper()
    u = taper * state.u

    def pullback(q_bar: Array, bar: State) -> None:
        bar.u[...] += 2 * q_bar[:, None, None] / u.size * taper * u

    return np.square(u).mean((1, 2), dtype=float) / 2, pullback


def _flow(probe: Probe, state: State) -> Observation:
    energies, to_state = _components(probe, state)
    return energies.sum(), lambda q_bar, bar: to_state(np.full(2, q_bar), bar)


def _particles(probe: Probe, state: State) -> Observation:
    v, x, to_state = probe.particles(state, 2)

    def pullback(q_bar: Array, bar: State) -> None:
        to_state(2 * float(q_bar) / v.size * v, np.zeros_like(x), bar)

    return np.square(v).mean(dtype=float), pullback


COMPONENT_ENERGIES = Term(_components, "u", "nothing")
FLOW_ENERGY = Term(_flow, "u", "nothing", stored="k_u")
PARTICLE_ENERGY = Term(_particles, "vx", "nothing", stored="k_p")
