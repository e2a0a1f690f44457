"""The kernels that couple particles to the mesh, by the number of dimensions."""

from typing import Any

from hpc_sgs.kernels.plane import coupling as plane
from hpc_sgs.kernels.space import coupling as space

# Each has `slip` and `surroundings`, and their adjoints.
COUPLINGS: dict[int, Any] = {2: plane, 3: space}
