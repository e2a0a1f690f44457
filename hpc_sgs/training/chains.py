"""The samples of an iteration when each continues the LES's own run, against mean statistics."""

from collections.abc import Sequence

import numpy as np

from hpc_sgs.closures.learned import LearnedClosure
from hpc_sgs.config.schema import Train
from hpc_sgs.data.training_view import Draw, TrainingData
from hpc_sgs.objectives.asymmetry import Asymmetry
from hpc_sgs.objectives.objective import Result
from hpc_sgs.parallel.world import World
from hpc_sgs.physics import Array, State
from hpc_sgs.solver.window import Window
from hpc_sgs.training.windows import Batch, windows_for


class ChainBatch(Batch):
    """`chains.count` chains for each case. One that is dropped starts again from the DNS."""

    def __init__(
        self,
        data: Sequence[TrainingData],
        settings: Train,
        world: World,
        kind: type[Window] = Window,
    ) -> None:
        self._data, self._chains, self._world = data, settings.chains, world
        self._objectives = [item.mean_objective(item.case.statistics) for item in data]
        self._windows = windows_for(data, settings, self._chains.steps, kind)
        self.size = self._chains.count * len(data)
        self._mean_errors = [np.zeros(objective.size) for objective in self._objectives]
        self.terms = [*dict.fromkeys(name for each in self._objectives for name in each.names)]
        self.terms += ["asymmetry"] * bool(self._chains.asymmetry)
        self._asymmetries = [
            Asymmetry(item.case.physics, settings.precision)
            for item in data
            if self._chains.asymmetry
        ]
        self._errors = np.zeros((self.size, max(map(len, self._mean_errors))))
        self._starts: dict[int, tuple[State, Array]] = {}
        self._ends: dict[int, tuple[State, Array]] = {}

    def assume_errors(self, rng: np.random.Generator) -> None:
        """For a Taylor test: the running mean's share of the gradient is zero at the start."""
        for mean in self._mean_errors:
            mean[...] = rng.normal(0, 0.5, len(mean))

    def evaluate(self, closure: LearnedClosure, iteration: int, k: int) -> Result:
        case = k % len(self._data)
        data = self._data[case]
        start = self._starts.get(k) or (data.draw(data.rng(Draw.CHAIN, iteration, k)).start, None)
        key = data.key(Draw.CHAIN_PATH, iteration, k)
        result, errors, self._ends[k] = self._objectives[case].evaluate(
            self._windows[case],
            closure,
            start,
            self._mean_errors[case],
            self._chains.own_share,
            key,
            self._chains.every,
        )
        self._errors[k, : len(errors)] = errors
        if weight := self._chains.asymmetry:
            value, slope = self._asymmetries[case].evaluate(closure, start[0].u, key)
            result = Result(
                result.value + weight * value,
                result.terms | {"asymmetry": weight * value},
                {name: part + weight * slope[name] for name, part in result.gradient.items()},
            )
        return result._replace(terms=dict.fromkeys(self.terms, 0.0) | result.terms)

    def close_iteration(self, terms: dict[str, float], dropped: Array) -> dict[str, float]:
        self._starts = {k: end for k, end in self._ends.items() if not dropped[k]}
        errors, cases = self._world.sum(self._errors), len(self._data)
        self._errors[...] = 0
        terms = {name: terms[name] if name == "asymmetry" else 0.0 for name in self.terms}
        for case, mean in enumerate(self._mean_errors):
            alive = errors[case::cases][~dropped[case::cases], : len(mean)]
            if len(alive):
                mean += (1 - self._chains.memory) * (alive.mean(0) - mean)
            for name, value in self._objectives[case].terms(mean).items():
                terms[name] += value / cases
        return terms

    def save(self) -> tuple[dict[str, Array], dict[int, dict[str, Array]]]:
        shared = {f"mean_error/{case}": mean for case, mean in enumerate(self._mean_errors)}
        rows = {k: s._asdict() | {"carried": carried} for k, (s, carried) in self._starts.items()}
        return shared, rows

    def restore(self, shared: dict[str, Array], rows: dict[int, dict[str, Array]]) -> None:
        self._mean_errors = [shared[f"mean_error/{case}"] for case in range(len(self._data))]
        self._starts = {k: (State(r["u"], r["v"], r["x"]), r["carried"]) for k, r in rows.items()}
