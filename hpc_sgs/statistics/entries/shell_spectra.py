"""The spectra of the flow, and of the particles' velocity and density."""

import numpy as np

from hpc_sgs.physics import Array, State
from hpc_sgs.statistics import spectra
from hpc_sgs.statistics.axes import ENERGY, SHELLS
from hpc_sgs.statistics.probe import Probe
from hpc_sgs.statistics.statistic import Observation, Observe, Statistic


def _flow(probe: Probe, state: State) -> Observation:
    taper = probe.flow_taper()
    energy, to_flow = spectra.flow_spectrum(taper * state.u, probe.length)

    def pullback(q_bar: Array, bar: State) -> None:
        bar.u[...] += taper * to_flow(q_bar)

    return energy, pullback


def of_components(components: int | None) -> Observe:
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


FAMILY = {
    "E_u": Statistic(
        label="energy spectrum of the flow",
        phrase="the flow's spectrum",
        symbol="E(k)",
        section="",
        axis=SHELLS,
        unit=ENERGY,
        reads="u",
        observe=_flow,
        term="flow_spectrum",
        recorded="mean energy of a Fourier mode; E(k) is the shell's sum divided by dk",
    ),
    # It is worked out from the one above, whose rms log error it shares, and drawn in its place.
    "E_k": Statistic(
        label="energy spectrum of the flow", ordinate="$E(k)$", axis=SHELLS, unit=(3, -2), reads="u"
    ),
    "E_p": Statistic(
        label="particles' velocity spectrum",
        ordinate="$E_p$",
        phrase="the particles' energy spectrum",
        axis=SHELLS,
        unit=ENERGY,
        reads="vx",
        observe=of_components(None),
        term="particle_spectrum",
        recorded="mean particle energy of a mode, scaled to sum to k_p",
        trained_by=("particle_spectrum_1",),
    ),
    "E_n": Statistic(
        label="particles' density spectrum",
        ordinate="$E_n$",
        axis=SHELLS,
        reads="x",
        observe=_density,
        term="density_spectrum",
        recorded="mean power of a mode of the particles' number density",
    ),
}
