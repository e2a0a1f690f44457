"""The samples of an iteration when each continues the LES's own run, against mean statistics."""

from collections.abc import Sequence

import numpy as np

from hpc_sgs.closures.learned import LearnedClosure
from hpc_sgs.config.schema import Train
from hpc_sgs.data.training_view import Draw, TrainingData
from hpc_sgs.objectives.objective import Result
from hpc_sgs.objectives.segments import Segments, Start
from hpc_sgs.parallel.world import World
from hpc_sgs.physics import Array, State
from hpc_sgs.solver.window import Window
from hpc_sgs.training.decays import Decay
from hpc_sgs.training.schedule import learning_rate
from hpc_sgs.training.windows import Batch, windows_for

_OPTIONS = {"every", "own_share", "memory", "look_ahead", "asymmetry", "feeding"}


class ChainBatch(Batch):
    """`chains.count` chains for each case. One that is dropped starts afresh."""

    def __init__(
        self,
        data: Sequence[TrainingData],
        settings: Train,
        world: World,
        kind: type[Window] = Window,
    ) -> None:
        self._data, self._world, chains = data, world, settings.chains
        self._chains = chains
        options = chains.model_dump(include=_OPTIONS)
        self._decays = [Decay(item, chains) if item.decays else None for item in data]
        aims = zip(data, self._decays, strict=True)
        objectives, upkeeps = zip(
            *((decay.objectives[0], None) if decay else item.for_chains() for item, decay in aims),
            strict=True,
        )
        windows = windows_for(data, settings, chains.steps, kind)
        self._cases = [
            Segments(*each, **options) for each in zip(objectives, windows, upkeeps, strict=True)
        ]
        self.size, self._penalties = chains.count * len(data), self._cases[0].penalties
        self.terms = [
            *dict.fromkeys(k for each in objectives for k in each.names),
            *self._penalties,
        ]
        self._errors = np.zeros((self.size, max(each.size for each in objectives)))
        self._starts: dict[int, Start] = {}
        self._ends: dict[int, Start] = {}

    def assume_errors(self, rng: np.random.Generator) -> None:
        """For a Taylor test: the running mean's share of the gradient is zero at the start."""
        for case in self._cases:
            case.mean_error = rng.normal(0, 0.5, len(case.mean_error))

    def evaluate(self, closure: LearnedClosure, iteration: int, k: int) -> Result:
        data, case = self._data[k % len(self._data)], self._cases[k % len(self._data)]
        if decay := self._decays[k % len(self._data)]:
            case.objective, anew = decay.segment(k // len(self._data), iteration, k in self._starts)
            if anew:
                self._starts[k] = anew, None
        elif k not in self._starts:
            fresh = data.key(Draw.CHAIN, iteration, k)
            state = (
                case.upkeep.start(closure, fresh, data.crew)
                if case.upkeep
                else data.start(closure, Draw.CHAIN, iteration, k)
            )
            self._starts[k] = state, None
        key = data.key(Draw.CHAIN_PATH, iteration, k)
        rate = learning_rate(self._chains, iteration) / self._chains.learning_rate
        result, errors, self._ends[k] = case.run(closure, self._starts[k], key, rate)
        self._errors[k, : len(errors)] = errors
        return result._replace(terms=dict.fromkeys(self.terms, 0.0) | result.terms)

    def close_iteration(self, terms: dict[str, float], dropped: Array) -> dict[str, float]:
        self._starts = {k: end for k, end in self._ends.items() if not dropped[k]}
        errors, count = self._world.sum(self._errors), len(self._cases)
        self._errors[...] = 0
        terms = dict.fromkeys(self.terms, 0.0) | {name: terms[name] for name in self._penalties}
        for number, case in enumerate(self._cases):
            if decay := self._decays[number]:  # the same on all ranks, whichever segments they ran
                case.objective = decay.objectives[0]
            alive = errors[number::count][~dropped[number::count], : len(case.mean_error)]
            for name, value in case.remember(alive).items():
                terms[name] += value / count
        return terms

    def save(self) -> tuple[dict[str, Array], dict[int, dict[str, Array]]]:
        shared = {f"mean_error/{k}": case.mean_error for k, case in enumerate(self._cases)}
        shared |= {f"trend/{k}": case.trend for k, case in enumerate(self._cases)}
        rows = {k: s._asdict() | {"carried": carried} for k, (s, carried) in self._starts.items()}
        return shared, rows

    def restore(self, shared: dict[str, Array], rows: dict[int, dict[str, Array]]) -> None:
        for number, case in enumerate(self._cases):
            case.mean_error = shared[f"mean_error/{number}"]
            case.trend = shared.get(f"trend/{number}", case.trend)
        self._starts = {k: (State(r["u"], r["v"], r["x"]), r["carried"]) for k, r in rows.items()}
