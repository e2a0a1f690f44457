"""Long runs during training, because a falling window loss doesn't promise a good one."""

import contextlib
from collections.abc import Sequence

import numpy as np

from hpc_sgs.closures.neural import NeuralClosure
from hpc_sgs.config.schema import Train
from hpc_sgs.errors import BlowUpError
from hpc_sgs.objectives.own_terms import known_terms
from hpc_sgs.objectives.table import NAMED
from hpc_sgs.parallel.world import World
from hpc_sgs.physics import Array
from hpc_sgs.solver.simulation import Simulation
from hpc_sgs.training.chains import mean_objective
from hpc_sgs.training.data import Draw, TrainingData

_STEPS_BETWEEN_SAMPLES = 4
_A_PRIORI_JUDGES = (*NAMED["all_spectra"], "particle_spectrum_1", "close_pairs")


def judged_statistics(settings: Train, has_particles: bool) -> dict:
    """Statistics of only such data as training may see: choosing weights is training too."""
    if settings.chains.iterations:
        return settings.chains.statistics
    objective = settings.objective
    names = NAMED.get(objective, _A_PRIORI_JUDGES) if isinstance(objective, str) else objective
    known = known_terms(settings.term_file)
    judged = [judge for name in names for judge in known[name].judged_by or [name]]
    return {name: 1.0 for name in judged if has_particles or known[name].reads == "u"}


class Validator:
    """Scores long runs against the training runs' means. The held-out runs stay unseen."""

    def __init__(self, data: Sequence[TrainingData], settings: Train, world: World) -> None:
        self._data, self._settings, self._world = data, settings, world
        statistics = judged_statistics(settings, data[0].case.source.n_particles > 0)
        self._objectives = [mean_objective(item, statistics) for item in data]

    def _mean_errors(self, closure: NeuralClosure, case: int, start: int) -> Array | None:
        data, objective, limits = (
            self._data[case],
            self._objectives[case],
            self._settings.validation,
        )
        physics = data.case.physics
        with contextlib.suppress(BlowUpError):
            simulation = Simulation(
                physics,
                data.draw(data.rng(Draw.VALIDATION, start)).start,
                forcing=data.case.forcing,
                closure=closure,
                dtype=self._settings.precision,
                key=data.key(Draw.VALIDATION, start),
            )
            simulation.advance(round(limits.discard_time / physics.dt))
            samples = max(1, round(limits.time / physics.dt / _STEPS_BETWEEN_SAMPLES))
            total = np.zeros(objective.size)
            for _ in range(samples):
                simulation.advance(_STEPS_BETWEEN_SAMPLES)
                total += objective.errors(simulation.view)
            return total / samples
        return None

    def score(self, closure: NeuralClosure) -> float:
        """Collective. The weighted mean square of the relative errors; infinite after a blow-up."""
        starts, world = self._settings.validation.starts, self._world
        with world.together():
            tasks = world.share(len(self._data) * starts)
            mine = [self._mean_errors(closure, *divmod(k, starts)) for k in tasks]
        errors: list = [found for part in world.allgather(mine) for found in part]
        if any(found is None for found in errors):
            return np.inf
        scores = (
            sum(objective.terms(np.mean(errors[case * starts :][:starts], 0)).values())
            for case, objective in enumerate(self._objectives)
        )
        return sum(scores) / len(self._data)
