"""Rank 0's watch over a job. It keeps the folder's record, and speaks up if nothing advances."""

import contextlib
import faulthandler
import math
import os
import socket
import sys
import threading
import time
from collections.abc import Iterator
from pathlib import Path

from hpc_sgs.errors import InputError, Stopped
from hpc_sgs.job.activity import SECONDS_BETWEEN_RECORDS, Activity, read_activity, write_activity
from hpc_sgs.job.invocation import ARGUMENTS
from hpc_sgs.job.progress import Advance, Progress, readable_time
from hpc_sgs.parallel.world import cause_of
from hpc_sgs.storage.lock import own_name

_PATIENCE = "HPC_SGS_STALL_SECONDS"


def _least_patience() -> float:
    text = os.environ.get(_PATIENCE) or "600"
    with contextlib.suppress(ValueError):
        if 0 < float(text) < math.inf:
            return float(text)
    raise InputError(f"{_PATIENCE} must be a number of seconds above 0, not {text!r}")


def _put_off_the_alarm(seconds: float) -> None:
    """A library such as PETSc keeps Python's lock while it waits, which halts the watch too.

    This alarm needs no lock, and prints where each thread stands.
    """
    with contextlib.suppress(OSError, ValueError, RuntimeError, OverflowError):
        faulthandler.dump_traceback_later(seconds, file=sys.__stderr__ or 2)


class Monitor:
    """Progress that passes everything on to `shown`. It writes nothing until work has begun."""

    def __init__(self, shown: Progress, folder: Path, ranks: int) -> None:
        self._shown, self._folder, self.has_begun = shown, folder, False
        self._activity = Activity(
            arguments=list(ARGUMENTS.get()),
            directory=os.getcwd(),
            holder=own_name(),
            host=socket.gethostname(),
            ranks=ranks,
            started=time.time(),
            advanced=time.time(),
        )
        self._advanced, self._longest_gap, self._warned_at = time.monotonic(), 0.0, 0.0
        self._is_watching = False

    def say(self, text: str) -> None:
        self._activity.message = text.strip().partition("\n")[0]
        self._shown.say(text)

    @contextlib.contextmanager
    def task(self, name: str, total: int, done: int = 0) -> Iterator[Advance]:
        activity = self._activity
        activity.task, activity.total, activity.done = name, total, done
        self.note_advance()
        # The first unit may include compiling, so the rate counts from its end once it can.
        since, since_done = time.monotonic(), done
        with self._shown.task(name, total, done) as show:

            def advance(count: int = 1, note: str = "") -> None:
                nonlocal since, since_done
                activity.done, activity.note = activity.done + count, note or activity.note
                self.note_advance()
                if activity.done > since_done:
                    activity.seconds_each = (self._advanced - since) / (activity.done - since_done)
                if since_done == done:
                    since, since_done = self._advanced, activity.done
                show(count, note)

            yield advance
        activity.task, activity.note, activity.message, activity.seconds_each = "", "", "", None

    def note_advance(self) -> None:
        now = time.monotonic()
        self._longest_gap = max(self._longest_gap, now - self._advanced)
        self._advanced, self._warned_at = now, 0.0
        self._activity.advanced, self._activity.is_stalled = time.time(), False
        if self._is_watching and not self.has_begun:
            write_activity(self._folder, self._activity)
        self.has_begun = True

    @contextlib.contextmanager
    def watching(self) -> Iterator[None]:
        """For the rank that holds the folder's lock."""
        ended, activity, patience = threading.Event(), self._activity, _least_patience()
        thread = threading.Thread(target=self._watch, args=(ended, patience), daemon=True)
        self._is_watching = True
        _put_off_the_alarm(2 * patience)
        thread.start()
        try:
            yield
            activity.state, activity.message = "done", ""
        except (Exception, KeyboardInterrupt) as error:
            activity.state = (
                "stopped" if isinstance(error, Stopped | KeyboardInterrupt) else "failed"
            )
            activity.message = cause_of(error)
            raise
        finally:
            ended.set()
            thread.join()
            faulthandler.cancel_dump_traceback_later()
            if self.has_begun or (activity.state == "done" and self._settles_the_record()):
                write_activity(self._folder, activity)

    def _settles_the_record(self) -> bool:
        """Whether a job that found nothing to do has shown that an earlier one's work is done."""
        last = read_activity(self._folder)
        if last is None:
            return True
        return last.state != "done" and self._activity.command in (last.command, "run")

    def _watch(self, ended: threading.Event, least_patience: float) -> None:
        """This thread makes no MPI call, so it goes on while the job waits in one."""
        while not ended.wait(min(SECONDS_BETWEEN_RECORDS, least_patience / 4)):
            patience = max(least_patience, 3 * self._longest_gap, 2 * self._warned_at)
            _put_off_the_alarm(2 * patience)
            if (idle := time.monotonic() - self._advanced) > patience:
                self._warn(idle)
            if self.has_begun:
                write_activity(self._folder, self._activity)

    def _warn(self, idle: float) -> None:
        activity = self._activity
        self._warned_at, activity.is_stalled = idle, True
        where = f" since {activity.position}" if activity.task else ""
        lost = "a host, the network or the file system" if activity.ranks > 1 else "the file system"
        self._shown.say(
            f"warning: nothing has advanced for {readable_time(idle)}{where}. Unless one step "
            f"takes that long, {lost} has stopped answering. If so, kill the job and repeat the "
            "command, which resumes from the last checkpoint."
        )
