"""How a state lies in memory."""

import numpy as np
from numpy.typing import DTypeLike

from hpc_sgs.kernels.halo import interior
from hpc_sgs.physics import Array, State
from hpc_sgs.solver.mesh import Mesh, padded_zeros


class Vector:
    """All the unknowns in one flat array, so that a Runge-Kutta update is one loop."""

    def __init__(self, mesh: Mesh, n_particles: int, carried_rows: int, dtype: DTypeLike) -> None:
        size = mesh.flow_size
        self.flat = np.zeros(size + 2 + (4 + carried_rows) * n_particles, dtype)
        self.flow, self.mean = self.flat[:size], self.flat[size : size + 2]
        self.particles = self.flat[size + 2 :].reshape(4 + carried_rows, n_particles)
        self.v, self.x, self.carried = self.particles[:2], self.particles[2:4], self.particles[4:]


class Frame(Vector):
    """A stage's unknowns, with what the equations derive from them and the adjoint reuses."""

    def __init__(
        self, mesh: Mesh, n_particles: int, carried_rows: int, dtype: DTypeLike, memo: Array
    ) -> None:
        super().__init__(mesh, n_particles, carried_rows, dtype)
        self.u = padded_zeros(mesh.shape, dtype, 2)
        self.cells = np.zeros((2, n_particles), np.uint32)
        self.fractions = np.zeros((2, 2, n_particles), dtype)
        self.acceleration = np.zeros((2, n_particles), dtype)
        self.memo, self.memo_is_shared = memo, False
        self.view = State(interior(self.u), self.v.T, self.x.T)

    @property
    def nbytes(self) -> int:
        parts = (self.flat, self.u, self.cells, self.fractions, self.acceleration, self.memo)
        return sum(part.nbytes for part in parts)

    def state(self) -> State:
        """A copy; `view` is the same without copying."""
        return State(*(part.copy() for part in self.view))
