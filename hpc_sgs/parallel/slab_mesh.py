"""One rank's slab as a `solver.mesh.Mesh`."""

import abc
from collections.abc import Sequence

import numpy as np

from hpc_sgs.parallel.pieces import Piece
from hpc_sgs.parallel.slabs import Slabs
from hpc_sgs.physics import Array


class SlabMesh(abc.ABC):
    """What all slabs share. A checkpoint keeps `flow` as a piece of the array `key`."""

    key: str
    flow_size: int
    order: tuple[int, ...]
    holds_velocity = False

    def __init__(self, slabs: Slabs) -> None:
        self.slabs, self.origin, self.shape = slabs, slabs.origin, slabs.shape

    def total(self, values: Sequence[float] | Array) -> Array:
        return self.slabs.world.ordered_sum(np.asarray(values))

    @abc.abstractmethod
    def fill(self, field: Array, /) -> None: ...

    @abc.abstractmethod
    def fold(self, field: Array, /) -> None: ...

    @abc.abstractmethod
    def piece(self, flow: Array) -> Piece:
        """A copy of `flow`, to save."""

    @abc.abstractmethod
    def flow_from(self, saved: dict[str, Array]) -> Array:
        """`flow`, from this rank's region of what was saved."""
