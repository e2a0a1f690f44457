"""A force that is given as a field. A 2D flow has it in its stencil instead, which is faster."""

from numpy.typing import DTypeLike

from hpc_sgs.kernels.padding import block_layout
from hpc_sgs.physics import Array, Physics
from hpc_sgs.solver.drivings.driving import Driving
from hpc_sgs.solver.mesh import Mesh


class SteadyForce(Driving):
    def __init__(self, physics: Physics, mesh: Mesh, dtype: DTypeLike, field: Array) -> None:
        super().__init__(physics, mesh, dtype)
        self._field = field.astype(dtype)

    def add(self, u: Array, force: Array) -> None:
        block_layout(self.mesh.shape, self.mesh.order).inside(force)[...] += self._field
