"""Whether a flow on a uniform mesh has walls, which only its values can tell."""

from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np

from hpc_sgs.data.flows.containers.base import Container
from hpc_sgs.data.flows.containers.opening import opener
from hpc_sgs.data.flows.layout import Snapshot
from hpc_sgs.data.flows.slabs import read_block
from hpc_sgs.errors import InputError
from hpc_sgs.physics import Array

# A glance at so many points a side rules out most periodic flows, whose planes may be slow to read.
_PATCH, _FEWEST_PLANES = 32, 6
# The rms of the flow across both ends, divided by that across the planes between them.
_MOST_THROUGH_A_WALL = 0.7
# The mean velocity of the middle plane less that of an end, divided by the rms in the middle.
_LEAST_SHEAR = 3.0


def wall_axis(snapshots: Sequence[Snapshot]) -> str:
    """Its letter in the files, or nothing for a periodic box."""
    last = snapshots[-1]
    if (is_flat := last.dimensions < 3) and last.request.walls:
        raise InputError(f"--walls is for a 3D channel, but {last.path} has a 2D flow")
    if last.request.walls or is_flat:
        return last.request.walls
    with opener(last.request.raw) as file_at, np.errstate(all="ignore"):
        # The last may never have been written.
        for snapshot in (last, snapshots[len(snapshots) // 2])[: 1 + (len(snapshots) > 2)]:
            for axis in "yzx":
                if _has_walls(file_at, snapshot, axis):
                    return axis
    return ""


def _has_walls(file_at: Callable[[Path], Container], snapshot: Snapshot, axis: str) -> bool:
    sides = dict(zip("xyz", np.min([each.sides for each in snapshot.fields], 0), strict=True))
    if (n := sides[axis]) < _FEWEST_PLANES:
        return False

    def plane(row: int, most: int | None) -> Array:
        """(component, point)."""
        block = {k: slice(0, min(size, most or size)) for k, size in sides.items()}
        block[axis] = slice(row, row + 1)
        parts = [read_block(file_at(k.path)[k.name], k, snapshot.place, block) for k in fields]
        return np.concatenate(parts).reshape(3, -1).astype(float)

    fields, rows = snapshot.fields, (0, n - 1, n // 4, n // 2)
    through = [np.sqrt(np.square(plane(k, _PATCH)["xyz".index(axis)]).mean()) for k in rows]
    if not max(through[:2]) < _MOST_THROUGH_A_WALL * max(through[2:]):
        return False
    middle = plane(n // 2, None)
    shear = max(np.linalg.norm(plane(k, None).mean(1) - middle.mean(1)) for k in rows[:2])
    return bool(shear > _LEAST_SHEAR * np.sqrt(middle.var(1).sum()))
