"""Whether a snapshot is periodic: its last plane must lead to its first as to any neighbour."""

import numpy as np

from hpc_sgs.data.flows.layout import Snapshot
from hpc_sgs.errors import InputError
from hpc_sgs.physics import Array

# Of the mean square step across the seam, over that of the steps on either side.
_LARGEST_RATIO, _LEAST_RATIO = 5.0, 1e-6


class Seams:
    def __init__(self, snapshot: Snapshot, order: list[int]) -> None:
        self._snapshot, self._order = snapshot, order
        n, d = snapshot.n, snapshot.dimensions
        self._edges = np.array([n - 2, n - 1, 0, 1])
        self._planes = np.zeros((d, 4, *[n] * (d - 1)))
        # For each axis of a slab: the steps before, across and after the seam.
        self._squares = np.zeros((d, 3))

    def add(self, component: int, rows: slice, values: Array) -> None:
        inside = (rows.start <= self._edges) & (self._edges < rows.stop)
        self._planes[component, inside] = values[self._edges[inside] - rows.start]
        for axis in range(1, values.ndim):
            self._squares[axis] += _step_squares(values.take(self._edges, axis), axis)

    def check(self) -> None:
        self._squares[0] = _step_squares(self._planes, 1)
        # An axis along which the flow hardly varies holds only round-off.
        floor = 1e-8 * self._squares.max()
        for axis, (before, across, beyond) in zip(self._order, self._squares, strict=True):
            beside, where = (before + beyond) / 2, self._snapshot.label
            if across > _LARGEST_RATIO * beside + floor:
                raise InputError(
                    f"{where} is not periodic along {'xyz'[axis]}: the jump from its last points "
                    f"to its first is {np.sqrt(across / (beside + floor)):.2g} times that between "
                    "neighbours. A sub-box won't do; the whole periodic box is needed."
                )
            if across < _LEAST_RATIO * beside - floor:
                raise InputError(
                    f"{where} is not periodic along {'xyz'[axis]} as it stands: its last points "
                    "repeat its first. Leave them out."
                )


def _step_squares(edges: Array, axis: int) -> Array:
    return np.square(np.moveaxis(np.diff(edges, axis=axis), axis, 0)).reshape(3, -1).sum(1)
