"""Requests to stop. A handler only takes note; the job acts at its next pause point."""

import contextlib
import signal
import threading
from collections.abc import Iterator
from types import FrameType

STOP_SIGNALS = (signal.SIGUSR1, signal.SIGTERM, signal.SIGINT)
_received: list[int] = []
_ignored_afterwards: set[int] = set()


def _note(number: int, frame: FrameType | None) -> None:
    if number == signal.SIGINT and number in _received:
        raise KeyboardInterrupt
    _received.append(number)


def received() -> int:
    """The first signal that came while `listening`, or 0."""
    return _received[0] if _received else 0


def ignore_late_warnings() -> None:
    """For a process that ends with its job. A repeated SIGUSR1 would kill it on its way out."""
    _ignored_afterwards.add(signal.SIGUSR1)


@contextlib.contextmanager
def listening() -> Iterator[None]:
    """Note the stop signals instead of dying. A second Ctrl-C still interrupts. Blocks may nest."""
    in_main_thread = threading.current_thread() is threading.main_thread()
    if not in_main_thread or signal.getsignal(STOP_SIGNALS[0]) is _note:
        yield
        return
    before = {number: signal.signal(number, _note) for number in STOP_SIGNALS}
    try:
        yield
    finally:
        _received.clear()
        for number, handler in before.items():
            handler = signal.SIG_IGN if number in _ignored_afterwards else handler
            signal.signal(number, signal.SIG_DFL if handler is None else handler)
