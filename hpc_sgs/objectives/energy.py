"""Terms that compare the kinetic energies k_u and k_p. Unlike E_u, k_u counts every mode."""

import numpy as np

from hpc_sgs.objectives.probe import Probe
from hpc_sgs.objectives.term import Observation, Term
from hpc_sgs.physics import Array, State


def _flow(probe: Probe, state: State) -> Observation:
    taper = probe.flow_taper()
    u = taper * state.u

    def pullback(q_bar: Array, bar: State) -> None:
        bar.u[...] += 2 * float(q_bar) / u.size * taper * u

    return np.square(u).mean(dtype=float), pullback


def _particles(probe: Probe, state: State) -> Observation:
    v, x, to_state = probe.particles(state, 2)

    def pullback(q_bar: Array, bar: State) -> None:
        to_state(2 * float(q_bar) / v.size * v, np.zeros_like(x), bar)

    return np.square(v).mean(dtype=float), pullback


FLOW_ENERGY = Term(_flow, "u", "nothing", stored="k_u")
PARTICLE_ENERGY = Term(_particles, "vx", "nothing", stored="k_p")
