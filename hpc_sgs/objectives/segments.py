"""Training on long-run statistics, in one case: a chain's segments and their running mean error."""

from typing import Any

import numpy as np

from hpc_sgs.objectives.asymmetry import Asymmetry
from hpc_sgs.objectives.means import MeanObjective
from hpc_sgs.objectives.objective import Result
from hpc_sgs.physics import Array, State
from hpc_sgs.solver.window import Window

# A state, and the closure's own variables on its particles if it has run before.
Start = tuple[State, Array | None]


class Segments:
    """Each is one window that goes on where the last one of its chain ended."""

    def __init__(
        self,
        objective: MeanObjective,
        window: Window,
        *,
        every: int,
        own_share: float,
        memory: float,
        asymmetry: float,
    ) -> None:
        self.objective, self._window = objective, window
        self._every, self._own_share, self._memory = every, own_share, memory
        self.mean_error = np.zeros(objective.size)
        # Terms that judge the closure at a segment's start, and have no running mean.
        self.penalties: dict[str, tuple[float, Any]] = {}
        if asymmetry:
            self.penalties["asymmetry"] = asymmetry, Asymmetry(window.physics, window.dtype)

    def run(self, closure: Any, start: Start, key: tuple[int, ...]) -> tuple[Result, Array, Start]:
        """The segment's loss, its relative errors and its end. Raises BlowUpError."""
        blend = self.mean_error, self._own_share
        result, errors, end = self.objective.evaluate(
            self._window, closure, start, *blend, key, self._every
        )
        for name, (weight, penalty) in self.penalties.items():
            value, slope = penalty.evaluate(closure, start[0].u, key)
            result = Result(
                result.value + weight * value,
                result.terms | {name: weight * value},
                {each: part + weight * slope[each] for each, part in result.gradient.items()},
            )
        return result, errors, end

    def remember(self, errors: Array) -> dict[str, float]:
        """Take in a row of errors for each segment of an iteration, and give the mean's terms."""
        if len(errors):
            self.mean_error += (1 - self._memory) * (errors.mean(0) - self.mean_error)
        return self.objective.terms(self.mean_error)
