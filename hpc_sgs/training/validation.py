"""Long runs during training, because a falling window loss doesn't promise a good one."""

import contextlib
from collections.abc import Sequence

import numpy as np

from hpc_sgs.closures.learned import LearnedClosure
from hpc_sgs.config.schema import Train
from hpc_sgs.data.training_view import Draw, TrainingData
from hpc_sgs.errors import BlowUpError
from hpc_sgs.evaluation.judges import judged_statistics
from hpc_sgs.parallel.world import World
from hpc_sgs.physics import Array
from hpc_sgs.solver.simulation import Simulation

_STEPS_BETWEEN_SAMPLES = 4


class Validator:
    """Scores long runs against the training runs' means. The held-out runs stay unseen."""

    def __init__(self, data: Sequence[TrainingData], settings: Train, world: World) -> None:
        data = [item for item in data if not item.decays]
        self._data, self._settings, self._world = data, settings, world
        has_particles = data[0].case.source.n_particles > 0
        first = settings.validation.discard_time
        ages = first, first + settings.validation.time
        self._objectives = [
            item.mean_objective(
                judged_statistics(settings, has_particles, item.case.statistics), ages
            )
            for item in data
        ]

    def _mean_errors(self, closure: LearnedClosure, case: int, start: int) -> Array | None:
        data, objective, limits = (
            self._data[case],
            self._objectives[case],
            self._settings.validation,
        )
        physics = data.case.physics
        with contextlib.suppress(BlowUpError):
            simulation = Simulation(
                physics,
                data.start(closure, Draw.VALIDATION, start),
                forcing=data.case.forcing,
                closure=closure,
                dtype=self._settings.precision,
                key=data.key(Draw.VALIDATION, start),
                crew=data.crew,
            )
            simulation.advance(round(limits.discard_time / physics.dt))
            total, stride = np.zeros(objective.size), max(_STEPS_BETWEEN_SAMPLES, objective.lag)
            samples = max(1, round(limits.time / physics.dt / stride))
            for _ in range(samples):
                simulation.advance(stride - objective.lag)
                earlier_v = simulation.view.v.copy()
                simulation.advance(objective.lag)
                total += objective.errors(simulation.view, earlier_v)
            return total / samples
        return None

    def score(self, closure: LearnedClosure) -> float:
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
