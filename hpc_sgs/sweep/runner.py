"""Running a sweep's tasks, one after another, each on all the ranks."""

import contextlib
import functools
import itertools
import time
from collections.abc import Callable, Sequence

from hpc_sgs.config.datasets import dataset_configs
from hpc_sgs.errors import InputError, SgsError, Stopped
from hpc_sgs.job.job import SETTINGS_FILES, Progress, open_job
from hpc_sgs.job.resume import SettingsConflictError, adopt_settings
from hpc_sgs.job.undo import Originals
from hpc_sgs.parallel import signals
from hpc_sgs.parallel.world import World, cause_of
from hpc_sgs.stages.run import WHOLE_RUN, run_stages
from hpc_sgs.storage.lock import FolderLock
from hpc_sgs.sweep import slurm
from hpc_sgs.sweep.folder import SweepFolder
from hpc_sgs.sweep.plan import Task, digest


class Runner:
    """Every method is collective."""

    def __init__(
        self, folder: SweepFolder, world: World, progress: Progress, max_seconds: float | None
    ) -> None:
        self._folder, self._world, self._progress = folder, world, progress
        self._deadline = None if max_seconds is None else time.monotonic() + max_seconds
        # On rank 0: whether any task's work or record has changed.
        self.has_written = False

    def run(self, tasks: Sequence[Task]) -> None:
        self._each(tasks, self._run_task, "task")

    def make_datasets(self, tasks: Sequence[Task]) -> None:
        seen: set[str] = set()
        first_users = []
        for task in tasks:
            if needed := set(dataset_configs(task.config)) - seen:
                first_users.append(task)
                seen |= needed
        self._each(first_users, self._make_datasets, "the DNS for task")

    def _each(self, tasks: Sequence[Task], work: Callable[[Task], None], what: str) -> None:
        """A failure doesn't hold up the rest."""
        # A bug may strike one rank alone, and then the only safe course is to end them all.
        survivable = Exception if self._world.size == 1 else SgsError
        failed, refusals = [], 0
        with signals.listening():
            for task in tasks:
                left = self._seconds_left()
                if any(
                    self._world.allgather(signals.received() or (left is not None and left < 0))
                ):
                    raise Stopped("stopped between tasks. The same command resumes the sweep.")
                self._progress.say(f"{what} {task.index}: {task.name} (repeat {task.repeat})")
                try:
                    work(task)
                except survivable as error:
                    if isinstance(error, Stopped) or len(tasks) == 1:
                        raise
                    self._progress.say(f"{what} {task.index} failed: {cause_of(error)}")
                    failed.append(task.index)
                    refusals += isinstance(error, InputError)
        if failed and refusals == len(tasks):
            raise InputError(f"{what} {slurm.index_ranges(failed)} was refused, as said above")
        if failed:
            raise SgsError(f"{what} {slurm.index_ranges(failed)} failed; the others are done")

    def _seconds_left(self) -> float | None:
        return None if self._deadline is None else self._deadline - time.monotonic()

    def _make_datasets(self, task: Task) -> None:
        config = self._folder.config(task)
        place = self._folder.path / "dns-jobs" / digest(repr(list(dataset_configs(config))))
        with open_job(config, place, self._world, self._progress, self._seconds_left()) as job:
            try:
                run_stages(job, ["dns"])
            finally:
                self.has_written |= job.progress.has_begun

    def _run_task(self, task: Task) -> None:
        folder, world = self._folder, self._world
        with world.together():
            state = folder.own_status(task).state if world.is_root else None
            if state == "repaired":
                self._make_way(task)
        if (state := world.broadcast(state)) == "done":
            self._progress.say(f"task {task.index} is already done")
            return
        record = functools.partial(self._record, task)
        config, place = folder.config(task), folder.run_folder(task)
        # If the folder is refused, as in use or as finished with other settings, its record stands.
        with open_job(config, place, world, self._progress, self._seconds_left()) as job:
            with world.together():
                earlier = folder.records_of(task) if world.is_root else Originals([])
                record("running")
            try:
                run_stages(job, WHOLE_RUN)
            except (Exception, KeyboardInterrupt) as error:
                # A refusal leaves sound work as it was. Other tasks have only their record to tell.
                is_refusal = isinstance(error, InputError) and not job.progress.has_begun
                if is_refusal and state in ("changed", "stopped"):
                    earlier.restore()
                    raise
                self.has_written = True
                paused = isinstance(error, Stopped | KeyboardInterrupt)
                # On a full disk this fails too, and the first error is the one to tell.
                with contextlib.suppress(SgsError, OSError):
                    record("stopped" if paused else "failed", cause_of(error))
                raise
            with world.together():
                self.has_written = True
                record("done")

    def _record(self, task: Task, state: str, message: str = "") -> None:
        if self._world.is_root:
            self._folder.record(task, state, slurm.own_job(), message)

    def _make_way(self, task: Task) -> None:
        """Move a failed attempt aside, unless the repaired settings can carry on from it."""
        place = self._folder.run_folder(task)
        with contextlib.closing(FolderLock(place)) as lock:
            try:
                if lock.acquire():
                    # Only to ask: the job adopts the settings itself, unless it is refused.
                    originals = Originals(place / name for name in SETTINGS_FILES)
                    adopt_settings(self._folder.config(task), place)
                    originals.restore()
            except SettingsConflictError:
                names = (place.with_name(f"{place.name}.failed-{k}") for k in itertools.count(1))
                kept = place.rename(next(name for name in names if not name.exists()))
                self._progress.say(f"starting afresh; the failed attempt is kept in {kept}")
