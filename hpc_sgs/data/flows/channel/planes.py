"""A channel's velocity, in planes along its walls."""

from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np

from hpc_sgs.data.flows.channel.heights import interpolation
from hpc_sgs.data.flows.containers.base import Container
from hpc_sgs.data.flows.layout import Snapshot
from hpc_sgs.data.flows.slabs import Slabs
from hpc_sgs.physics import Array

# The axes of a slab.
ORDER = [1, 0, 2]


class Planes:
    """In the walls' frame. A staggered component is on the lower faces, however it was saved."""

    def __init__(self, file_at: Callable[[Path], Container], snapshot: Snapshot) -> None:
        assert snapshot.channel
        self._slabs, self._channel = Slabs(file_at, snapshot, ORDER), snapshot.channel
        self._is_high, self._shape = snapshot.request.staggered == "high", snapshot.shape
        normal = snapshot.fields[self._channel.axes[1] if snapshot.fields[1:] else 0]
        self._lacks_first_face = self._is_high and normal.sides[1] == snapshot.shape[1]

    def read(self, rows: slice) -> Array:
        """(component, y, x, z)."""
        before = int(self._lacks_first_face and rows.start > 0)
        parts = [*self._slabs.read(slice(rows.start - before, rows.stop))]
        u = np.array([parts[axis] for axis in self._channel.axes], float)
        u[0] -= self._channel.wall_velocity
        if self._is_high:
            u[0], u[2] = np.roll(u[0], 1, 1), np.roll(u[2], 1, 2)
        if self._lacks_first_face:
            u[1, 1:], u[1, 0] = u[1, :-1].copy(), 0
        return u[:, before:]

    def __iter__(self) -> Iterator[tuple[slice, Array]]:
        return ((rows, self.read(rows)) for rows in self._slabs.rows())


def to_cells(snapshot: Snapshot) -> list[Array]:
    """For each component, weights from the files' planes to the cells' centres or lower faces."""
    assert snapshot.channel
    faces, points = np.array(snapshot.channel.faces), np.array(snapshot.channel.points)
    if snapshot.request.staggered:
        return [np.eye(len(points))] * 3
    along = interpolation(points, faces[-1], (faces[1:] + faces[:-1]) / 2)
    return [along, interpolation(points, faces[-1], faces[:-1]), along]
