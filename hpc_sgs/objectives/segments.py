"""Training on long-run statistics, in one case: a chain's segments and their running mean error."""

from typing import Any

import numpy as np

from hpc_sgs.objectives.asymmetry import Asymmetry
from hpc_sgs.objectives.channel import ChannelUpkeep
from hpc_sgs.objectives.feeding import Feeding
from hpc_sgs.objectives.means import MeanObjective
from hpc_sgs.objectives.objective import Result
from hpc_sgs.physics import Array, State
from hpc_sgs.solver.window import Window

# A state, and the closure's own variables on its particles if it has run before.
Start = tuple[State, Array | None]
_PENALTIES = {"asymmetry": Asymmetry, "feeding": Feeding}


class Segments:
    """Each is one window that goes on where the last one of its chain ended."""

    def __init__(
        self,
        objective: MeanObjective,
        window: Window,
        upkeep: ChannelUpkeep | None,
        *,
        every: int,
        own_share: float,
        memory: float,
        look_ahead: float,
        **penalties: float,
    ) -> None:
        self.objective, self._window, self.upkeep = objective, window, upkeep
        self._every, self._own_share, self._memory = every, own_share, memory
        self._look_ahead = look_ahead
        # The running mean, and its last change.
        self.mean_error, self.trend = np.zeros((2, objective.size))
        # Terms that judge the closure at a segment's start, and have no running mean.
        self.penalties: dict[str, tuple[float, Any]] = {
            name: (penalties[name], kind(window.physics, window.dtype))
            for name, kind in _PENALTIES.items()
            if penalties[name]
        }

    def run(
        self, closure: Any, start: Start, key: tuple[int, ...], rate: float = 1.0
    ) -> tuple[Result, Array, Start]:
        """The segment's loss, its relative errors and the next start. Raises BlowUpError.

        `rate` is the learning rate as a share of the first.
        """
        # A slow statistic lags behind the weights, which would swing about it without this.
        expected = self.mean_error + self._look_ahead * self.trend
        result, errors, (end, carried) = self.objective.evaluate(
            self._window, closure, start, expected, self._own_share, key, self._every
        )
        for name, (weight, penalty) in self.penalties.items():
            value, slope = penalty.evaluate(closure, start[0].u, key)
            result = Result(
                result.value + weight * value,
                result.terms | {name: weight * value},
                {each: part + weight * slope[each] for each, part in result.gradient.items()},
            )
        if self.upkeep:
            end = self.upkeep.renew(end, self._window.steps, key, rate)
        return result, errors, (end, carried)

    def remember(self, errors: Array) -> dict[str, float]:
        """Take in a row of errors for each segment of an iteration, and give the mean's terms."""
        if len(errors):
            self.trend = (1 - self._memory) * (errors.mean(0) - self.mean_error)
            self.mean_error += self.trend
        return self.objective.terms(self.mean_error)
