"""The samples of an iteration when each starts from the DNS: windows, or a priori snapshots."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from hpc_sgs.closures.learned import LearnedClosure
from hpc_sgs.closures.scale_free import ScaleFreeClosure
from hpc_sgs.config.schema import Train
from hpc_sgs.data.training_view import Draw, TrainingData
from hpc_sgs.errors import BlowUpError
from hpc_sgs.kernels import network
from hpc_sgs.kernels.cache import needs_compiler
from hpc_sgs.objectives.a_priori import APriori
from hpc_sgs.objectives.objective import Result
from hpc_sgs.parallel.world import World
from hpc_sgs.physics import Array
from hpc_sgs.solver.window import Window

_CALIBRATION_SAMPLES = 16
_COMPILER_MB = 150.0


class Batch:
    """The `size` samples of an iteration. Sample k's result depends on nothing but its numbers."""

    size: int
    terms: Sequence[str]

    def evaluate(self, closure: LearnedClosure, iteration: int, k: int) -> Result:
        """Raises BlowUpError for a sample that is to be dropped."""
        raise NotImplementedError

    def close_iteration(self, terms: dict[str, float], dropped: Array) -> dict[str, float]:
        """Collective. Given the mean of the samples' terms, the terms to record."""
        return terms

    def save(self) -> tuple[dict[str, Array], dict[int, dict[str, Array]]]:
        """What all ranks share, and this rank's rows."""
        return {}, {}

    def restore(self, shared: dict[str, Array], rows: dict[int, dict[str, Array]]) -> None:
        pass


def windows_for(
    data: Sequence[TrainingData], settings: Train, steps: int, kind: type[Window]
) -> list[Window]:
    """A window for each case. They divide the memory budget."""
    windows = [
        kind(
            item.case.physics,
            steps,
            forcing=item.case.forcing,
            sampling=settings.sampling,
            dtype=settings.precision,
            memory_mb=settings.memory_mb / len(data),
            crew=item.crew,
        )
        for item in data
    ]
    withheld = _COMPILER_MB * needs_compiler(network.adjoint, settings.precision)
    for window in windows:
        window.withheld_mb = withheld / len(data)
    return windows


class _FromDns(Batch):
    """Draws the cases in turn, and weighs each case's terms."""

    def __init__(
        self, data: Sequence[TrainingData], settings: Train, weights: Mapping[str, float]
    ) -> None:
        self._data, self._settings = data, settings
        self.size, self.terms = settings.batch * settings.paths, list(weights)
        self._weights = [dict(weights) for _ in data]

    def _run(self, case: int, closure: Any, rng: np.random.Generator, key: Any) -> Result:
        """With no closure, the value alone."""
        raise NotImplementedError

    def evaluate(self, closure: LearnedClosure, iteration: int, k: int) -> Result:
        sample, path = divmod(k, self._settings.paths)
        case = (iteration * self._settings.batch + sample) % len(self._data)
        data = self._data[case]
        rng = data.rng(Draw.WINDOW, iteration, sample)
        return self._run(case, closure, rng, data.key(Draw.PATH, iteration, sample, path))

    def normalize(self, world: World) -> None:
        """Collective. Divide each term by its mean with no closure."""
        for case, (data, weights) in enumerate(zip(self._data, self._weights, strict=True)):
            given = dict(weights)
            weights.update(dict.fromkeys(weights, 1.0))
            values = np.zeros((_CALIBRATION_SAMPLES, len(weights) + 1))
            with world.together():
                for k in world.share(len(values)):
                    try:
                        terms = self._run(case, None, data.rng(Draw.CALIBRATION, k), (0,)).terms
                    except BlowUpError:
                        continue
                    values[k] = [*(terms[name] for name in weights), 1]
            *sums, count = world.sum(values).sum(0)
            if not count:
                raise BlowUpError(
                    f"every window of the {data.case.label} LES blows up with no closure. Lower "
                    "les.step_ratio or train.steps."
                )
            for name, total in zip(given, sums, strict=True):
                weights[name] = given[name] * (count / total if total else 1)


class WindowBatch(_FromDns):
    def __init__(
        self, data: Sequence[TrainingData], settings: Train, kind: type[Window] = Window
    ) -> None:
        self._objectives = [item.objective(settings.objective) for item in data]
        super().__init__(data, settings, self._objectives[0].weights)
        self._windows = windows_for(data, settings, settings.steps, kind)

    def _run(self, case: int, closure: Any, rng: np.random.Generator, key: Any) -> Result:
        stride = 1 if self._settings.sampling == "stages" else 2
        reference = self._data[case].draw(rng, 2 * self._settings.steps, stride)
        objective = self._objectives[case].reweighted(self._weights[case])
        wanted = closure is not None
        return objective.evaluate(self._windows[case], closure, reference, gradient=wanted, key=key)


class APrioriBatch(_FromDns):
    def __init__(self, data: Sequence[TrainingData], settings: Train) -> None:
        self._fits = [
            APriori(item.case.physics, item.case.source.n_particles, settings.precision)
            for item in data
        ]
        super().__init__(data, settings, dict.fromkeys(self._fits[0].terms, 1.0))

    def _run(self, case: int, closure: Any, rng: np.random.Generator, key: Any) -> Result:
        closure = closure or ScaleFreeClosure.untrained(
            dimensions=self._data[case].case.physics.dimensions
        )
        return self._fits[case].evaluate(
            closure, self._data[case].draw(rng), self._weights[case], key
        )


def dns_batch(
    data: Sequence[TrainingData], settings: Train, world: World, kind: type[Window] = Window
) -> Batch:
    """Collective. The batch for `train.objective`."""
    a_priori = settings.objective == "a_priori"
    batch = APrioriBatch(data, settings) if a_priori else WindowBatch(data, settings, kind)
    if settings.normalize:
        batch.normalize(world)
    return batch
