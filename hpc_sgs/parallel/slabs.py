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
        self._petsc = load_petsc()
        self._grid = self.grid(GHOST)
        self._local, self._owned = self._grid.createLocalVec(), self._grid.createGlobalVec()
        self._blocks = functools.cache(self._block_types)

    def grid(self, ghosts: int) -> Any:
        """A DMDA of these slabs. PETSc's first axis is the fast one, which is y here."""
        grids = self._petsc.DMDA
        return grids().create(
            dim=2,
            sizes=(self.n, self.n),
            proc_sizes=(1, self.world.size),
            ownership_ranges=([self.n], [len(rows) for rows in self.all_rows]),
            boundary_type=(self._petsc.DM.BoundaryType.PERIODIC,) * 2,
            stencil_type=grids.StencilType.BOX,
            stencil_width=ghosts,
            comm=self.world.comm,
        )

    def fill(self, field: Array) -> None:
        """Set a padded field's ghost cells from their owners."""
        double = np.asarray(field, np.float64)
        self._local.placeArray(double.ravel())
        self._grid.localToLocal(self._local, self._local)
        self._local.resetArray()
        if double is not field:
            field[...] = double

    def fold(self, field: Array) -> None:
        """Add a padded field's ghost cells to their owners."""
        self._local.placeArray(np.asarray(field, np.float64).ravel())
        self._owned.zeroEntries()
        self._grid.localToGlobal(self._local, self._owned, addv=True)
        self._local.resetArray()
        interior(field)[...] = self._owned.array_r.reshape(-1, self.n)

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
            block((self.n, width), (len(theirs), width), (theirs.start, 0)).Commit()
            for theirs in self.all_rows
        ]
        return in_rows, in_columns

    def to_columns(self, rows: Array, columns: Array) -> None:
        in_rows, in_columns = self._blocks(rows.dtype)
        self.world.comm.Alltoallw([rows, in_rows], [columns, in_columns])

    def to_rows(self, columns: Array, rows: Array) -> None:
        in_rows, in_columns = self._blocks(rows.dtype)
        self.world.comm.Alltoallw([columns, in_columns], [rows, in_rows])
