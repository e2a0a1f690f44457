"""One rank's slab as a `solver.mesh.Mesh`, with either pressure solver.

The solver advances the stream function, so its Poisson equation stands in for the pressure's.
"""

import abc

import numpy as np
from numpy.typing import DTypeLike

from hpc_sgs.kernels import fourier
from hpc_sgs.kernels.halo import interior
from hpc_sgs.parallel.multigrid import Multigrid
from hpc_sgs.parallel.pieces import Piece
from hpc_sgs.parallel.slabs import Slabs
from hpc_sgs.physics import Array, Physics
from hpc_sgs.solver.mesh import padded_zeros, symbols


class SlabMesh(abc.ABC):
    """What both solvers share. A checkpoint keeps `flow` as a piece of the array `key`."""

    key: str
    flow_size: int

    def __init__(self, slabs: Slabs) -> None:
        self.slabs = slabs
        self.origin, self.shape = (slabs.rows.start, 0), (len(slabs.rows), slabs.n)
        self.fill, self.fold = slabs.fill, slabs.fold

    def total(self, values: tuple[float, float]) -> tuple[float, float]:
        first, second = self.slabs.world.sum(np.array(values))
        return first, second

    @abc.abstractmethod
    def stream(self, flow: Array, out: Array) -> None: ...

    @abc.abstractmethod
    def flow_slope(self, curl: Array, flow: Array, out: Array) -> None: ...

    @abc.abstractmethod
    def piece(self, flow: Array) -> Piece:
        """A copy of `flow`, to save."""

    @abc.abstractmethod
    def flow_from(self, saved: dict[str, Array]) -> Array:
        """`flow`, from this rank's region of what was saved."""


class FourierSlab(SlabMesh):
    """`flow` is some columns of the stream function's rfft2, as (real, imaginary) pairs."""

    key = "stream_modes"

    def __init__(self, physics: Physics, slabs: Slabs, dtype: DTypeLike) -> None:
        super().__init__(slabs)
        n, columns, complex_type = physics.n, slabs.columns, np.result_type(dtype, np.complex64)
        self._rows = np.zeros((len(slabs.rows), n // 2 + 1), complex_type)
        self._columns = np.zeros((n, slabs.stored_width), complex_type)
        self.flow_size = 2 * self._columns.size
        parts = symbols(physics, columns)
        self._inverse, self._rate = (self._stored(part).astype(dtype) for part in parts)

    def _stored(self, columns: Array) -> Array:
        """Flat, with the slab's spare column."""
        spare = self.slabs.stored_width - columns.shape[1]
        return np.concatenate([columns, np.zeros_like(columns[:, :spare])], axis=1).ravel()

    def _as_columns(self, flow: Array) -> Array:
        return flow.view(self._columns.dtype).reshape(self._columns.shape)

    def stream(self, flow: Array, out: Array) -> None:
        fourier.columns(self._as_columns(flow), False, self._columns)
        self.slabs.to_rows(self._columns, self._rows)
        fourier.rows_inverse(self._rows, out)
        self.slabs.fill(out)

    def flow_slope(self, curl: Array, flow: Array, out: Array) -> None:
        modes = self._as_columns(out)
        fourier.rows_forward(curl, self._rows)
        self.slabs.to_columns(self._rows, modes)
        fourier.columns(modes, True, modes)
        fourier.damp(out, self._inverse, self._rate, flow)

    def piece(self, flow: Array) -> Piece:
        n, columns = self.slabs.n, self.slabs.columns
        values = flow.reshape(n, -1, 2)[:, : len(columns)].copy()
        return Piece(values, (0, columns.start, 0), (n, n // 2 + 1, 2))

    def flow_from(self, saved: dict[str, Array]) -> Array:
        return self._stored(saved[self.key])


class MultigridSlab(SlabMesh):
    """`flow` is the slab's rows of the stream function itself."""

    key = "stream"

    def __init__(self, physics: Physics, slabs: Slabs) -> None:
        super().__init__(slabs)
        self._physics, self._solver = physics, Multigrid(slabs, physics.spacing)
        self.flow_size = len(slabs.rows) * physics.n

    def stream(self, flow: Array, out: Array) -> None:
        interior(out)[...] = flow.reshape(self.shape)
        self.slabs.fill(out)

    def flow_slope(self, curl: Array, flow: Array, out: Array) -> None:
        physics, solver = self._physics, self._solver
        source = interior(curl).ravel()
        if physics.hypofriction:
            source = source - physics.hypofriction * solver.solve(solver.solve(solver.solve(flow)))
        vorticity = solver.apply(flow)
        viscous = physics.viscosity * vorticity + physics.hyperviscosity * solver.apply(vorticity)
        out[...] = solver.solve(source) - viscous

    def piece(self, flow: Array) -> Piece:
        return Piece(flow.reshape(self.shape).copy(), self.origin, (self.slabs.n,) * 2)

    def flow_from(self, saved: dict[str, Array]) -> Array:
        if self.key in saved:
            return saved[self.key].ravel()
        # A start comes as modes.
        stream = padded_zeros(self.shape, np.float64)
        transform = FourierSlab(self._physics, self.slabs, np.float64)
        transform.stream(transform.flow_from(saved), stream)
        return interior(stream).ravel()
