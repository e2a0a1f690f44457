"""Bars with the time left on a terminal; plain timestamped lines in a log."""

import os
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, TextIO

import psutil
from tqdm import tqdm

from hpc_sgs.job.job import Advance, Progress, Silent
from hpc_sgs.parallel.world import World

_BAR = "{desc}: {percentage:3.0f}%|{bar}| {n}/{total} [{elapsed}, {remaining} left{postfix}]"
_SECONDS_BETWEEN_LINES = 30.0


class LogProgress:
    def __init__(self, stream: TextIO, clock: Callable[[], float] = time.monotonic) -> None:
        self._stream, self._clock = stream, clock

    def say(self, text: str) -> None:
        stamp = time.strftime("%Y-%m-%d %H:%M:%S")
        for line in text.splitlines():
            print(stamp, line, file=self._stream, flush=True)

    @contextmanager
    def task(self, name: str, total: int, done: int = 0) -> Iterator[Advance]:
        began = last_line = self._clock()
        reached, shown, last_note = done, done, ""

        def show(timing: str) -> None:
            nonlocal last_line, shown
            last_line, shown = self._clock(), reached
            self.say(", ".join(filter(None, [f"{name}: {reached}/{total}", timing, last_note])))

        def advance(count: int = 1, note: str = "") -> None:
            nonlocal reached, last_note
            reached, last_note = reached + count, note or last_note
            now = self._clock()
            if now - last_line >= _SECONDS_BETWEEN_LINES and done < reached < total:
                left = (now - began) * (total - reached) / (reached - done)
                show(f"{tqdm.format_interval(left)} left")

        show("")
        try:
            yield advance
        finally:
            if reached != shown:
                show(f"after {tqdm.format_interval(self._clock() - began)}")


class BarProgress:
    def __init__(self, stream: TextIO, columns: int) -> None:
        self._stream, self._columns = stream, columns

    def say(self, text: str) -> None:
        tqdm.write(text, file=self._stream)
        self._stream.flush()

    @contextmanager
    def task(self, name: str, total: int, done: int = 0) -> Iterator[Advance]:
        style: dict[str, Any] = {"bar_format": _BAR, "smoothing": 0.05, "nrows": 24}
        with _Bar(
            desc=name, total=total, initial=done, file=self._stream, ncols=self._columns, **style
        ) as bar:

            def advance(count: int = 1, note: str = "") -> None:
                if note:
                    bar.set_postfix_str(note, refresh=False)
                bar.update(count)

            yield advance


class _Bar(tqdm):
    # tqdm's defaults start a thread and a multiprocessing lock, which an MPI rank can do without.
    monitor_interval = 0


def progress_on(world: World) -> Progress:
    """What this rank should use for standard output."""
    return progress_for(sys.stdout) if world.is_root else Silent()


def progress_for(stream: TextIO) -> Progress:
    columns = _terminal_columns(stream)
    if columns is None:
        return LogProgress(stream)
    tqdm.set_lock(threading.RLock())
    return BarProgress(stream, min(columns or 80, 120) - 1)


def _terminal_columns(stream: TextIO) -> int | None:
    """The width of the terminal on which the stream ends up, or None if it goes to a log.

    A rank's own stream says nothing: MPICH gives it a pipe, and Open MPI a terminal even in a batch
    job. What counts is where mpirun writes.
    """
    if os.environ.get("TERM", "dumb") == "dumb":
        return None
    try:
        if stream is sys.__stdout__ and (launcher := _launcher()) is not None:
            target = os.readlink(f"/proc/{launcher}/fd/1")
            if not target.startswith(("/dev/pts/", "/dev/tty")):
                return None
            terminal = os.open(target, os.O_WRONLY | os.O_NOCTTY)
            try:
                return os.get_terminal_size(terminal).columns
            finally:
                os.close(terminal)
        return os.get_terminal_size(stream.fileno()).columns
    except OSError:
        return None


def _launcher() -> int | None:

    try:
        for parent in psutil.Process().parents()[:3]:
            if parent.name().startswith(("mpirun", "mpiexec", "orterun", "prterun")):
                return int(parent.pid)
    except psutil.Error:
        pass
    return None
