"""How a state lies in memory."""

import math

import numpy as np
from numpy.typing import DTypeLike

from hpc_sgs.kernels.padding import block_layout, padded_shape, padded_zeros
from hpc_sgs.physics import Array, State
from hpc_sgs.solver.mesh import Mesh

# A kernel's last vector may reach this far past the flow.
_SPARE = 16


class Vector:
    """All the unknowns in one flat array, so that a Runge-Kutta update is one loop."""

    def __init__(self, mesh: Mesh, n_particles: int, carried_rows: int, dtype: DTypeLike) -> None:
        self._mesh, d = mesh, len(mesh.shape)
        self._first, self._rows = mesh.flow_size + d, 2 * d + carried_rows
        self._room = np.zeros(self._first + self._rows * n_particles + _SPARE, dtype)
        self.resize(n_particles)

    def resize(self, count: int) -> None:
        """Hold `count` particles, whose values are then to be set. The flow is kept."""
        first, size, d = self._first, self._mesh.flow_size, len(self._mesh.shape)
        if (end := first + self._rows * count) + _SPARE > len(self._room):
            # With some to spare, since the flow has to move too.
            spare = np.zeros(self._rows * (count + count // 4) + _SPARE, self._room.dtype)
            self._room = np.concatenate([self._room[:first], spare])
        self.flat, self.flow, self.mean = (
            self._room[:end],
            self._room[:size],
            self._room[size:first],
        )
        self.particles = rows = self.flat[first:].reshape(self._rows, count)
        self.v, self.x, self.carried = rows[:d], rows[d : 2 * d], rows[2 * d :]


class Frame(Vector):
    """A stage's unknowns, with what the equations derive from them and the adjoint reuses."""

    # Its place in its step, from 0 to 3, and whether the closure's fields are held through that.
    number, is_held = 0, False

    def __init__(
        self,
        mesh: Mesh,
        n_particles: int,
        carried_rows: int,
        dtype: DTypeLike,
        memo: Array | None = None,
    ) -> None:
        if not mesh.holds_velocity:
            self.u = padded_zeros(mesh.shape, dtype, len(mesh.shape))
        self.origin = mesh.origin
        self.memo = np.empty(0, dtype) if memo is None else memo
        super().__init__(mesh, n_particles, carried_rows, dtype)

    def resize(self, count: int) -> None:
        super().resize(count)
        d = len(self.v)
        if self._mesh.holds_velocity:
            self.u = self.flow.reshape(d, *padded_shape(self._mesh.shape))
        self.cells = np.zeros((d, count), np.uint32)
        self.fractions = np.zeros((d, d, count), self.u.dtype)
        self.acceleration = np.zeros((d, count), self.u.dtype)
        self.with_curl: Array | None = None  # of a closure's potential
        # The velocity that the particles see, and what the end of the step did to them.
        self.seen, self.fates = self.u, np.zeros(count, np.uint8)
        layout = block_layout(self._mesh.shape, self._mesh.order)
        self.view = State(layout.inside(self.u), self.v.T, self.x.T)

    @property
    def repeats_closure(self) -> bool:
        return self.is_held and self.number > 0

    @property
    def adds_closure_bar(self) -> bool:
        """Whether a later stage has begun the cotangent of the closure's fields."""
        return self.is_held and self.number < 3

    def state(self) -> State:
        """A copy; `view` is the same without copying."""
        return State(*(part.copy() for part in self.view))


def frame_bytes(
    shape: tuple[int, ...], count: int, carried_rows: int, dtype: DTypeLike
) -> tuple[int, int]:
    """Of a block's unknowns, and of its frame without the memo."""
    size, d = np.dtype(dtype).itemsize, len(shape)
    velocity = d * math.prod(padded_shape(shape))
    flow, derived = (velocity, 0) if d == 3 else (shape[0] * (shape[1] + 2), velocity)
    unknowns = size * (flow + d + (2 * d + carried_rows) * count)
    return unknowns, unknowns + size * derived + d * count * (size * (d + 1) + 4)
