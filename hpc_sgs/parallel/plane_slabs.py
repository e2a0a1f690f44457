"""A slab of a 2D box as a `solver.stream_mesh.StreamMesh`."""

import numpy as np
from numpy.typing import DTypeLike

from hpc_sgs.kernels.padding import interior
from hpc_sgs.kernels.plane import fourier
from hpc_sgs.kernels.plane.halo import GHOST
from hpc_sgs.parallel.pieces import Piece
from hpc_sgs.parallel.slab_mesh import SlabMesh
from hpc_sgs.parallel.slabs import Slabs
from hpc_sgs.parallel.transposes import Transposes
from hpc_sgs.physics import Array, Physics
from hpc_sgs.solver.stream_mesh import symbols


class FourierSlab(SlabMesh):
    """`flow` is some columns of the stream function's rfft2, as (real, imaginary) pairs."""

    key = "stream_modes"
    order: tuple[int, ...] = (0, 1)

    def __init__(self, physics: Physics, slabs: Slabs, dtype: DTypeLike) -> None:
        super().__init__(slabs)
        self._turns = turns = Transposes(slabs)
        n, columns, complex_type = physics.n, turns.columns, np.result_type(dtype, np.complex64)
        self._rows = np.zeros((len(slabs.rows), n // 2 + 1), complex_type)
        self._columns = np.zeros((n, turns.stored_width), complex_type)
        self.flow_size = 2 * self._columns.size
        parts = symbols(physics, columns)
        self._inverse, self._rate = (self._stored(part).astype(dtype) for part in parts)

    def fill(self, field: Array) -> None:
        rows, inside = field[GHOST:-GHOST], interior(field, 2)
        rows[:, :GHOST], rows[:, -GHOST:] = inside[:, -GHOST:], inside[:, :GHOST]
        self.slabs.fill_ends(field[None])

    def fold(self, field: Array) -> None:
        self.slabs.fold_ends(field[None])
        rows, inside = field[GHOST:-GHOST], interior(field, 2)
        inside[:, -GHOST:] += rows[:, :GHOST]
        inside[:, :GHOST] += rows[:, -GHOST:]

    def _stored(self, columns: Array) -> Array:
        """Flat, with the slab's spare column."""
        spare = self._turns.stored_width - columns.shape[1]
        return np.concatenate([columns, np.zeros_like(columns[:, :spare])], axis=1).ravel()

    def _as_columns(self, flow: Array) -> Array:
        return flow.view(self._columns.dtype).reshape(self._columns.shape)

    def stream(self, flow: Array, out: Array) -> None:
        fourier.columns(self._as_columns(flow), False, self._columns)
        self._turns.to_rows(self._columns, self._rows)
        fourier.rows_inverse(self._rows, out)
        self.fill(out)

    def flow_slope(self, curl: Array, flow: Array, out: Array) -> None:
        modes = self._as_columns(out)
        fourier.rows_forward(curl, self._rows)
        self._turns.to_columns(self._rows, modes)
        fourier.columns(modes, True, modes)
        fourier.damp(out, self._inverse, self._rate, flow)

    def piece(self, flow: Array) -> Piece:
        n, columns = self._turns.n, self._turns.columns
        values = flow.reshape(n, -1, 2)[:, : len(columns)].copy()
        return Piece(values, (0, columns.start, 0), (n, n // 2 + 1, 2))

    def flow_from(self, saved: dict[str, Array]) -> Array:
        return self._stored(saved[self.key])
