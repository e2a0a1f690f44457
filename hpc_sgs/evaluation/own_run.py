"""The scorecard of a run that a program steps by itself."""

from typing import Any

import numpy as np

from hpc_sgs.closures.interface import Closure
from hpc_sgs.config.schema import Evaluate
from hpc_sgs.errors import InputError
from hpc_sgs.evaluation.means import summarize
from hpc_sgs.evaluation.runs import sampler_for
from hpc_sgs.evaluation.sampling import Measurement, Schedule
from hpc_sgs.evaluation.scores import friction_velocity, in_wall_units, model_statistics
from hpc_sgs.physics import Array, Physics, State, checked_state
from hpc_sgs.statistics.series import stacked


class Scorecard:
    """Give it `steps` states of a steady run on the mesh of `physics`, one time step apart.

    It samples one in `every`, and keeps none of them. A channel's particles should have been
    seeded one step before the first state, and its `closure` gives the modelled stresses.
    """

    def __init__(
        self, physics: Physics, steps: int, *, every: int = 4, closure: Closure | None = None
    ) -> None:
        if not 0 < 2 * every <= steps:
            raise InputError(f"{steps} steps do not hold two samples that are {every} apart")
        settings = Evaluate(every=every, discard_time=0.0, time=steps // every * every * physics.dt)
        self._schedule = Schedule(settings, physics)
        self._sampler = sampler_for(self._schedule, closure)
        self._samples: list[dict[str, Array]] = []
        self._steps, self._added = steps, 0
        self._earlier_v: Any = None
        self._timing = physics.grid, physics.dt, every, self._schedule.lags

    def add(self, state: State) -> None:
        count = len(state.x if self._earlier_v is None else self._earlier_v)
        state = checked_state(state, self._schedule.physics.shape, count)
        self._added += 1
        if self._added in self._schedule.due:
            number = len(self._samples)
            self._samples.append(self._sampler.sample_les(number, state, self._earlier_v))
        self._earlier_v = state.v.copy()

    def _measured(self) -> Measurement:
        if self._added != self._steps:
            raise InputError(f"the scorecard is for {self._steps} steps, but has had {self._added}")
        counts = {"runs": np.array(1), "runs_blown_up": np.array(0)}
        return counts | summarize([stacked(self._samples)], self._schedule)

    def results(self, reference: "Scorecard | None" = None) -> dict[str, Any]:
        """A model's entry of metrics.json, with ratios if there is a reference."""
        if reference and reference._timing != self._timing:
            raise InputError(
                "both scorecards need the same grid, time step and `every`, and the same `steps` "
                "unless both have at least 400"
            )
        physics = self._schedule.physics
        both = [self._measured(), reference._measured() if reference else {}]
        if physics.walls:
            speed = friction_velocity(physics, *both[::-1])
            both = [in_wall_units(each, speed, physics.viscosity) for each in both]
        return model_statistics(None, *both).model_dump(exclude={"kind"})
