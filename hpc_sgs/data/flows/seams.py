"""Whether a snapshot is periodic: its last plane must lead to its first as to any neighbour."""

import numpy as np

from hpc_sgs.data.flows.layout import Snapshot
from hpc_sgs.errors import InputError
from hpc_sgs.grid import WALL_AXIS
from hpc_sgs.physics import Array

# Of the mean square step across the seam, over that of the steps on either side.
_LARGEST_RATIO, _LEAST_RATIO = 5.0, 1e-6
_EDGES = np.array([-2, -1, 0, 1])


class Seams:
    def __init__(self, snapshot: Snapshot, order: list[int]) -> None:
        self._snapshot, self._order = snapshot, order
        self._shape, d = np.take(snapshot.shape, order), snapshot.dimensions
        self._edges = _EDGES % self._shape[0]
        self._planes = np.zeros((d, 4, *self._shape[1:]))
        # For each axis of a slab: the steps before, across and after the seam.
        self._squares = np.zeros((d, 3))
        self._energies = np.zeros((d, 4))

    def add(self, component: int, rows: slice, values: Array) -> None:
        inside = (rows.start <= self._edges) & (self._edges < rows.stop)
        self._planes[component, inside] = values[self._edges[inside] - rows.start]
        for axis in range(1, values.ndim):
            edges = values.take(_EDGES, axis)
            self._squares[axis] += _step_squares(edges, axis)
            self._energies[axis] += _squares(edges, axis)

    def energies(self) -> Array:
        """Along x, y and z: k_u on the last two planes and on the first two."""
        self._energies[0] = _squares(self._planes, 1)
        points = self._shape.prod() // self._shape[:, None]
        return (self._energies / (2 * points))[np.argsort(self._order)]

    def check(self) -> None:
        self._squares[0] = _step_squares(self._planes, 1)
        # An axis along which the flow hardly varies holds only round-off.
        floor = 1e-8 * self._squares.max()
        for axis, (before, across, beyond) in zip(self._order, self._squares, strict=True):
            beside, where = (before + beyond) / 2, self._snapshot.label
            if self._snapshot.channel and axis == WALL_AXIS:
                continue
            name = "xyz"[self._snapshot.channel.axes[axis] if self._snapshot.channel else axis]
            if across > _LARGEST_RATIO * beside + floor:
                raise InputError(
                    f"{where} is not periodic along {name}: the jump from its last points "
                    f"to its first is {np.sqrt(across / (beside + floor)):.2g} times that between "
                    "neighbours. A sub-box won't do; the whole periodic box is needed."
                    + " Check --shape and --offset."
                    * bool(self._snapshot.request.raw)
                )
            if across < _LEAST_RATIO * beside - floor:
                raise InputError(
                    f"{where} is not periodic along {name} as it stands: its last points "
                    "repeat its first. Either they are walls, which only a 3D channel may have "
                    "(--walls), or they must be left out when the files are saved."
                )


def _squares(planes: Array, axis: int) -> Array:
    return np.square(np.moveaxis(planes, axis, 0)).reshape(planes.shape[axis], -1).sum(1)


def _step_squares(edges: Array, axis: int) -> Array:
    return _squares(np.diff(edges, axis=axis), axis)
