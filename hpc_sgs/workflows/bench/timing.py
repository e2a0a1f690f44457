"""How benchmarks take a time."""

import time
from collections.abc import Callable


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
