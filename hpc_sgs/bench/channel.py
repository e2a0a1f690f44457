"""The window and the DNS step of a channel, with 18432 one-way coupled particles."""

import dataclasses
import math
from collections.abc import Callable

import numpy as np

from hpc_sgs.closures.seen_flow import NETWORK_SIZES, SeenFlowClosure
from hpc_sgs.objectives.objective import Objective, Result
from hpc_sgs.objectives.reference import Reference
from hpc_sgs.physics import Physics, Species, State
from hpc_sgs.solver.channel_start import channel_start
from hpc_sgs.solver.window import Window

CELLS, PARTICLES, STEPS, HIDDEN = (24, 32, 24), 18432, 8, 20
_TERMS = "mean_profile", "stress_profiles", "concentration"


def channel_physics(n: tuple[int, ...] = CELLS, species: int = 1) -> Physics:
    return Physics(
        dimensions=3,
        walls=True,
        n=n,
        length=(2 * math.pi, 2.0, math.pi),
        stretch=1.7,
        dt=0.002,
        viscosity=1 / 180,
        bulk_velocity=15.7,
        drag="schiller_naumann",
        species=tuple(Species(tau_p=0.03 * (1 + k), diameter=0.002) for k in range(species)),
    )


def channel_state(physics: Physics, particles: int = PARTICLES) -> State:
    rng = np.random.default_rng(0)
    x = rng.uniform(0.01, 0.99, (particles, 3)) * physics.grid.lengths
    return State(channel_start(physics), rng.normal((15, 0, 0), 1, (particles, 3)), x)


def active_closure(hidden: int = HIDDEN, once_a_step: bool = False) -> SeenFlowClosure:
    """With no weight left at zero."""
    closure = SeenFlowClosure.untrained(hidden=hidden, once_a_step=once_a_step)
    rng = np.random.default_rng(1)
    return closure.with_weights({k: rng.normal(w, 0.02) for k, w in closure.weights.items()})


def channel_window(
    precision: str = "float64",
    sampling: str = "steps",
    *,
    n: tuple[int, ...] = CELLS,
    particles: int = PARTICLES,
    species: int = 1,
    steps: int = STEPS,
) -> Callable[[], Result]:
    """A function that runs one window on the flow's profiles and the particles' concentration."""
    physics = channel_physics(tuple(n), species)
    start, objective = channel_state(physics, particles), Objective(dict.fromkeys(_TERMS, 1))
    # As with a table, each target is known beforehand.
    reference = Reference(start, lambda _: np.zeros(2 * steps + 1), has_spectra=True)
    objective.terms = {k: dataclasses.replace(t, stored=k) for k, t in objective.terms.items()}
    memory = 1400 * physics.cells / math.prod(CELLS) + 0.01 * particles
    window = Window(physics, steps, sampling=sampling, dtype=precision, memory_mb=memory)
    closure = active_closure()
    return lambda: objective.evaluate(window, closure, reference)


def channel_flops() -> float:
    """The products of both networks in that window, forward and backward, each counted once."""
    products = sum(HIDDEN * (3 * i + 2 * HIDDEN + o) for i, o in NETWORK_SIZES.values())
    return 2 * 3 * 4 * STEPS * math.prod(CELLS) * products
