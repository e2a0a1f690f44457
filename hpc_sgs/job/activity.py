"""A run folder's record of what its last job did, or is doing. Nothing resumes from it."""

import contextlib
import json
import socket
import time
from pathlib import Path
from typing import Literal

from pydantic import BaseModel

from hpc_sgs.errors import SgsError
from hpc_sgs.job.progress import readable_time
from hpc_sgs.storage import files
from hpc_sgs.storage.lock import is_locked, is_open_in_its_holder, last_holder

_NAME = ".progress.json"
SECONDS_BETWEEN_RECORDS = 10.0
# NFS shows a new file up to a minute late, and the clocks of two hosts differ a little.
_SECONDS_OF_SILENCE = 120.0


class Activity(BaseModel):
    """Times are in seconds since 1970."""

    kind: str = "progress"
    format_version: int = files.FORMAT_VERSION
    arguments: list[str]
    directory: str
    holder: str
    host: str
    ranks: int
    state: Literal["running", "stopped", "failed", "done"] = "running"
    message: str = ""
    started: float
    advanced: float
    written: float = 0
    is_stalled: bool = False
    task: str = ""
    done: int = 0
    total: int = 0
    note: str = ""
    seconds_each: float | None = None

    @property
    def command(self) -> str:
        return "".join(self.arguments[:1])

    @property
    def position(self) -> str:
        return f"{self.task}: {self.done}/{self.total}" if self.task else ""

    def seconds_left(self) -> float | None:
        """Of the task, at the rate of this job."""
        if not self.task or self.seconds_each is None:
            return None
        return (self.total - self.done) * self.seconds_each

    def advancing(self) -> str:
        """For a job that is alive."""
        if self.is_stalled:
            idle = f"nothing has advanced for {readable_time(time.time() - self.advanced)}"
            return ", ".join(filter(None, [self.position, idle]))
        left = self.seconds_left()
        timing = "" if left is None else f"{readable_time(left)} left"
        return ", ".join(filter(None, [self.position, timing, self.note])) or self.message


def write_activity(folder: Path, activity: Activity) -> None:
    """The job does not depend on it, so a failure to write is passed over."""
    activity.written = time.time()
    with contextlib.suppress(SgsError):
        files.write_bytes(folder / _NAME, json.dumps(activity.model_dump(), indent=1).encode())


def read_activity(folder: Path) -> Activity | None:
    """None if there is no sound record, as in a folder of an earlier release."""
    with contextlib.suppress(SgsError, OSError, ValueError):
        return Activity.model_validate(files.read_json(folder / _NAME, "progress", ""))
    return None


def live_activity(folder: Path) -> Activity | None:
    """The record of a job that has not ended it, unless another job has had the folder since."""
    activity = read_activity(folder)
    if activity and activity.state == "running" and last_holder(folder) in ("", activity.holder):
        return activity
    return None


def signs_of_life(folder: Path) -> Literal["lock", "record"] | None:
    """How one can tell that a job is at work. Not every file system shows a lock to other hosts."""
    if is_locked(folder) or is_open_in_its_holder(folder):
        return "lock"
    activity = live_activity(folder)
    if activity and activity.host != socket.gethostname():
        return "record" if time.time() - activity.written < _SECONDS_OF_SILENCE else None
    return None
