"""How a state lies in memory."""

import numpy as np
from numpy.typing import DTypeLike

from hpc_sgs.geometry import DIMENSIONS as D
from hpc_sgs.kernels.halo import GHOST, interior
from hpc_sgs.physics import Array, State
from hpc_sgs.solver.mesh import Mesh, padded_zeros


class Vector:
    """All the unknowns in one flat array, so that a Runge-Kutta update is one loop."""

    def __init__(self, mesh: Mesh, n_particles: int, carried_rows: int, dtype: DTypeLike) -> None:
        size, self._rows = mesh.flow_size, 2 * D + carried_rows
        self._room = np.zeros(size + D + self._rows * n_particles, dtype)
        self.flow, self.mean = self._room[:size], self._room[size : size + D]
        self.resize(n_particles)

    def resize(self, count: int) -> None:
        """Use the room of `count` particles. The flow comes first, so it needn't move."""
        first = self.flow.size + D
        self.flat = self._room[: first + self._rows * count]
        self.particles = rows = self.flat[first:].reshape(self._rows, count)
        self.v, self.x, self.carried = rows[:D], rows[D : 2 * D], rows[2 * D :]


class Frame(Vector):
    """A stage's unknowns, with what the equations derive from them and the adjoint reuses."""

    def __init__(
        self, mesh: Mesh, n_particles: int, carried_rows: int, dtype: DTypeLike, memo: Array
    ) -> None:
        self.u = padded_zeros(mesh.shape, dtype, D)
        self.memo = memo
        super().__init__(mesh, n_particles, carried_rows, dtype)

    def resize(self, count: int) -> None:
        super().resize(count)
        self.cells = np.zeros((D, count), np.uint32)
        self.fractions = np.zeros((D, D, count), self.u.dtype)
        self.acceleration = np.zeros((D, count), self.u.dtype)
        self.view = State(interior(self.u), self.v.T, self.x.T)

    def state(self) -> State:
        """A copy; `view` is the same without copying."""
        return State(*(part.copy() for part in self.view))


def frame_bytes(n: int, count: int, carried_rows: int, dtype: DTypeLike) -> tuple[int, int]:
    """Of a whole box's unknowns, and of its frame without the memo."""
    size = np.dtype(dtype).itemsize
    unknowns = size * (n * (n + 2) + D + (2 * D + carried_rows) * count)
    return unknowns, unknowns + D * (size * ((n + 2 * GHOST) ** D + (D + 1) * count) + 4 * count)
