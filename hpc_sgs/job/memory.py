"""How much memory a job may use."""

import contextlib
from pathlib import Path

import psutil


def available_memory(cgroups: Path = Path("/sys/fs/cgroup")) -> float:
    """What the node has free, or the limit that SLURM or a container sets if that is less."""
    limits = [psutil.virtual_memory().available]
    with contextlib.suppress(OSError):
        for line in Path("/proc/self/cgroup").read_text().splitlines():
            _, controllers, own = line.split(":", 2)
            # Version 2 has one tree with no controller's name; version 1 has a tree for each.
            name = "memory.limit_in_bytes" if controllers else "memory.max"
            for group in (Path(own), *Path(own).parents):
                with contextlib.suppress(OSError, ValueError):
                    limits.append(int(Path(f"{cgroups}/{controllers}/{group}/{name}").read_text()))
    return min(limits)
