"""A sweep's folder: where each task runs, and what has become of it."""

import collections
from collections.abc import Sequence
from pathlib import Path
from typing import Literal, NamedTuple

from pydantic import BaseModel

from hpc_sgs.config.inputs import changed_inputs, input_digests
from hpc_sgs.config.schema import Config
from hpc_sgs.errors import InputError
from hpc_sgs.job.activity import signs_of_life
from hpc_sgs.job.undo import Originals
from hpc_sgs.storage import files
from hpc_sgs.sweep import slurm
from hpc_sgs.sweep.plan import Sweep, Task, digest

ACTIVE = ("queued", "running")
FAILED = ("failed", "repaired")


class Record(BaseModel):
    """What was last done with a task: by the job that ran it, or by `submit`."""

    kind: str = "task"
    format_version: int = files.FORMAT_VERSION
    state: Literal["submitted", "running", "stopped", "failed", "done"]
    index: int
    fingerprint: str
    inputs: dict[str, str] = {}
    job: str | None = None
    message: str = ""


class Status(NamedTuple):
    task: Task
    state: str
    detail: str = ""


class SweepFolder:
    def __init__(self, path: Path) -> None:
        if path.exists() and not path.is_dir():
            raise InputError(f"{path} is a file, not a folder")
        self.path = path
        self.plan = path / "last-sweep.yaml"
        self._inputs: dict[str, dict[str, str]] = collections.defaultdict(dict)

    def run_folder(self, task: Task) -> Path:
        return self.path / "tasks" / task.slug

    def config(self, task: Task) -> Config:
        """The task's config, with its datasets kept where the other tasks find them."""
        shared = task.config.dns.folder or str(self.path.absolute() / "dns")
        dns = task.config.dns.model_copy(update={"folder": shared})
        return task.config.model_copy(update={"dns": dns})

    def remember(self, sweep: Sweep) -> Originals:
        """Gives the earlier plan, to put back if the sweep is refused."""
        earlier = Originals([self.plan])
        write_text(self.plan, sweep.text())
        return earlier

    def freeze(self, sweep: Sweep) -> Path:
        """A copy for queued jobs to read, so that later edits cannot shift their indices."""
        path = self.path / "submitted" / f"{digest(text := sweep.text())}.yaml"
        write_text(path, text)
        return path

    def is_frozen_copy(self, path: Path | None) -> bool:
        return path is not None and path.resolve().parent == (self.path / "submitted").resolve()

    def _record_path(self, task: Task, submission: bool) -> Path:
        # Two files, since a job may start before `submit` has noted it.
        return self.path / ("submitted" if submission else "status") / f"{task.slug}.json"

    def records_of(self, task: Task) -> Originals:
        return Originals(self._record_path(task, submission) for submission in (False, True))

    def record(self, task: Task, state: str, job: str | None, message: str = "") -> None:
        if state in ("submitted", "running"):  # the end is recorded with what the start had
            self._inputs[task.slug] = input_digests(task.config)
        record = Record.model_validate(
            {"state": state, "index": task.index, "fingerprint": task.fingerprint}
            | {"job": job, "message": message, "inputs": self._inputs[task.slug]}
        )
        write_text(self._record_path(task, state == "submitted"), record.model_dump_json(indent=1))
        if state != "submitted":
            self._record_path(task, submission=True).unlink(missing_ok=True)

    def statuses(self, sweep: Sweep) -> list[Status]:
        ran, sent = (_read_records(self.path / name) for name in ("status", "submitted"))
        latest = ran | sent
        unsettled = [last.job for last in latest.values() if last.job and last.state != "done"]
        queue = slurm.queue(unsettled)
        # An edit that renames a failed task leaves its record behind, at the same index.
        gone = [latest[slug] for slug in latest.keys() - {task.slug for task in sweep.tasks}]
        replaced = {record.index for record in gone if record.state not in ("done", "stopped")}
        if unsettled:
            ran = _read_records(self.path / "status")  # a job may have ended meanwhile
        statuses = []
        for task in sweep.tasks:
            status = self._status(task, ran.get(task.slug), sent.get(task.slug), queue)
            if status.state == "pending" and task.index in replaced:
                status = Status(task, "repaired", "takes the place of a task that failed")
            statuses.append(status)
        return statuses

    def own_status(self, task: Task) -> Status:
        """As the task's own job sees it, to which the queue says nothing."""
        path = self._record_path(task, submission=False)
        return self._status(task, _read_record(path) if files.exists(path) else None, None, {})

    def _status(
        self, task: Task, ran: Record | None, sent: Record | None, queue: dict[str, str]
    ) -> Status:
        folder = self.run_folder(task)
        if ran and sent and ran.job == sent.job:
            sent = None
        if ran and ran.state == "done" and not files.exists(folder / "metrics.json"):
            ran = None
        finished = ran is not None and ran.state == "done"
        if (
            ran
            and finished
            and ran.fingerprint == task.fingerprint
            and not changed_inputs(ran.inputs, task.config)
        ):
            return Status(task, "done")
        last = sent or ran
        if last and last.job in queue:
            state = "queued" if queue[last.job] == "PENDING" else "running"
            return Status(task, state, f"job {last.job}")
        # Of a job that SLURM ran, the queue has just said that it is over.
        if (life := signs_of_life(folder)) == "lock" or (life and not (last and last.job)):
            return Status(task, "running")
        if last is None:
            return Status(task, "pending")
        log = (
            f"; see {self.path / 'logs' / slurm.log_name(last.job, last.index)}" if last.job else ""
        )
        if finished:
            return Status(task, "changed", "finished with other settings" + log * bool(sent))
        if last.state == "stopped":
            return Status(task, "stopped", "at a checkpoint")
        if last.fingerprint != task.fingerprint:
            return Status(task, "repaired", "its settings have changed since it failed")
        causes = {"submitted": "its job ended before starting it", "running": "it was killed"}
        return Status(task, "failed", causes.get(last.state, last.message) + log)


def unfinished(statuses: Sequence[Status], only_failed: bool) -> list[Task]:
    """The tasks that a new job should take."""
    return [
        task
        for task, state, _ in statuses
        if (state in FAILED if only_failed else state not in ("done", *ACTIVE))
    ]


def write_text(path: Path, text: str) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    files.write_bytes(path, text.encode("utf-8", "backslashreplace"))


def _read_records(folder: Path) -> dict[str, Record]:
    records = {}
    for path in (path for path in files.listing(folder) if path.match("[!.]*.json")):
        try:
            records[path.stem] = _read_record(path)
        except InputError:
            if files.exists(path):  # or else its job has just started
                raise
    return records


def _read_record(path: Path) -> Record:
    advice = "Delete it, and the task will resume from its run folder."
    with files.reading(path, advice):
        return Record.model_validate(files.read_json(path, "task", advice))
