"""A plane's slab as a `solver.stream_mesh.StreamMesh`, with either pressure solver.

The solver advances the stream function, so its Poisson equation stands in for the pressure's.
"""

import numpy as np
from numpy.typing import DTypeLike

from hpc_sgs.kernels.padding import interior, padded_zeros
from hpc_sgs.kernels.plane import fourier
from hpc_sgs.kernels.plane.halo import GHOST
from hpc_sgs.parallel.multigrid import Multigrid
from hpc_sgs.parallel.pieces import Piece
from hpc_sgs.parallel.slab_mesh import SlabMesh
from hpc_sgs.parallel.slabs import Slabs
from hpc_sgs.parallel.transposes import Transposes
from hpc_sgs.physics import Array, Physics
from hpc_sgs.solver.stream_mesh import symbols


class _PlaneSlab(SlabMesh):
    def fill(self, field: Array) -> None:
        rows, inside = field[GHOST:-GHOST], interior(field, 2)
        rows[:, :GHOST], rows[:, -GHOST:] = inside[:, -GHOST:], inside[:, :GHOST]
        self.slabs.fill_ends(field[None])

    def fold(self, field: Array) -> None:
        self.slabs.fold_ends(field[None])
        rows, inside = field[GHOST:-GHOST], interior(field, 2)
        inside[:, -GHOST:] += rows[:, :GHOST]
        inside[:, :GHOST] += rows[:, -GHOST:]


class FourierSlab(_PlaneSlab):
    """`flow` is some columns of the stream function's rfft2, as (real, imaginary) pairs."""

    key = "stream_modes"

    def __init__(self, physics: Physics, slabs: Slabs, dtype: DTypeLike) -> None:
        super().__init__(slabs)
        self._turns = turns = Transposes(slabs)
        n, columns, complex_type = physics.n, turns.columns, np.result_type(dtype, np.complex64)
        self._rows = np.zeros((len(slabs.rows), n // 2 + 1), complex_type)
        self._columns = np.zeros((n, turns.stored_width), complex_type)
        self.flow_size = 2 * self._columns.size
        parts = symbols(physics, columns)
        self._inverse, self._rate = (self._stored(part).astype(dtype) for part in parts)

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
        n, columns = self.slabs.n, self._turns.columns
        values = flow.reshape(n, -1, 2)[:, : len(columns)].copy()
        return Piece(values, (0, columns.start, 0), (n, n // 2 + 1, 2))

    def flow_from(self, saved: dict[str, Array]) -> Array:
        return self._stored(saved[self.key])


class MultigridSlab(_PlaneSlab):
    """`flow` is the slab's rows of the stream function itself."""

    key = "stream"

    def __init__(self, physics: Physics, slabs: Slabs) -> None:
        super().__init__(slabs)
        self._physics, self._solver = physics, Multigrid(slabs, physics.spacing)
        self.flow_size = len(slabs.rows) * physics.n

    def stream(self, flow: Array, out: Array) -> None:
        interior(out, 2)[...] = flow.reshape(self.shape)
        self.fill(out)

    def flow_slope(self, curl: Array, flow: Array, out: Array) -> None:
        physics, solver = self._physics, self._solver
        source = interior(curl, 2).ravel()
        if physics.hypofriction:
            source = source - physics.hypofriction * solver.solve(solver.solve(solver.solve(flow)))
        vorticity = solver.apply(flow)
        viscous = physics.viscosity * vorticity + physics.hyperviscosity * solver.apply(vorticity)
        out[...] = solver.solve(source) - viscous - physics.bottom_drag * flow

    def piece(self, flow: Array) -> Piece:
        return Piece(flow.reshape(self.shape).copy(), self.origin, (self.slabs.n,) * 2)

    def flow_from(self, saved: dict[str, Array]) -> Array:
        if self.key in saved:
            return saved[self.key].ravel()
        # A start comes as modes.
        stream = padded_zeros(self.shape, np.float64)
        transform = FourierSlab(self._physics, self.slabs, np.float64)
        transform.stream(transform.flow_from(saved), stream)
        return interior(stream, 2).ravel()
