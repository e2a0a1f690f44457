"""The ranks of a job as a grid of LES runs by slabs."""

import contextlib
from collections.abc import Iterator
from typing import Any

import numpy as np

from hpc_sgs.errors import InputError, SgsError
from hpc_sgs.parallel.shared_les import RankCrew
from hpc_sgs.parallel.world import Item, World, share_of
from hpc_sgs.physics import Array
from hpc_sgs.solver.crew import ALONE, Crew


class Teams(World):
    """A world whose members are teams of consecutive ranks. Any ranks that are left over idle.

    The ranks of a team take the same items and make the same calls, and their `crew` runs each LES
    between them. Only the one that `leads` counts in a sum or a gathering, and it writes the files.
    """

    def __init__(self, world: World, subdomains: int) -> None:
        if subdomains > world.size:
            raise InputError(
                f"les.subdomains is {subdomains}, but the job has only {world.size} rank(s). Start "
                f"it with `mpirun -n {subdomains}` or a multiple of that."
            )
        self._world, self._subdomains = world, subdomains
        self.comm, self.large, self.is_root = world.comm, world.large, world.is_root
        self.rank, self.size = world.rank // subdomains, world.size // subdomains
        self.leads = world.rank % subdomains == 0 and self.rank < self.size
        self._crew: Crew = ALONE
        if subdomains > 1:
            self._crew = RankCrew(World(world.comm.Split(self.rank)))

    @property
    def crew(self) -> Crew:
        return self._crew

    def share(self, count: int) -> range:
        return share_of(count, self.rank, self.size) if self.rank < self.size else range(0)

    def broadcast(self, item: Item) -> Item:
        return self._world.broadcast(item)

    def allgather(self, item: Item) -> list[Item]:
        found: list[Any] = self._world.allgather(item if self.leads else None)
        return found[:: self._subdomains][: self.size]

    def sum(self, array: Array) -> Array:
        return self._world.sum(array if self.leads else np.zeros_like(array))

    @contextlib.contextmanager
    def together(self, expected: type[Exception] = Exception) -> Iterator[None]:
        """A team's ranks communicate, so only errors that all of them meet can wait for the end."""
        with self._world.together(SgsError if self._subdomains > 1 else expected):
            yield
