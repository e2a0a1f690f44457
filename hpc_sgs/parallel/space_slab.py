"""A slab of a 3D box as a `solver.projection.Slab`."""

import math
from collections.abc import Sequence

import numpy as np

from hpc_sgs.kernels.padding import interior, padded_shape
from hpc_sgs.kernels.space import halo
from hpc_sgs.parallel.pieces import Piece
from hpc_sgs.parallel.slab_mesh import SlabMesh
from hpc_sgs.parallel.slabs import Slabs
from hpc_sgs.physics import Array


class SpaceSlab(SlabMesh):
    key, holds_velocity = "velocity", True

    def __init__(self, slabs: Slabs) -> None:
        super().__init__(slabs)
        self.place = slabs.world.rank
        self.heights: Sequence[int] = [len(rows) for rows in slabs.all_rows]
        self._padded = 3, *padded_shape(self.shape)
        self.flow_size = math.prod(self._padded)

    def fill_ends(self, fields: Array) -> None:
        self.slabs.fill_ends(fields)

    def fill(self, field: Array) -> None:
        halo.fill_sides(field)
        self.slabs.fill_ends(field)

    def fold(self, field: Array) -> None:
        self.slabs.fold_ends(field)
        halo.fold_sides(field)

    def swap(self, parts: Array) -> Array:
        taken = np.empty(parts.shape, parts.dtype)
        self.slabs.world.comm.Alltoall(np.ascontiguousarray(parts), taken)
        return taken

    def piece(self, flow: Array) -> Piece:
        values = interior(flow.reshape(self._padded), 3).copy()
        return Piece(values, (0, *self.origin), (3, *self.slabs.whole))

    def flow_from(self, saved: dict[str, Array]) -> Array:
        padded = np.zeros(self._padded, saved[self.key].dtype)
        interior(padded, 3)[...] = saved[self.key]
        return padded.ravel()
