"""The kinetic energies. Unlike a spectrum, that of the flow counts every mode."""

import numpy as np

from hpc_sgs.geometry import kinetic_energy
from hpc_sgs.physics import Array, State
from hpc_sgs.statistics.axes import ENERGY
from hpc_sgs.statistics.probe import Probe
from hpc_sgs.statistics.statistic import Observation, Statistic


def component_energies(probe: Probe, state: State) -> Observation:
    taper = probe.flow_taper()
    u, axes = taper * state.u, tuple(range(1, state.u.ndim))

    def pullback(q_bar: Array, bar: State) -> None:
        bar.u[...] += np.expand_dims(q_bar, axes) / u[0].size * taper * u

    return np.square(u).mean(axes, dtype=float) / 2, pullback


def _flow(probe: Probe, state: State) -> Observation:
    energies, to_state = component_energies(probe, state)
    return energies.sum(), lambda q_bar, bar: to_state(np.full(len(energies), q_bar), bar)


def _particles(probe: Probe, state: State) -> Observation:
    v, x, to_state = probe.particles(state, state.v.shape[1])

    def pullback(q_bar: Array, bar: State) -> None:
        to_state(float(q_bar) / v.shape[1] * v, np.zeros_like(x), bar)

    return kinetic_energy(v, len(v)), pullback


FAMILY = {
    "k_u": Statistic(
        label="kinetic energy of the flow",
        ordinate="$k_u$",
        phrase="the flow's energy",
        meaning="Half the mean square of the resolved velocity.",
        section="energies",
        unit=ENERGY,
        reads="u",
        observe=_flow,
        term="flow_energy",
        recorded="kinetic energy of the filtered flow",
        trained_by=("component_energies", "flow_spectrum"),
    ),
    "k_p": Statistic(
        label="kinetic energy of the particles",
        ordinate="$k_p$",
        phrase="the particles' energy",
        meaning="Half the mean square of the particles' velocity.",
        section="energies",
        unit=ENERGY,
        reads="vx",
        observe=_particles,
        term="particle_energy",
        recorded="kinetic energy of the particles",
        trained_by=("particle_spectrum", "particle_spectrum_1"),
    ),
}
