"""What happens to a particle that reaches the end of the box."""

import numpy as np

from hpc_sgs.grid import Grid
from hpc_sgs.kernels import particles
from hpc_sgs.physics import Array


class Wrapping:
    """It comes back in at the other end. That only shifts x, so the adjoint has nothing to do."""

    def __init__(self, grid: Grid) -> None:
        self._lengths = grid.lengths

    def apply(self, x: Array) -> None:
        """To positions (dimensions, N_p), after a step."""
        particles.wrap(x, self._lengths)

    def place(self, given: Array, x: Array) -> None:
        """Set `x` to positions that may lie any number of boxes away."""
        x[...] = given % np.array(self._lengths)[:, None]
        self.apply(x)
