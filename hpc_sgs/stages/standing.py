"""How far a run or a prediction has come, from its files alone. It changes none of them."""

import contextlib
import json
import operator
import os
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from hpc_sgs.closures.table import CLASSICAL
from hpc_sgs.config.checks import PATH_KEYS
from hpc_sgs.config.datasets import dataset_configs, dataset_folder, dataset_layout
from hpc_sgs.config.loader import config_as_stored
from hpc_sgs.config.schema import Config
from hpc_sgs.config.sources import all_rules, has_own_dns
from hpc_sgs.config.yaml_text import read_yaml
from hpc_sgs.errors import SgsError
from hpc_sgs.job.activity import Activity, read_activity
from hpc_sgs.job.resume import CHECKPOINTS, is_run_folder
from hpc_sgs.storage import files
from hpc_sgs.storage.checkpoints import checkpoint_files
from hpc_sgs.storage.digests import closure_digest
from hpc_sgs.storage.layout import INDEX
from hpc_sgs.storage.lock import time_of_locking
from hpc_sgs.storage.model import load_model, model_attributes

DONE, BEGUN, TO_DO = "done", "begun", "to do"
_WORK_FILES = [rules.work_file for rules in all_rules() if rules.work_file]


class Stage(NamedTuple):
    name: str
    state: str
    detail: str = ""
    # Of its present phase, from the times of the last job's checkpoints.
    seconds_left: float | None = None


class Standing:
    """A job may be replacing the files meanwhile, and one that can't be read counts as absent."""

    def __init__(self, folder: Path) -> None:
        self.folder, self.config = folder, _stored_config(folder)
        self.activity: Activity | None = read_activity(folder)
        self.directory = self._directory()
        self.datasets = {
            self.directory / dataset_folder(each, folder.absolute()): each
            for each in dataset_configs(self.config).values()
        }
        self.is_prediction = self._is_prediction()
        # On windows and in chains, as of the last checkpoint.
        self.iterations_done = [0, 0]
        self.stages = list(self._stages())
        if not self.is_dns_alone and self.stages[-1].state == DONE:
            # A DNS is large, and often removed once the run is finished.
            gone = "its dataset has been moved or deleted"
            self.stages = [s if s.state == DONE else Stage(s.name, DONE, gone) for s in self.stages]

    @property
    def current(self) -> Stage | None:
        return next((stage for stage in self.stages if stage.state != DONE), None)

    @property
    def relative_paths(self) -> list[Path]:
        named = (operator.attrgetter(key)(self.config) for key in PATH_KEYS)
        return [Path(name) for name in named if name and not os.path.isabs(name)]

    def _directory(self) -> Path:
        """Where the job was started, from which the relative paths of its settings count."""
        recorded = [Path(self.activity.directory)] if self.activity else []
        places = [*recorded, Path.cwd(), *self.folder.resolve().parents]
        for place in filter(os.path.isdir, places):
            if all(os.path.exists(place / path) for path in self.relative_paths):
                return place
        return places[0]

    def _has(self, name: str) -> bool:
        return files.exists(self.folder / name)

    def _checkpoints(self, name: str) -> list[Path]:
        return checkpoint_files(self.folder / CHECKPOINTS, name)

    def _is_prediction(self) -> bool:
        if self._checkpoints("predict") or (self.activity and self.activity.command == "predict"):
            return True
        signs_of_a_run = ("history.csv", "dns", *_WORK_FILES)
        if not self._has("model.h5") or any(map(self._has, signs_of_a_run)):
            return False
        is_tuned_here = self.config.closure.kind in CLASSICAL and (
            not has_own_dns(self.config) or any(map(files.exists, self.datasets))
        )
        return not is_tuned_here and not self._checkpoints("train")

    def _stages(self) -> Iterator[Stage]:
        has_model = self.is_prediction
        if not self.is_prediction:
            several = len(self.datasets) > 1
            for number, (place, config) in enumerate(self.datasets.items(), 1):
                yield self._dns(f"DNS {number}" if several else "DNS", place, config)
            if not self.is_dns_alone:
                yield (training := self._training())
                has_model = training.state == DONE
        if not self.is_dns_alone:
            yield (evaluation := self._evaluation(has_model))
            yield self._report(evaluation.state == DONE)

    @property
    def is_dns_alone(self) -> bool:
        """With every run held out, there is nothing to train on."""
        dns = self.config.dns
        return not self.is_prediction and bool(self.datasets) and dns.held_out >= dns.runs

    def _dns(self, name: str, place: Path, config: Config) -> Stage:
        if files.exists(place / INDEX):
            return Stage(name, DONE, str(place))
        saved = _counters(checkpoint_files(place / CHECKPOINTS, "dns"), "stage", "snapshots")
        if not saved:
            return Stage(name, TO_DO)
        phase, taken = saved[-1].values
        if phase < 2:
            return Stage(name, BEGUN, f"saved during the {('flow', 'particle')[phase]} spin-up")
        total = dataset_layout(config).n_snapshots
        left = self._time_for(total - taken, saved, 1) if saved[0].values[0] == phase else None
        return Stage(name, BEGUN, f"{taken} of {total} snapshots saved", left)

    def _training(self) -> Stage:
        train, stored = self.config.train, {}
        wanted = [train.iterations, train.chains.iterations]
        with contextlib.suppress(SgsError):
            stored = model_attributes(self.folder / "model.h5") if self._has("model.h5") else {}
        if [stored.get("iterations"), stored.get("chain_iterations")] == wanted:
            self.iterations_done, is_tuned = wanted, self.config.closure.kind in CLASSICAL
            return Stage("training", DONE, "" if is_tuned else f"{sum(wanted)} iterations")
        if not (saved := _counters(self._checkpoints("train"), "done")):
            return Stage("training", BEGUN if any(map(self._has, _WORK_FILES)) else TO_DO)
        done = self.iterations_done = saved[-1].values
        phase = int(done[0] >= wanted[0])
        left = self._time_for(wanted[phase] - done[phase], saved, phase)
        return Stage("training", BEGUN, f"{sum(done)} of {sum(wanted)} iterations saved", left)

    def _evaluation(self, has_model: bool) -> Stage:
        name, last = "simulation" if self.is_prediction else "evaluation", self.activity
        if not has_model:
            return Stage(name, TO_DO)
        written = _modified(self.folder / "metrics.json")
        saved = _counters(self._checkpoints("evaluate") or self._checkpoints("predict"), "step")
        if last and last.command in ("run", "evaluate", "predict"):
            is_current = last.state == "done" or written > last.started
        else:
            is_current = not saved or saved[-1].time < written
        if is_current and self._has_metrics_of_its_model():
            return Stage(name, DONE, str(self.folder / "metrics.json"))
        if saved:
            return Stage(name, BEGUN, f"saved at step {saved[-1].values[0]}")
        has_parts = not written and (self._has("measurements") or self._checkpoints("tuning"))
        return Stage(name, BEGUN if has_parts else TO_DO)

    def _has_metrics_of_its_model(self) -> bool:
        with contextlib.suppress(SgsError, OSError, ValueError, LookupError):
            fingerprint = json.loads((self.folder / "metrics.json").read_bytes())[
                "model_fingerprint"
            ]
            return bool(fingerprint == closure_digest(load_model(self.folder / "model.h5")))
        return False

    def _report(self, has_metrics: bool) -> Stage:
        path, last = self.folder / "report.html", self.activity
        is_vouched = last and last.state == "done" and last.command in ("run", "report", "predict")
        is_current = is_vouched or _modified(path) >= _modified(self.folder / "metrics.json")
        if has_metrics and files.exists(path) and is_current:
            return Stage("report", DONE, str(path))
        return Stage("report", TO_DO)

    def _time_for(self, count: int, saved: list["_Saved"], counter: int) -> float | None:
        """Both checkpoints must be of one job, or the wait between two jobs would count."""
        first, last = saved[0], saved[-1]
        advanced = last.values[counter] - first.values[counter]
        if advanced <= 0 or first.time < time_of_locking(self.folder):
            return None
        return count * (last.time - first.time) / advanced


def holds_a_run(folder: Path) -> bool:
    """The folder of an imported flow has a config.yaml too."""
    results = (folder / name for name in (CHECKPOINTS, "dns", "model.h5"))
    has_config = files.exists(folder / "config.yaml")
    return is_run_folder(folder) or (has_config and any(map(files.exists, results)))


def _stored_config(folder: Path) -> Config:
    """The user may have edited config.yaml since the last job, so it comes second."""
    if not is_run_folder(folder):
        return config_as_stored(read_yaml(path := folder / "config.yaml"), str(path))
    path = folder / ".settings.json"
    settings = files.read_json(path, "settings", "Delete it to go by config.yaml.")["settings"]
    return config_as_stored(settings, str(path))


class _Saved(NamedTuple):
    time: float
    values: list[int]


def _counters(checkpoints: list[Path], *names: str) -> list[_Saved]:
    found = []
    for path in checkpoints:
        with contextlib.suppress(SgsError, *files.READ_ERRORS):
            with files.open_checked(path, "checkpoint") as file:
                values = [int(value) for name in names for value in file[f"shared/{name}"][...]]
            found.append(_Saved(path.stat().st_mtime, values))
    return found


def _modified(path: Path) -> float:
    return path.stat().st_mtime if files.exists(path) else 0.0
