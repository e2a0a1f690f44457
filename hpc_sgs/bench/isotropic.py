"""The window and the DNS step of three dimensions, with a particle for each cell of a 32^3 mesh."""

import math
from collections.abc import Callable

import numpy as np

from hpc_sgs.closures.scale_free import ScaleFreeClosure, network_sizes
from hpc_sgs.closures.scale_free_langevin import ScaleFreeLangevinClosure
from hpc_sgs.objectives.objective import Objective, Result
from hpc_sgs.objectives.reference import Reference
from hpc_sgs.physics import Physics, State
from hpc_sgs.solver.fields import peaked_spectrum, random_flow
from hpc_sgs.solver.window import Window

PARTICLES, STEPS, HIDDEN = 32768, 10, 32
_MEMORY_MB = 600


def isotropic_physics(n: int) -> Physics:
    return Physics(
        n=n,
        length=2 * math.pi,
        dt=1.28 / n,
        viscosity=0.005,
        dimensions=3,
        power=0.27,
        tau_p=0.1,
        mass_loading=0.1,
    )


def isotropic_state(n: int, particles: int = PARTICLES) -> State:
    rng, u = np.random.default_rng(0), random_flow(n, 2 * math.pi, peaked_spectrum(1.2, 3), 0, 3)
    return State(u, rng.normal(size=(particles, 3)), rng.uniform(0, 2 * math.pi, (particles, 3)))


def active_closure(hidden: int = HIDDEN, langevin: bool = False) -> ScaleFreeClosure:
    """With no weight left at zero."""
    closure = (ScaleFreeLangevinClosure if langevin else ScaleFreeClosure).untrained(hidden=hidden)
    rng = np.random.default_rng(1)
    return closure.with_weights({k: rng.normal(w, 0.02) for k, w in closure.weights.items()})


def isotropic_window(
    precision: str = "float64",
    sampling: str = "steps",
    *,
    n: int = 32,
    particles: int = PARTICLES,
    steps: int = STEPS,
    langevin: bool = False,
) -> Callable[[], Result]:
    """A function that runs one window on the flow's spectrum and the particles' energy."""
    targets = {"E_u": np.zeros((2 * steps + 1, n // 2 + 1)), "k_p": np.zeros(2 * steps + 1)}
    reference = Reference(isotropic_state(n, particles), targets.__getitem__, has_spectra=True)
    memory = _MEMORY_MB * max(1, (n / 32) ** 3)
    window = Window(
        isotropic_physics(n), steps, sampling=sampling, dtype=precision, memory_mb=memory
    )
    objective, closure = (
        Objective({"flow_spectrum": 1, "particle_energy": 1}),
        active_closure(HIDDEN, langevin),
    )
    return lambda: objective.evaluate(window, closure, reference)


def isotropic_flops() -> float:
    """The products of both networks in that window, forward and backward, each counted once."""
    products = sum(HIDDEN * (3 * i + 2 * HIDDEN + o) for i, o in network_sizes(3).values())
    return 2 * 3 * 4 * STEPS * PARTICLES * products
