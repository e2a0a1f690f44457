"""The box cut into slabs, and their ghost exchange through PETSc."""

import functools
from typing import Any

import numpy as np

from hpc_sgs.errors import InputError
from hpc_sgs.kernels.padding import GHOSTS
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
    """Each rank of `world` holds some `rows` of a field: a range of indices along x."""

    def __init__(self, n: int, dimensions: int, world: World) -> None:
        self.n, self.dimensions, self.world = n, dimensions, world
        self.all_rows = [share_of(n, rank, world.size) for rank in range(world.size)]
        self.rows, self._ghost = self.all_rows[world.rank], GHOSTS[dimensions]
        self.origin = self.rows.start, *[0] * (dimensions - 1)
        self.shape = len(self.rows), *[n] * (dimensions - 1)
        self._rims = functools.cache(self._new_rims)

    def grid(self) -> Any:
        """A periodic DMDA of the slabs. PETSc's axes run the other way."""
        petsc, others = load_petsc(), self.dimensions - 1
        return petsc.DMDA().create(
            dim=self.dimensions,
            sizes=(self.n,) * self.dimensions,
            proc_sizes=(*[1] * others, self.world.size),
            ownership_ranges=(*[[self.n]] * others, [len(rows) for rows in self.all_rows]),
            boundary_type=(petsc.DM.BoundaryType.PERIODIC,) * self.dimensions,
            stencil_type=petsc.DMDA.StencilType.STAR,
            stencil_width=1,
            comm=self.world.comm,
        )

    def _new_rims(self, words: int) -> tuple[Any, Any, Any]:
        """Only a slab's two ends matter to its neighbours. A DMDA with a point for each spares
        every exchange a copy of the whole slab."""
        petsc = load_petsc()
        rims = petsc.DMDA().create(
            dim=1,
            dof=words,
            sizes=(2 * self.world.size,),
            boundary_type=(petsc.DM.BoundaryType.PERIODIC,),
            stencil_width=1,
            comm=self.world.comm,
        )
        return rims, rims.createGlobalVec(), rims.createLocalVec()

    def _exchange(self, down: Array, up: Array) -> tuple[Array, Array]:
        """What the slabs below and above have sent, until the next call."""
        # The numbers are only copied, so two of float32 can travel as one of PETSc's.
        rims, owned, local = self._rims(down.nbytes // 8)
        sent = owned.array.view(down.dtype).reshape(2, *down.shape)
        sent[0], sent[1] = down, up
        rims.globalToLocal(owned, local)
        received = local.array_r.view(down.dtype).reshape(4, *down.shape)
        return received[0], received[3]

    def fill_ends(self, fields: Array) -> None:
        """Set the ghost rows of a stack of padded fields from their owners."""
        g = self._ghost
        fields[:, :g], fields[:, -g:] = self._exchange(fields[:, g : 2 * g], fields[:, -2 * g : -g])

    def fold_ends(self, fields: Array) -> None:
        """Add them to their owners, and leave them as they are."""
        g = self._ghost
        below, above = self._exchange(fields[:, :g], fields[:, -g:])
        fields[:, g : 2 * g] += below
        fields[:, -2 * g : -g] += above
