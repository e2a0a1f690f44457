"""The paper's training window: forward and gradient, both networks, both spectra."""

import math
from collections.abc import Callable

import numpy as np

from hpc_sgs.closures.langevin import LangevinClosure
from hpc_sgs.closures.neural import NeuralClosure, particle_input_map, stress_input_map
from hpc_sgs.objectives.objective import Objective, Result
from hpc_sgs.objectives.reference import Reference
from hpc_sgs.physics import Physics, State
from hpc_sgs.solver.fields import band_forcing, peaked_spectrum, random_flow
from hpc_sgs.solver.window import DEFAULT_MEMORY_MB, Window
from hpc_sgs.statistics.spectra import spectra


def paper_physics(n: int, dt: float) -> Physics:
    return Physics(
        n=n,
        length=16 * math.pi,
        dt=dt,
        hyperviscosity=1.82e-3,
        hypofriction=2.82e-6,
        tau_p=0.07,
        mass_loading=0.007,
    )


def turbulent_state(physics: Physics, particles: int) -> State:
    rng = np.random.default_rng(0)
    u = random_flow(physics.n, physics.length, peaked_spectrum(100, 4))
    return State(
        u, rng.normal(0, 7, (particles, 2)), rng.uniform(0, physics.length, (particles, 2))
    )


def active_paper_closure(langevin: bool = False) -> NeuralClosure:
    """With no weight left at zero."""
    closure = (LangevinClosure if langevin else NeuralClosure).untrained()
    rng = np.random.default_rng(1)
    return closure.with_weights(
        {name: w + rng.normal(0, 0.02, w.shape) for name, w in closure.weights.items()}
    )


def window_task(
    precision: str = "float64",
    sampling: str = "steps",
    *,
    n: int = 32,
    particles: int = 2000,
    steps: int = 40,
    langevin: bool = False,
    memory_mb: float = DEFAULT_MEMORY_MB,
) -> Callable[[], Result]:
    """A function that runs one window as training does."""
    # A window always spans the same time and CFL number or less, so none blows up.
    physics = paper_physics(n, 8 * 3.54e-3 * min(32 / n, 40 / steps, 1))
    closure = active_paper_closure(langevin)
    start = turbulent_state(physics, particles)
    stored = spectra(start, physics.length)
    reference = Reference(
        start, lambda name: np.tile(stored[name], (2 * steps + 1, 1)), has_spectra=True
    )
    forcing = band_forcing(n, physics.length)
    window = Window(
        physics, steps, forcing=forcing, sampling=sampling, dtype=precision, memory_mb=memory_mb
    )
    objective = Objective("both_spectra")
    return lambda: objective.evaluate(window, closure, reference)


def network_flops(n: int = 32, particles: int = 2000, steps: int = 40, hidden: int = 20) -> float:
    """The products that the kernels do for the two networks, forward and backward.

    The paper's 16 and 32 inputs are linear in fewer features, and only those are multiplied.
    """
    stress, particle = (each(1.0)[0].shape[1] for each in (stress_input_map, particle_input_map))

    def products(n_in: int, n_out: int) -> int:
        return hidden * (3 * n_in + 2 * hidden + n_out)

    return 2 * 3 * 4 * steps * (n**2 * products(stress, 3) + particles * products(particle, 2))
