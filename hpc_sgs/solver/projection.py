"""The pressure's projection in 3D, on a slab of planes."""

from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from hpc_sgs.geometry import laplacian_symbol
from hpc_sgs.grid import Grid
from hpc_sgs.kernels.dense import aligned_zeros, round_up, vector_length
from hpc_sgs.kernels.space import pressure
from hpc_sgs.physics import Array
from hpc_sgs.solver.ghosts import Slab
from hpc_sgs.solver.lines import BetweenWalls, Ring


class Projection:
    """Makes a padded velocity solenoidal, in place. Its ghost cells are neither needed nor set."""

    def __init__(self, slab: Slab, grid: Grid, dtype: DTypeLike) -> None:
        self._slab, (height, ny, nz), axis = slab, slab.shape, grid.axes[grid.order[0]]
        aspect = [axis.spacing / grid.spacings[d] for d in grid.order]
        self._axes: tuple[Any, Any] = grid.order, tuple(map(np.dtype(dtype).type, aspect))
        self._own = slice(slab.origin[0], slab.origin[0] + height)
        self._widths = (axis.widths[self._own] / axis.spacing).astype(dtype)
        k2 = laplacian_symbol([np.arange(ny)[:, None]], ny, per_length=aspect[1])
        k2 = np.repeat(k2 + laplacian_symbol([np.arange(nz // 2 + 1)], nz, per_length=aspect[2]), 2)
        lanes = vector_length(dtype)
        spare = -len(k2) % (lanes * len(slab.heights))
        kind = BetweenWalls if axis.is_walled else Ring
        self._lines = kind(slab, axis, np.pad(k2, (0, spare)), dtype)
        complex_rows = self._lines.rows[:, : len(k2)].view(np.result_type(dtype, np.complex64))
        self._modes = complex_rows.reshape(height + 2, ny, -1)
        self._planes = aligned_zeros((2, ny + 1, round_up(nz, lanes) + lanes), dtype)

    def __call__(self, u: Array) -> None:
        self._slab.fill_outflow(u)
        pressure.divergence_modes(u, *self._axes, self._widths, self._planes[0], self._modes[1:-1])
        of_means = self._evening_out(self._lines.rows[1:-1, 0])
        self._lines.solve()
        pressure.add_gradient(
            self._modes, self._lines.links, of_means, *self._axes, self._planes, u
        )

    def _evening_out(self, divergence_sums: Array) -> Array:
        """What gives all planes the same mean velocity through them. They need no equation."""
        rises = np.zeros(sum(self._slab.heights))
        rises[self._own] = divergence_sums
        rises = self._slab.total(rises) / (self._slab.shape[1] * self._slab.shape[2])
        means = np.cumsum(rises) - rises
        return (self._lines.level(means) - means[self._own]).astype(divergence_sums.dtype)
