"""One LES of a prediction. Nothing that it records depends on how long it will be."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from hpc_sgs.evaluation.runs import Inputs, LongRun
from hpc_sgs.evaluation.sampling import FRAMES_FILMED, Schedule
from hpc_sgs.geometry import curl, kinetic_energy
from hpc_sgs.physics import Array, Physics, State
from hpc_sgs.solver.filtering import velocity_at
from hpc_sgs.stages.predict import spectrum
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


def _diagnostics(state: State, physics: Physics) -> dict[str, float]:
    u, v, x = (np.asarray(part, float) for part in state)
    d, omega = physics.dimensions, curl(u, physics.length)
    found = {
        "k_u": kinetic_energy(u, d),
        "vorticity_rms": math.sqrt(np.square(omega).mean()),
        "resolved_dissipation": physics.viscosity * np.square(omega).sum(0).mean(),
        "cfl": max(abs(u).max(), abs(v).max(initial=0)) * physics.dt / physics.spacing,
    }
    if len(x):
        found["k_p"] = kinetic_energy(v, d)
        found["slip_rms"] = math.sqrt(np.square(v - velocity_at(u, x, physics.length)).mean())
    if len(x) and physics.gravity:
        drift = v.mean(0) - u.reshape(d, -1).mean(1)
        found["settling_speed"] = drift @ physics.gravity / math.hypot(*physics.gravity)
    return found


class PredictedRun(LongRun):
    """It also keeps a time series, and hands its simulation to `snap` when a snapshot is due."""

    def __init__(
        self,
        inputs: Inputs,
        schedule: OpenSchedule,
        speed: float | None,
        snap: Callable[[BoxUnitsSimulation], None] | None,
    ) -> None:
        self.simulation = BoxUnitsSimulation(inputs, speed)
        super().__init__(inputs, schedule, self.simulation)
        self._schedule, self._snap = schedule, snap
        self.columns = ["step", "time", *_diagnostics(self.simulation.view, inputs.physics)]
        self.rows: list[list[float]] = []

    @property
    def has_blown_up(self) -> bool:
        return self._blown_up

    def record(self) -> None:
        simulation, step = self.simulation, self.simulation.steps
        if self._schedule.has_row(step):
            found = _diagnostics(simulation.view, simulation.physics)
            self.rows.append([step, step * simulation.physics.dt, *found.values()])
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
        energies = spectrum.shell_energies(state.u)
        return super()._sample(state, earlier_v) | {spectrum.SERIES: energies}

    def save(self) -> Arrays:
        return super().save() | {"rows": np.array(self.rows, float)}

    def restore(self, saved: Arrays) -> None:
        super().restore(saved)
        self.rows = saved["rows"].tolist()
