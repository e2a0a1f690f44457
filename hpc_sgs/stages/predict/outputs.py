"""The files of a prediction that a run's folder does not have."""

import csv
import io
import itertools
import math
import re
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

import numpy as np

from hpc_sgs.closures.interface import Closure
from hpc_sgs.closures.table import LEARNED
from hpc_sgs.config.schema import Config
from hpc_sgs.config.species import particle_count
from hpc_sgs.evaluation.setting import unit_names
from hpc_sgs.job.resume import CHECKPOINTS
from hpc_sgs.physics import State
from hpc_sgs.reporting import profile_files
from hpc_sgs.stages.predict.box_units import BoxUnitsSimulation
from hpc_sgs.stages.predict.run import OpenSchedule
from hpc_sgs.storage import fields, files
from hpc_sgs.storage.checkpoints import checkpoint_files

STAGE, SPECTRUM, FIELDS = "predict", "spectrum.csv", "fields"
TIME_SERIES = {"closure": "time_series.csv", "no_model": "time_series_no_model.csv"}


def write_table(path: Path, columns: Sequence[str], rows: Iterable[Iterable[float]]) -> None:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(columns)
    writer.writerows([f"{k:.12g}" if math.isfinite(k) else "" for k in row] for row in rows)
    files.write_bytes(path, text.getvalue().encode())


def set_aside(folder: Path, only_means: bool = False) -> Path | None:
    """Move an earlier prediction's results, if there are any, and say where to."""
    runs = [path for path in files.listing(folder / FIELDS) if re.fullmatch(r"run\d+", path.name)]
    means = [folder / name for name in (*{SPECTRUM: 0, **profile_files.FILES}, "metrics.json")]
    tables = [*(folder / name for name in TIME_SERIES.values()), *means]
    # The checkpoints go last, and the newest last of all, so that a kill changes no decision.
    kept = [*runs, *filter(files.exists, tables), *checkpoint_files(folder / CHECKPOINTS, STAGE)]
    if not (kept := [path for path in kept if path in means or not only_means]):
        return None
    places = (folder / "earlier" / str(number) for number in itertools.count(1))
    place = next(place for place in places if not files.exists(place))
    for path in kept:
        with files.writing(target := place / path.relative_to(folder)):
            target.parent.mkdir(parents=True, exist_ok=True)
            path.replace(target)
    return place


class Snapshots:
    """Those of one run of the closure."""

    def __init__(
        self, folder: Path, number: int, config: Config, closure: Closure, schedule: OpenSchedule
    ) -> None:
        self._folder, self._closure = folder / FIELDS / f"run{number}", closure
        self._config, self._schedule = config, schedule

    def write(self, simulation: BoxUnitsSimulation, name: str = "") -> None:
        physics, step, kind = simulation.physics, simulation.steps, self._closure.kind
        with files.writing(self._folder):
            self._folder.mkdir(parents=True, exist_ok=True)
        # A classical closure's variables have units, which would not carry over to another run.
        carried = simulation.carried if kind in LEARNED else np.empty(0)
        described: dict[str, object] = {
            "closure": kind,
            "viscosity": physics.viscosity,
            "power": physics.power,
        }
        described |= {"tau_p": physics.tau_p} if self._config.particles.count else {}
        if physics.species and self._config.particles.count:
            described["tau_p"] = [each.tau_p for each in physics.species]
        path, units = self._folder / (name or fields.step_name(step)), unit_names(self._config)
        state = State(*(part.astype(self._config.evaluate.precision) for part in simulation.view))
        fields.write_snapshot(path, state, carried, physics, step, units, described)

    def _times(self, step: int) -> dict[str, float]:
        due = itertools.takewhile(lambda each: each <= step, self._schedule.snapshot_steps)
        return {fields.step_name(each): each * self._schedule.physics.dt for each in due}

    def _show(self, times: Mapping[str, float]) -> None:
        config = self._config
        precision = np.dtype(config.evaluate.precision).itemsize
        physics = self._schedule.physics
        seeding = self._schedule.discarded_steps * physics.dt * physics.walls
        fields.write_views(self._folder, times, physics, particle_count(config), precision, seeding)

    def show_up_to(self, step: int) -> None:
        if times := self._times(step):
            self._show(times)

    def finish(self, simulation: BoxUnitsSimulation) -> None:
        step = simulation.steps
        self.write(simulation, fields.LAST)
        times = self._times(step)
        if step not in self._schedule.snapshot_steps:
            times[fields.LAST] = step * simulation.physics.dt
        self._show(times)
        # What a killed job left: half-written files, and snapshots on its way to a later time.
        files.remove_drafts(self._folder)
        for path in self._folder.glob("step_*.h5"):
            if path.name not in times:
                path.unlink()
