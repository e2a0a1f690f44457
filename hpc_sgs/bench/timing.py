"""How benchmarks take a time."""

import contextlib
import resource
import sys
import time
from collections.abc import Callable

Figures = dict[str, float]


def peak_megabytes() -> float:
    """The most memory that this process has held."""
    # Linux's own counter starts from the parent's size, so ask the process's status first.
    with contextlib.suppress(OSError), open("/proc/self/status") as status:
        return next(int(line.split()[1]) for line in status if "VmHWM" in line) * 1024 / 1e6
    unit = 1 if sys.platform == "darwin" else 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e6


def best_seconds(*actions: Callable[[], object], repeats: int = 5) -> list[float]:
    """The best time of each action, after one untimed call that compiles it.

    The actions take turns, so a slow spell of the machine meets them all.
    """
    for action in actions:
        action()
    best = [float("inf")] * len(actions)
    for _ in range(repeats):
        for k, action in enumerate(actions):
            start = time.perf_counter()
            action()
            best[k] = min(best[k], time.perf_counter() - start)
    return best
