"""A job: one config at work in one locked folder, ready to stop at a checkpoint."""

import collections
import contextlib
import functools
import signal
import time
from collections.abc import Callable, Iterator
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from hpc_sgs.config.loader import dump_config
from hpc_sgs.config.schema import Config
from hpc_sgs.errors import InputError, Stopped
from hpc_sgs.job import hosts
from hpc_sgs.job.compiling import announcing_compilation
from hpc_sgs.job.monitor import Monitor
from hpc_sgs.job.progress import Advance, Progress, Silent
from hpc_sgs.job.resume import CHECKPOINTS, adopt_settings
from hpc_sgs.job.undo import Originals, results_in
from hpc_sgs.parallel import signals
from hpc_sgs.parallel.root import on_root
from hpc_sgs.parallel.world import World
from hpc_sgs.storage.checkpoints import Checkpoints
from hpc_sgs.storage.files import remove_drafts
from hpc_sgs.storage.lock import FolderLock

if TYPE_CHECKING:
    from hpc_sgs.parallel.teams import Teams

__all__ = ["Advance", "Job", "Progress", "Silent", "open_job"]

# A job that was just killed may hold its lock for a moment more.
_SECONDS_FOR_A_LOCK = 2.0
# Where a folder's lock holder alone writes. Other sub-folders may have locks of their own.
_OWN_FOLDERS = (".", CHECKPOINTS, "segments", "measurements")
# What `adopt_settings` may write.
SETTINGS_FILES = (".settings.json", "config.yaml", "config.original.yaml")


class Job:
    """What every stage needs. `open_job` makes one."""

    def __init__(
        self,
        config: Config,
        folder: Path,
        world: World,
        progress: Progress,
        max_seconds: float | None = None,
    ) -> None:
        self.config, self.folder, self.world = config, folder, world
        self.progress = Monitor(progress, folder, world.size)
        self._max_seconds = max_seconds
        self._started = self._saved = self._paused = time.monotonic()
        self._recent_work: collections.deque[float] = collections.deque(maxlen=16)
        self._longest_save = 0.0

    @functools.cached_property
    def teams(self) -> "Teams":
        """Collective at first. The world among which the runs of an LES are shared out."""
        from hpc_sgs.parallel.teams import Teams  # it loads the solver

        return Teams(self.world, self.config.les.subdomains)

    def checkpoints(self, name: str) -> Checkpoints:
        folder, text = self.folder / CHECKPOINTS, dump_config(self.config)
        return Checkpoints(folder, name, self.world, self.progress.say, text)

    def pause_point(self, save: Callable[[], None]) -> None:
        """Collective. Call `save` if a checkpoint is due; then raise Stopped if the job ends."""
        now = time.monotonic()
        self.progress.note_advance()
        self._recent_work.append(now - self._paused)
        due = now - self._saved >= self.config.job.checkpoint_seconds
        caught = [signals.received() == number for number in signals.STOP_SIGNALS]
        # Clocks and signals differ between ranks, so one vote decides for all.
        votes = self.world.sum(np.array([due, *caught, self._time_is_short(now)], np.int64))
        if votes.any():
            save()
            self._saved = time.monotonic()
            self._longest_save = max(self._longest_save, self._saved - now)
        if votes[1:].any():
            causes = [f"on {signal.Signals(number).name}" for number in signals.STOP_SIGNALS]
            cause = [*causes, "before --max-time"][np.flatnonzero(votes[1:])[0]]
            raise Stopped(f"stopped at a checkpoint {cause}. The same command resumes the job.")
        self._paused = time.monotonic()

    def _time_is_short(self, now: float) -> bool:
        if self._max_seconds is None:
            return False
        reserve = 2 * (max(self._recent_work) + self._longest_save) + min(
            self._max_seconds / 20, 30
        )
        return now - self._started + reserve >= self._max_seconds

    @contextlib.contextmanager
    def locking(self, folder: Path, wait: Callable[[str], None]) -> Iterator[None]:
        """Collective. Hold a folder's lock. While another job has it, call wait(holder)."""
        world = self.world
        with contextlib.ExitStack() as stack:
            with world.together():
                lock = FolderLock(folder) if world.is_root else None
                if lock:
                    stack.callback(lock.close)
            while True:
                with world.together():
                    holder = lock.holder() if lock and not lock.acquire() else None
                    time.sleep(0.1 if holder else 0)
                if (holder := world.broadcast(holder)) is None:
                    break
                wait(holder)
            if not world.broadcast(lock and lock.enforced):
                self.progress.say(
                    f"warning: the file system of {folder} has no locks, so make sure yourself "
                    "that no other job writes there."
                )
            with world.together():
                for place in _OWN_FOLDERS if lock and lock.enforced else ():
                    remove_drafts(folder / place)
            try:
                hosts.check_shared(world, folder)
                yield
            except InputError:
                if lock and not self.progress.has_begun:
                    lock.restore_name()
                raise


@contextlib.contextmanager
def open_job(
    config: Config,
    folder: str | PathLike[str],
    world: World,
    progress: Progress,
    max_seconds: float | None = None,
) -> Iterator[Job]:
    """Collective. Make and lock the run folder, and check that `config` may resume its work.

    If the block refuses the job before any work, the folder's files are left as they were.
    """
    job = Job(config, Path(folder), world, progress, max_seconds)
    deadline = time.monotonic() + _SECONDS_FOR_A_LOCK

    def give_up(holder: str) -> None:
        if world.broadcast(time.monotonic() > deadline):
            raise InputError(
                f"another job ({holder}) is using {folder}. Wait for it, or choose another --out."
            )

    with signals.listening(), job.locking(job.folder, give_up), contextlib.ExitStack() as stack:
        hosts.check_inputs(world, config, job.folder)
        with world.together():
            if world.is_root:
                stack.enter_context(_undone_if_refused(job))
                stack.enter_context(job.progress.watching())
                stack.enter_context(announcing_compilation(progress.say))
        job.config = on_root(world, adopt_settings, config, job.folder, progress.say)
        if warning := hosts.warning_on_unlike_hosts(world):
            progress.say(warning)
        yield job


@contextlib.contextmanager
def _undone_if_refused(job: Job) -> Iterator[None]:
    """The settings are written before the stages check them, so that no result ever lacks them."""
    originals = Originals(job.folder / name for name in SETTINGS_FILES)
    results = results_in(job.folder)
    try:
        yield
    except InputError:
        with contextlib.suppress(OSError):
            if not job.progress.has_begun and results_in(job.folder) == results:
                originals.restore()
        raise
