"""The particles of a snapshot."""

from collections.abc import Callable
from pathlib import Path

import numpy as np

from hpc_sgs.data.flows.containers.base import Container
from hpc_sgs.data.flows.fillers import check_finite, check_particles
from hpc_sgs.data.flows.layout import Snapshot, Stored
from hpc_sgs.errors import InputError
from hpc_sgs.physics import Array


def read_particles(file_at: Callable[[Path], Container], snapshot: Snapshot) -> dict[str, Array]:
    """x from the box's corner, and v, each (N_p, dimensions)."""
    x, v = (_rows(file_at, snapshot, arrays) for arrays in snapshot.particles)
    if len(x) != len(v):
        raise InputError(f"{snapshot.label} has {len(x)} positions, but {len(v)} velocities")
    check_particles(snapshot, x, v)
    if channel := snapshot.channel:
        x, v = x[:, channel.axes], v[:, channel.axes] - [channel.wall_velocity, 0, 0]
    return {"x": (x - snapshot.corner).astype(np.float32), "v": v.astype(np.float32)}


def _rows(
    file_at: Callable[[Path], Container], snapshot: Snapshot, arrays: tuple[Stored, ...]
) -> Array:
    index = tuple(snapshot.place[axis] for axis in snapshot.request.axes if axis in snapshot.place)
    values = np.array([file_at(k.path)[k.name].read((*index, ...)) for k in arrays], float)
    for array, own in zip(arrays, values, strict=True):
        check_finite(snapshot, array, own)
    if len(arrays) > 1:
        return values.T
    return values[0] if values.shape[2] == snapshot.dimensions else values[0].T
