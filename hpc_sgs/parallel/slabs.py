"""The box cut into slabs, and their ghost exchange: through PETSc where it is installed."""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np

from hpc_sgs.kernels.padding import GHOSTS
from hpc_sgs.parallel.world import World, share_of
from hpc_sgs.physics import Array


@functools.cache
def load_petsc() -> Any:
    """petsc4py's PETSc module, or None. The first call is collective over all the job's ranks."""
    try:
        import petsc4py

        # PETSc's own handler would turn SIGTERM into an abort, with no checkpoint.
        petsc4py.init(["hpc-sgs", "-no_signal_handler"])
        from petsc4py import PETSc
    except ImportError:
        return None
    return PETSc


@functools.cache
def _type_of_bytes(count: int) -> Any:
    from mpi4py import MPI

    return MPI.BYTE.Create_contiguous(count).Commit()


class Slabs:
    """Each rank of `world` holds some `rows` of a field: a range along its first axis."""

    def __init__(self, whole: tuple[int, ...], world: World) -> None:
        self.whole, self.world = whole, world
        self.all_rows = [share_of(whole[0], rank, world.size) for rank in range(world.size)]
        self.rows, self._ghost = self.all_rows[world.rank], GHOSTS[len(whole)]
        self.origin = self.rows.start, *[0] * (len(whole) - 1)
        self.shape = len(self.rows), *whole[1:]
        self._scratch: Callable[..., Array] = functools.cache(np.empty)

    @functools.cached_property
    def _neighbours(self) -> list[Any]:
        """Star forests that fetch one item from the slab below, and from the slab above."""
        forests = [load_petsc().SF().create(comm=self.world.comm) for _ in range(2)]
        for forest, step in zip(forests, (-1, 1), strict=True):
            forest.setGraph(1, None, [(self.world.rank + step) % self.world.size, 0])
            forest.setUp()
        return forests

    def _exchange(self, down: Array, up: Array, from_below: Array, from_above: Array) -> None:
        """Each is a stack of contiguous blocks, which travel with no copy on the way."""
        from mpi4py import MPI

        if load_petsc() is None:
            comm, (rank, size) = self.world.comm, (self.world.rank, self.world.size)
            requests = []
            for way, (given, taken) in {1: (up, from_below), -1: (down, from_above)}.items():
                requests += [comm.Irecv(each, (rank - way) % size, 2 + way) for each in taken]
                requests += [comm.Isend(each, (rank + way) % size, 2 + way) for each in given]
            MPI.Request.Waitall(requests)
            return
        block, (below, above) = _type_of_bytes(down[0].nbytes), self._neighbours
        moves = [(below, *pair) for pair in zip(up, from_below, strict=True)]
        moves += [(above, *pair) for pair in zip(down, from_above, strict=True)]
        for forest, sent, received in moves:
            forest.bcastBegin(block, sent, received, MPI.REPLACE)
        for forest, sent, received in moves:
            forest.bcastEnd(block, sent, received, MPI.REPLACE)

    def fill_ends(self, fields: Array) -> None:
        """Set the ghost rows of a stack of padded fields from their owners."""
        g = self._ghost
        self._exchange(fields[:, g : 2 * g], fields[:, -2 * g : -g], fields[:, :g], fields[:, -g:])

    def fold_ends(self, fields: Array) -> None:
        """Add them to their owners, and leave them as they are."""
        g = self._ghost
        below, above = self._scratch((2, *fields[:, :g].shape), fields.dtype)
        self._exchange(fields[:, :g], fields[:, -g:], below, above)
        fields[:, g : 2 * g] += below
        fields[:, -2 * g : -g] += above
