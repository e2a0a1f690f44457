"""The ghost cells of a periodic plane."""

from hpc_sgs.kernels.jit import kernel
from hpc_sgs.physics import Array

# Enough for a particle that leaves its rank's part by up to two cells within a step.
GHOST = 4


@kernel
def fill_periodic(field: Array) -> None:
    """Copy the interior of a periodic field into its ghost cells."""
    size = len(field)
    n = size - 2 * GHOST
    for i in range(GHOST, GHOST + n):
        for k in range(GHOST):
            field[i, GHOST + n + k] = field[i, GHOST + k]
            field[i, GHOST - 1 - k] = field[i, GHOST + n - 1 - k]
    for k in range(GHOST):
        for ghost, owner in ((GHOST + n + k, GHOST + k), (GHOST - 1 - k, GHOST + n - 1 - k)):
            target, source = field[ghost], field[owner]
            for j in range(size):
                target[j] = source[j]


@kernel
def fold_periodic(field: Array) -> None:
    """The adjoint of `fill_periodic`: add ghost cells to their owners, and clear them."""
    size = len(field)
    n = size - 2 * GHOST
    for k in range(GHOST - 1, -1, -1):
        for ghost, owner in ((GHOST - 1 - k, GHOST + n - 1 - k), (GHOST + n + k, GHOST + k)):
            source, target = field[ghost], field[owner]
            for j in range(size):
                target[j] += source[j]
                source[j] = 0
    for i in range(GHOST, GHOST + n):
        for k in range(GHOST - 1, -1, -1):
            for ghost, owner in ((GHOST - 1 - k, GHOST + n - 1 - k), (GHOST + n + k, GHOST + k)):
                field[i, owner] += field[i, ghost]
                field[i, ghost] = 0
