"""Terms that compare Fourier modes one by one: whole, by amplitude, or by phase."""

from dataclasses import replace

import numpy as np

from hpc_sgs.objectives.term import FLOW_JUDGES, PARTICLE_JUDGES, Term
from hpc_sgs.physics import Array, State
from hpc_sgs.statistics import transforms
from hpc_sgs.statistics.particle_transforms import particle_transform
from hpc_sgs.statistics.probe import Probe
from hpc_sgs.statistics.statistic import Observation, Observe

# Incompressibility empties some modes. Below this share of the largest, a phase is round-off.
_EMPTY = 1e-6


def _flow(probe: Probe, state: State) -> Observation:
    taper = probe.flow_taper()

    def pullback(q_bar: Array, bar: State) -> None:
        bar.u[...] += taper * transforms.flow_modes_adjoint(q_bar)

    return transforms.flow_modes(taper * state.u), pullback


def _particles(probe: Probe, state: State) -> Observation:
    v, x, to_state = probe.particles(state, probe.dimensions)
    transform = particle_transform(probe.grid, v, x, corners=True)
    return transform(v, x), lambda q_bar, bar: to_state(*transform.adjoint(v, x, q_bar), bar)


def _reciprocal(size: Array, floor: float) -> Array:
    return np.divide(1, size, out=np.zeros_like(size), where=size > floor)


def _amplitude(whole: Observe) -> Observe:
    def observe(probe: Probe, state: State) -> Observation:
        modes, to_state = whole(probe, state)
        size = np.abs(modes)
        return size, lambda q_bar, bar: to_state(q_bar * modes * _reciprocal(size, 0), bar)

    return observe


def _phase(whole: Observe) -> Observe:
    """The unit phasor. Two of them differ by 2 (1 - cos) of the angle between, in square."""

    def observe(probe: Probe, state: State) -> Observation:
        modes, to_state = whole(probe, state)
        size = np.abs(modes)
        inverse = _reciprocal(size, _EMPTY * size.max())
        phasor = modes * inverse

        def pullback(q_bar: Array, bar: State) -> None:
            to_state(inverse * (q_bar - phasor * (q_bar * phasor.conj()).real), bar)

        return phasor, pullback

    return observe


def _terms(whole: Observe, reads: str, judges: tuple[str, ...]) -> tuple[Term, Term, Term]:
    plain, size = Term(whole, reads, "modes", judged_by=judges), _amplitude(whole)
    return plain, replace(plain, observe=size), replace(plain, observe=_phase(whole), frozen=size)


FLOW_MODES, FLOW_AMPLITUDE, FLOW_PHASE = _terms(_flow, "u", FLOW_JUDGES)
PARTICLE_MODES, PARTICLE_AMPLITUDE, PARTICLE_PHASE = _terms(_particles, "vx", PARTICLE_JUDGES)
