"""Terms that compare spectra over shells."""

import numpy as np

from hpc_sgs.objectives.probe import Probe
from hpc_sgs.objectives.term import FLOW_JUDGES, PARTICLE_JUDGES, Observation, Observe, Term
from hpc_sgs.physics import Array, State
from hpc_sgs.statistics import spectra


def _flow(probe: Probe, state: State) -> Observation:
    taper = probe.flow_taper()
    energy, to_flow = spectra.flow_spectrum(taper * state.u, probe.length)

    def pullback(q_bar: Array, bar: State) -> None:
        bar.u[...] += taper * to_flow(q_bar)

    return energy, pullback


def _particles(components: int | None) -> Observe:
    def observe(probe: Probe, state: State) -> Observation:
        v, x, to_state = probe.particles(state, components or probe.dimensions)
        energy, to_particles = spectra.particle_spectrum(v, x, probe.grid)
        return energy, lambda q_bar, bar: to_state(*to_particles(q_bar), bar)

    return observe


def _density(probe: Probe, state: State) -> Observation:
    ones, x, to_state = probe.particles(state, 0)
    power, to_particles = spectra.particle_power(ones, x, probe.grid)
    counted = np.arange(len(power)) > 0
    return counted * power, lambda q_bar, bar: to_state(*to_particles(counted * q_bar), bar)


FLOW_SPECTRUM = Term(_flow, "u", "shells", stored="E_u", judged_by=FLOW_JUDGES)
PARTICLE_SPECTRUM = Term(_particles(None), "vx", "shells", stored="E_p", judged_by=PARTICLE_JUDGES)
PARTICLE_SPECTRUM_1 = Term(_particles(1), "vx", "shells")
DENSITY_SPECTRUM = Term(_density, "x", "shells", stored="E_n")
