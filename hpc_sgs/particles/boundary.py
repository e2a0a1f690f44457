"""What happens to a particle that reaches the end of the box."""

import numpy as np

from hpc_sgs.grid import WALL_AXIS, Grid
from hpc_sgs.kernels import particles
from hpc_sgs.physics import Array


def deposited(x: Array, grid: Grid) -> Array:
    """Which of the positions (N_p, dimensions) lie on a wall."""
    y = x[:, WALL_AXIS]
    return ((y <= 0) | (y >= y.dtype.type(grid.lengths[WALL_AXIS]))) & grid.has_walls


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
