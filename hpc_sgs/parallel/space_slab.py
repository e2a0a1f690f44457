"""One rank's slab of a 3D box or a channel."""

import numpy as np

from hpc_sgs.grid import Grid
from hpc_sgs.kernels.padding import block_layout, padded_shape
from hpc_sgs.parallel.pieces import Piece
from hpc_sgs.parallel.slab_mesh import SlabMesh
from hpc_sgs.parallel.slabs import Slabs
from hpc_sgs.physics import Array
from hpc_sgs.solver.ghosts import Slab


class SpaceSlab(Slab, SlabMesh):
    """`slabs` cut the grid's `stored_shape`. What is saved has its axes in the order x, y, z."""

    key = "velocity"

    def __init__(self, slabs: Slabs, grid: Grid) -> None:
        Slab.__init__(self, grid, [len(rows) for rows in slabs.all_rows], slabs.world.rank)
        self.slabs, self._whole, self._layout = (
            slabs,
            grid.shape,
            block_layout(self.shape, grid.order),
        )
        self._padded = 3, *padded_shape(self.shape)

    @staticmethod
    def region_of(grid: Grid, rows: range) -> tuple[slice, ...]:
        """The `region` of a slab that is yet to be made."""
        return *[slice(None)] * (1 + grid.order[0]), slice(rows.start, rows.stop)

    def _fill_ends(self, fields: Array) -> None:
        self.slabs.fill_ends(fields)

    def _fold_ends(self, fields: Array) -> None:
        self.slabs.fold_ends(fields)

    total = SlabMesh.total

    def swap(self, parts: Array) -> Array:
        taken = np.empty(parts.shape, parts.dtype)
        self.slabs.world.comm.Alltoall(np.ascontiguousarray(parts), taken)
        return taken

    def piece(self, flow: Array) -> Piece:
        values = self._layout.inside(flow.reshape(self._padded)).copy()
        return Piece(values, (0, *(self.origin[d] for d in self.order)), (3, *self._whole))

    def flow_from(self, saved: dict[str, Array]) -> Array:
        padded = np.zeros(self._padded, saved[self.key].dtype)
        self._layout.inside(padded)[...] = saved[self.key]
        return padded.ravel()
