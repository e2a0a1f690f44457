"""One link of a chain, with the recommended statistics and with none."""

from collections.abc import Callable

import numpy as np

from hpc_sgs.bench.problems import PROBLEMS
from hpc_sgs.objectives.means import MeanObjective
from hpc_sgs.objectives.objective import Objective
from hpc_sgs.solver.window import Window

# Those of configs/demo_3d.yaml.
STATISTICS = (
    *("flow_spectrum", "particle_spectrum", "flow_energy", "particle_energy"),
    *("vorticity_flatness", "velocity_change"),
)


def chain_tasks(
    flow: int | str, precision: str
) -> tuple[Callable[[], object], Callable[[], object]]:
    """A link, and its bare window."""
    (physics, start, forcing, closure), (steps, every) = (
        PROBLEMS[flow].les(),
        PROBLEMS[flow].segment,
    )
    assert closure
    window = Window(physics, steps, forcing=forcing, dtype=precision, memory_mb=700)
    objective = Objective(dict.fromkeys(STATISTICS, 1.0))
    means = {
        k: term.observe(objective.probe(physics), start)[0] for k, term in objective.terms.items()
    }
    link = MeanObjective(objective, physics, means)

    def bare() -> None:
        window.forward(closure, start)
        window.backward(lambda *_: None)

    errors = np.ones(link.size)
    return lambda: link.evaluate(window, closure, (start, None), errors, 0, (0,), every), bare
