"""The uniform force along x that keeps a channel's mean velocity.

It acts on each stage's state, as the pressure does, so round-off never adds up to a drift.
"""

from numpy.typing import DTypeLike

from hpc_sgs.kernels.dense import aligned_zeros
from hpc_sgs.kernels.padding import block_layout
from hpc_sgs.kernels.space import stencils
from hpc_sgs.kernels.space.halo import GHOST
from hpc_sgs.physics import Array, Physics
from hpc_sgs.solver.ghosts import Slab
from hpc_sgs.solver.planes import node_volumes


class FlowRate:
    def __init__(self, physics: Physics, slab: Slab, dtype: DTypeLike) -> None:
        self._slab, self._rows = slab, block_layout(slab.shape, slab.order).rows
        self._shares = node_volumes(physics.grid, slab)[0] / physics.cells
        self._line = aligned_zeros(slab.shape[2:], dtype)

    def hold(self, u: Array, mean: float) -> None:
        """With a mean of 0, it is its own adjoint for a cotangent divided by the volumes."""
        along = u[0, GHOST:-GHOST]  # nothing sets the far planes beyond a wall again
        own = stencils.weighted_sum(u[0], self._rows, self._shares, self._line)
        along += mean - float(self._slab.total([own])[0])
