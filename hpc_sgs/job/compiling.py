"""Saying why a first run is slow to start."""

import contextlib
from collections.abc import Callable, Iterator

from numba.core import event

from hpc_sgs.kernels.cache import SharedCache, cache_root


class _Announcer(event.Listener):
    has_spoken = False  # in this process, which may run many jobs

    def __init__(self, say: Callable[[str], None]) -> None:
        self._say = say

    def on_start(self, started: event.Event) -> None:
        is_kernel = isinstance(started.data["dispatcher"]._cache, SharedCache)
        if is_kernel and not _Announcer.has_spoken:
            _Announcer.has_spoken = True
            self._say(
                "compiling the solver for this processor, which can take a minute in all. Later "
                f"runs find it in {cache_root()}."
            )

    def on_end(self, ended: event.Event) -> None:
        pass


@contextlib.contextmanager
def announcing_compilation(say: Callable[[str], None]) -> Iterator[None]:
    """Numba raises this event only for what the cache lacks."""
    with event.install_listener("numba:compile", _Announcer(say)):
        yield
