"""Chains in a decaying flow, which has no steady means: they follow its runs from their starts."""

from hpc_sgs.config.schema import Chains
from hpc_sgs.data.training_view import TrainingData
from hpc_sgs.objectives.means import MeanObjective
from hpc_sgs.physics import State


class Decay:
    """The training runs, cut into segments and laid end to end. Making it is collective."""

    def __init__(self, data: TrainingData, chains: Chains) -> None:
        self._case, self._count, source = data.case, chains.count, data.case.source
        firsts = range(0, (source.n_snapshots - 1) // 2 - chains.steps + 1, chains.steps)
        self._places = [(run, first) for run in source.training_runs for first in firsts]
        sampled = range(chains.every, chains.steps + 1, chains.every)
        self.objectives = [
            data.mean_objective_at(data.case.statistics, [run], [first + k for k in sampled])
            for run, first in self._places
        ]

    def segment(
        self, chain: int, iteration: int, goes_on: bool
    ) -> tuple[MeanObjective, State | None]:
        """Its aim and, unless the chain goes on from its own state, the reference's state."""
        number = (iteration + chain * len(self._places) // self._count) % len(self._places)
        run, first = self._places[number]
        if first and goes_on:
            return self.objectives[number], None
        return self.objectives[number], self._case.source.state(
            run, 2 * first, self._case.physics.n
        )
