"""One link of a chain, with the recommended statistics and with none."""

from collections.abc import Callable

import numpy as np

from hpc_sgs.bench.space import active_closure, physics_in_space, state_in_space
from hpc_sgs.bench.window import active_paper_closure, paper_physics, turbulent_state
from hpc_sgs.closures.interface import Closure
from hpc_sgs.objectives.means import MeanObjective
from hpc_sgs.objectives.objective import Objective
from hpc_sgs.solver.fields import band_forcing
from hpc_sgs.solver.window import Window

# Those of configs/demo.yaml and configs/demo_3d.yaml.
STATISTICS = (
    *("flow_spectrum", "particle_spectrum", "flow_energy", "particle_energy"),
    *("vorticity_flatness", "velocity_change"),
)
_STEPS, _EVERY = {2: 20, 3: 4}, {2: 2, 3: 4}


def chain_tasks(
    dimensions: int, precision: str
) -> tuple[Callable[[], object], Callable[[], object]]:
    """A link, and its bare window."""
    closure: Closure
    if dimensions == 3:
        physics, start, closure, forcing = (
            physics_in_space(32),
            state_in_space(32),
            active_closure(20),
            None,
        )
    else:
        physics, closure = paper_physics(32, 8 * 3.54e-3), active_paper_closure()
        start, forcing = turbulent_state(physics, 2000), band_forcing(32, physics.length)
    window = Window(physics, _STEPS[dimensions], forcing=forcing, dtype=precision, memory_mb=700)
    objective = Objective(dict.fromkeys(STATISTICS, 1.0))
    means = {
        k: term.observe(objective.probe(physics), start)[0] for k, term in objective.terms.items()
    }
    link = MeanObjective(objective, physics, means)

    def bare() -> None:
        window.forward(closure, start)
        window.backward(lambda *_: None)

    errors, every = np.ones(link.size), _EVERY[dimensions]
    return lambda: link.evaluate(window, closure, (start, None), errors, 0, (0,), every), bare
