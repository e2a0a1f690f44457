"""What a job tells its user."""

import contextlib
from collections.abc import Iterator
from typing import Protocol


class Advance(Protocol):
    def __call__(self, count: int = 1, note: str = "") -> None: ...


class Progress(Protocol):
    """All ranks call it, and only rank 0 shows anything."""

    def say(self, text: str) -> None: ...

    def task(
        self, name: str, total: int, done: int = 0
    ) -> contextlib.AbstractContextManager[Advance]: ...


class Silent:
    """Progress that shows nothing."""

    def say(self, text: str) -> None:
        pass

    @contextlib.contextmanager
    def task(self, name: str, total: int, done: int = 0) -> Iterator[Advance]:
        yield lambda count=1, note="": None


def readable_time(seconds: float) -> str:
    for unit, size, least in (("days", 86400, 3), ("h", 3600, 1.5), ("min", 60, 1.5)):
        if (count := seconds / size) >= least:
            return f"{count:.2g} {unit}" if count < 10 else f"{count:.0f} {unit}"
    return f"{max(seconds, 0):.0f} s"
