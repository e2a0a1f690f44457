"""The box cut into slabs of rows: PETSc's ghost exchange, and the transposes of the FFT."""

import functools
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from hpc_sgs.errors import InputError
from hpc_sgs.kernels.halo import GHOST, interior
from hpc_sgs.parallel.world import World, share_of
from hpc_sgs.physics import Array


@functools.cache
def load_petsc() -> Any:
    """petsc4py's PETSc module. The first call is collective over all the job's ranks."""
    try:
        import petsc4py

        # PETSc's own handler would turn SIGTERM into an abort, with no checkpoint.
        petsc4py.init(["hpc-sgs", "-no_signal_handler"])
        from petsc4py import PETSc
    except ImportError as error:
        raise InputError(
            f"dns.subdomains above 1 and dns.pressure_solver: multigrid need petsc4py ({error}). "
            "Load your cluster's PETSc module and run `pip install petsc4py==VERSION` with that "
            "PETSc's version, or let `pip install petsc petsc4py` build both. They must use the "
            "same MPI as mpi4py."
        ) from None
    if np.dtype(PETSc.ScalarType) != np.float64:
        raise InputError(
            f"PETSc is built for {np.dtype(PETSc.ScalarType)}; a real float64 one is needed"
        )
    return PETSc


class Slabs:
    """Each rank of `world` holds some rows of a field, and some columns of its rfft2."""

    def __init__(self, n: int, world: World) -> None:
        self.n, self.world = n, world
        self.all_rows = [share_of(n, rank, world.size) for rank in range(world.size)]
        self.all_columns = [share_of(n // 2 + 1, rank, world.size) for rank in range(world.size)]
        self.rows, self.columns = self.all_rows[world.rank], self.all_columns[world.rank]
        # Rows of an even number of modes can all fall on the same cache lines, so one is added.
        self.stored_width = len(self.columns) | 1
        # Only the rows at a slab's two ends matter to its neighbours. A DMDA of just those spares
        # every exchange a copy of the whole slab.
        self._rims = self.grid([2 * GHOST] * world.size, GHOST)
        self._local, self._owned = self._rims.createLocalVec(), self._rims.createGlobalVec()
        self._blocks = functools.cache(self._block_types)
        # The counts and offsets of a transpose. MPI would copy a rank's own block twice.
        self._others = [int(rank != world.rank) for rank in range(world.size)], [0] * world.size
        self._kept_in_rows = np.s_[:, self.columns.start : self.columns.stop]
        self._kept_in_columns = np.s_[self.rows.start : self.rows.stop, : len(self.columns)]

    def grid(self, heights: list[int], ghosts: int) -> Any:
        """A periodic DMDA with these many rows on each rank. PETSc's first axis is y here."""
        petsc = load_petsc()
        return petsc.DMDA().create(
            dim=2,
            sizes=(self.n, sum(heights)),
            proc_sizes=(1, self.world.size),
            ownership_ranges=([self.n], heights),
            boundary_type=(petsc.DM.BoundaryType.PERIODIC,) * 2,
            stencil_type=petsc.DMDA.StencilType.BOX,
            stencil_width=ghosts,
            comm=self.world.comm,
        )

    def fill(self, field: Array) -> None:
        """Set a padded field's ghost cells from their owners."""
        inside = interior(field)
        self._owned.array[:] = np.concatenate([inside[:GHOST], inside[-GHOST:]], axis=None)
        self._rims.globalToLocal(self._owned, self._local)
        field[:GHOST], _, _, field[-GHOST:] = self._local.array_r.reshape(4, GHOST, -1)
        rows = field[GHOST:-GHOST]
        rows[:, :GHOST], rows[:, -GHOST:] = inside[:, -GHOST:], inside[:, :GHOST]

    def fold(self, field: Array) -> None:
        """Add a padded field's ghost cells to their owners."""
        inside, local = interior(field), self._local.array.reshape(4, GHOST, -1)
        local[0], local[1:3], local[3] = field[:GHOST], 0, field[-GHOST:]
        self._owned.zeroEntries()
        self._rims.localToGlobal(self._local, self._owned, addv=True)
        first, last = self._owned.array_r.reshape(2, GHOST, -1)
        inside[:GHOST] += first
        inside[-GHOST:] += last
        inside[:, -GHOST:] += field[GHOST:-GHOST, :GHOST]
        inside[:, :GHOST] += field[GHOST:-GHOST, -GHOST:]

    def _block_types(self, dtype: DTypeLike) -> tuple[list[Any], list[Any]]:
        """What each rank shares with this one, as MPI types: in its rows, and in its columns."""
        from mpi4py.util.dtlib import from_numpy_dtype

        block = from_numpy_dtype(dtype).Create_subarray
        height, width = len(self.rows), len(self.columns)
        in_rows = [
            block((height, self.n // 2 + 1), (height, len(theirs)), (0, theirs.start)).Commit()
            for theirs in self.all_columns
        ]
        in_columns = [
            block((self.n, self.stored_width), (len(theirs), width), (theirs.start, 0)).Commit()
            for theirs in self.all_rows
        ]
        return in_rows, in_columns

    def to_columns(self, rows: Array, columns: Array) -> None:
        in_rows, in_columns = self._blocks(rows.dtype)
        self.world.comm.Alltoallw(
            [rows, self._others, in_rows], [columns, self._others, in_columns]
        )
        columns[self._kept_in_columns] = rows[self._kept_in_rows]

    def to_rows(self, columns: Array, rows: Array) -> None:
        in_rows, in_columns = self._blocks(rows.dtype)
        self.world.comm.Alltoallw(
            [columns, self._others, in_columns], [rows, self._others, in_rows]
        )
        rows[self._kept_in_rows] = columns[self._kept_in_columns]
