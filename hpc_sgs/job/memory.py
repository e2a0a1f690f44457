"""How much memory a job may use."""

import contextlib
import math
import resource
from pathlib import Path

import psutil


def memory_of_a_process() -> float:
    """What `ulimit -v` and `ulimit -d` leave to this process."""
    used, left = psutil.Process().memory_info(), [math.inf]
    for kind, taken in (
        (resource.RLIMIT_AS, used.vms),
        (resource.RLIMIT_DATA, getattr(used, "data", 0)),
    ):
        if (limit := resource.getrlimit(kind)[0]) != resource.RLIM_INFINITY:
            left.append(max(0, limit - taken))
    return min(left)


def available_memory(cgroups: Path = Path("/sys/fs/cgroup"), ranks: int = 1) -> float:
    """For so many ranks on this node: what it has free, or less if there is a limit.

    SLURM and containers limit the ranks together, and `ulimit` each of them.
    """
    limits = [psutil.virtual_memory().available, ranks * memory_of_a_process()]
    with contextlib.suppress(OSError):
        for line in Path("/proc/self/cgroup").read_text().splitlines():
            _, controllers, own = line.split(":", 2)
            # Version 2 has one tree with no controller's name; version 1 has a tree for each.
            name = "memory.limit_in_bytes" if controllers else "memory.max"
            for group in (Path(own), *Path(own).parents):
                with contextlib.suppress(OSError, ValueError):
                    limits.append(int(Path(f"{cgroups}/{controllers}/{group}/{name}").read_text()))
    return min(limits)
