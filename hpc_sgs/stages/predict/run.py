"""One LES of a prediction. Nothing that it records depends on how long it will be."""

import functools
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from hpc_sgs.evaluation.runs import Inputs, LongRun
from hpc_sgs.evaluation.sampling import FRAMES_FILMED, Schedule
from hpc_sgs.physics import Array, State
from hpc_sgs.stages.predict import diagnostics, spectrum
from hpc_sgs.stages.predict.box_units import BoxUnitsSimulation
from hpc_sgs.storage.arrays import Arrays


@dataclass(frozen=True, kw_only=True)
class OpenSchedule(Schedule):
    """The sampling that suits a run of `usual_time`, whatever this run's own time is."""

    usual_time: float
    longest_lag: float
    snapshot_interval: float

    @property
    def lags(self) -> int:
        return max(1, round(self.longest_lag / self.interval))

    def pair_stride(self, total: int) -> int:
        return super().pair_stride(round(self.usual_time / self.interval))

    def is_filmed(self, number: int, total: int) -> bool:
        return True

    @property
    def snapshot_steps(self) -> range:
        if not self.snapshot_interval:
            return range(0)
        stride = min(self.snapshot_interval / self.physics.dt, 2**62)
        return range(0, self.steps + 1, max(1, round(stride)))

    def has_row(self, step: int) -> bool:
        """Rows of the time series fall on the samples, and go back to the start."""
        return not step or (step - self.discarded_steps) % self.settings.every == 0


class PredictedRun(LongRun):
    """It also keeps a time series, and hands its simulation to `snap` when a snapshot is due."""

    def __init__(
        self,
        inputs: Inputs,
        schedule: OpenSchedule,
        speed: float | None,
        snap: Callable[[BoxUnitsSimulation], None] | None,
    ) -> None:
        super().__init__(inputs, schedule, functools.partial(BoxUnitsSimulation, speed=speed))
        self._schedule, self._snap, self._has_particles = schedule, snap, len(inputs.start.x) > 0
        self.columns = ["step", "time", *self._diagnostics()]
        self.rows: list[list[float]] = []

    @property
    def simulation(self) -> BoxUnitsSimulation:
        assert isinstance(self._simulation, BoxUnitsSimulation)
        return self._simulation

    def _diagnostics(self) -> dict[str, float]:
        state, physics = self.simulation.view, self.simulation.physics
        if physics.walls:
            return diagnostics.in_a_channel(state, physics, self._has_particles)
        return diagnostics.in_a_box(state, physics)

    @property
    def has_blown_up(self) -> bool:
        return self._blown_up

    def record(self) -> None:
        simulation, step = self.simulation, self.simulation.steps
        if self._schedule.has_row(step):
            self.rows.append([step, step * simulation.physics.dt, *self._diagnostics().values()])
        if self._snap and step in self._schedule.snapshot_steps:
            self._snap(simulation)

    def advance_to(self, last: int) -> None:
        while self.simulation.steps < last and not self._blown_up:
            super().advance_to(self.simulation.steps + 1)
            if not self._blown_up:
                self.record()
        for name in (name for name in self._samples if name.startswith("film_")):
            del self._samples[name][:-FRAMES_FILMED]

    def _sample(self, state: State, earlier_v: Array) -> Arrays:
        found = super()._sample(state, earlier_v)
        if not self._schedule.physics.walls:
            found[spectrum.SERIES] = spectrum.shell_energies(state.u)
        return found

    def save(self) -> Arrays:
        return super().save() | {"rows": np.array(self.rows, float)}

    def restore(self, saved: Arrays) -> None:
        super().restore(saved)
        self.rows = saved["rows"].tolist()
