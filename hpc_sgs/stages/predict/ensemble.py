"""A prediction's runs, side by side on all ranks, from their checkpoint if there is one."""

import time
from collections.abc import Mapping

import numpy as np

from hpc_sgs.closures.interface import Closure
from hpc_sgs.data.cases import Case
from hpc_sgs.evaluation.runs import SAMPLING_VERSION, Inputs, Outcome, dealt, gathered, pooled
from hpc_sgs.evaluation.sampling import Measurement
from hpc_sgs.job.job import Job
from hpc_sgs.parallel.root import on_root
from hpc_sgs.stages.predict import outputs
from hpc_sgs.stages.predict.run import OpenSchedule, PredictedRun
from hpc_sgs.storage.digests import digest

# Between two chances to stop: so many steps, or fewer where each has many cells and particles.
_MOST_STEPS, _MOST_WORK = 32, 2**21
_SECONDS_BETWEEN_WRITES = 10.0


class Ensemble:
    """`evaluate.starts` runs for each model. Every public method is collective."""

    def __init__(
        self,
        job: Job,
        case: Case,
        closure: Closure,
        schedule: OpenSchedule,
        speed: float | None,
    ) -> None:
        self._job, self._case, self._schedule, self._speed = job, case, schedule, speed
        self.models: Mapping[str, Closure | None] = {"closure": closure, "no_model": None}
        self._starts, self._step = job.config.evaluate.starts, 0
        self._checkpoints = job.checkpoints(outputs.STAGE)
        items = dealt(job, len(self.models) * self._starts)
        self._snapshots = {
            item: outputs.Snapshots(job.folder, item, job.config, closure, schedule)
            for item in items
            if item < self._starts
        }
        with job.world.together():
            self._runs = {item: self._new_run(item) for item in items}
        self._identity = np.array(on_root(job.world, self._digest))

    def _inputs(self, item: int) -> Inputs:
        case, (model, number) = self._case, divmod(item, self._starts)
        start, closure = (
            case.source.state(0, number, case.physics.n),
            [*self.models.values()][model],
        )
        settings = self._schedule.settings
        return Inputs(case.physics, case.forcing, start, closure, None, settings, number, None, {})

    def _new_run(self, item: int) -> PredictedRun:
        snap = self._snapshots[item].write if item in self._snapshots else None
        return PredictedRun(self._inputs(item), self._schedule, self._speed, snap)

    def _digest(self) -> str:
        """Of all that decides the runs but their length."""
        schedule = self._schedule
        settings = schedule.settings.model_copy(update={"time": 1.0})
        given = [digest(self._inputs(k)._replace(settings=settings)) for k in range(self._starts)]
        sampling = schedule.lags, schedule.pair_stride(0), schedule.snapshot_interval
        return digest([SAMPLING_VERSION, given, sampling, self._speed])

    def _save(self) -> None:
        rows = {item: run.save() for item, run in self._runs.items()}
        self._checkpoints.save({"identity": self._identity, "step": np.array(self._step)}, rows)

    def _resume(self) -> None:
        job, steps = self._job, self._schedule.steps
        saved = self._checkpoints.load(self._runs)
        is_ours = saved and np.array_equal(saved[0]["identity"], self._identity)
        if saved and is_ours and saved[0]["step"] <= steps:
            self._step = int(saved[0]["step"])
            for item, run in self._runs.items():
                run.restore(saved[1][item])
            if 0 < self._step < steps:
                job.progress.say(f"predict: resuming at step {self._step}")
            return
        if place := on_root(job.world, outputs.set_aside, job.folder):
            cause = "had gone past this end time" if is_ours else "can't be continued"
            job.progress.say(
                f"predict: starting anew, since the prediction in {job.folder} {cause}. Its "
                f"results are now in {place}"
            )
        with job.world.together():
            for run in self._runs.values():
                run.record()
        self._save()

    def _write_series(self) -> None:
        job = self._job
        mine = {item: (run.columns, run.rows) for item, run in self._runs.items()}
        everyone = {item: each for part in job.world.allgather(mine) for item, each in part.items()}
        with job.world.together():
            for model, key in enumerate(self.models if job.world.is_root else ()):
                runs = range(self._starts)
                rows = ([k, *row] for k in runs for row in everyone[model * self._starts + k][1])
                path = job.folder / outputs.TIME_SERIES[key]
                outputs.write_table(path, ["run", *everyone[0][0]], rows)

    def _write_so_far(self) -> None:
        self._write_series()
        with self._job.world.together():
            for item, snapshots in self._snapshots.items():
                run = self._runs[item]
                snapshots.show_up_to(run.simulation.steps - run.has_blown_up)

    def _blow_up_step(self) -> int | None:
        """The earliest, among the closure's runs."""
        runs = (self._runs[item] for item in self._snapshots)
        mine = [run.simulation.steps for run in runs if run.has_blown_up]
        return min((k for part in self._job.world.allgather(mine) for k in part), default=None)

    def advance(self) -> int | None:
        """To the end, or to the step at which the closure blows up, which is then given back."""
        job, steps, physics = self._job, self._schedule.steps, self._case.physics
        self._resume()
        if self._step == steps:
            return None
        work = physics.cells + self._case.source.n_particles
        stride, written = max(1, min(_MOST_STEPS, _MOST_WORK // work)), time.monotonic()

        def save() -> None:
            self._save()
            self._write_so_far()

        with job.progress.task(outputs.STAGE, steps, self._step) as advance:
            while self._step < steps:
                before, self._step = self._step, min(self._step + stride, steps)
                with job.world.together():
                    for run in self._runs.values():
                        run.advance_to(self._step)
                if (step := self._blow_up_step()) is not None:
                    self._write_so_far()
                    return step
                advance(self._step - before, f"time {self._step * physics.dt:.4g}")
                if job.world.broadcast(time.monotonic() > written + _SECONDS_BETWEEN_WRITES):
                    self._write_so_far()
                    written = time.monotonic()
                job.pause_point(save)
        self._save()  # and it stays, so that the runs can be extended
        return None

    def after_a_blow_up(self) -> dict[str, Measurement]:
        """What is known of each model. One that did not blow up was stopped early."""
        runs = self._runs.items()
        mine = {item: run.outcome() if run.has_blown_up else Outcome({}, {}) for item, run in runs}
        return self._by_model(mine)

    def _by_model(self, mine: dict[int, Outcome]) -> dict[str, Measurement]:
        outcomes, starts = gathered(self._job, mine), self._starts
        return {
            key: pooled(outcomes[model * starts : (model + 1) * starts], self._schedule)
            for model, key in enumerate(self.models)
        }

    def finish(self) -> dict[str, Measurement]:
        """Write the time series and the last snapshots, and give each model's statistics."""
        self._write_series()
        with self._job.world.together():
            for item, snapshots in self._snapshots.items():
                snapshots.finish(self._runs[item].simulation)
            mine = {item: run.outcome() for item, run in self._runs.items()}
        return self._by_model(mine)
