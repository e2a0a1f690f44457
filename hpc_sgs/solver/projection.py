"""The pressure's projection in 3D, on a slab of planes."""

from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from hpc_sgs.geometry import laplacian_symbol
from hpc_sgs.grid import Grid
from hpc_sgs.kernels.dense import aligned_zeros, round_up, vector_length
from hpc_sgs.kernels.space import pressure
from hpc_sgs.kernels.space.hartley import plan_for
from hpc_sgs.physics import Array
from hpc_sgs.solver.ghosts import Slab
from hpc_sgs.solver.lines import BetweenWalls, Ring


class Projection:
    """Makes a padded velocity solenoidal, in place. Its ghost cells are neither needed nor set."""

    def __init__(self, slab: Slab, grid: Grid, dtype: DTypeLike) -> None:
        self._slab, (height, ny, nz), axis = slab, slab.shape, grid.axes[grid.order[0]]
        aspect = [axis.spacing / grid.spacings[d] for d in grid.order]
        self._axes: tuple[Any, Any] = grid.order, tuple(np.array(aspect, dtype))
        self._widths = (axis.widths / axis.spacing)[slab.origin[0] :].astype(dtype)
        self._plans = plan_for(ny, dtype), plan_for(nz, dtype)
        high, wide = (round_up(n, 2 * vector_length(dtype)) for n in (ny, nz))
        # Each way has its own, so that no call's round-off lingers in the padding for the next.
        self._forth: Any = tuple(
            aligned_zeros(s, dtype) for s in ((ny, wide), (high, wide), (wide, high))
        )
        self._back: Any = tuple(
            aligned_zeros(s, dtype) for s in ((2, ny + 1, wide), (wide, high), (high, wide))
        )
        # A plane's modes are transposed, and there are spare rows so that slabs can share them.
        count = round_up(nz, len(slab.heights))
        k2 = laplacian_symbol([np.arange(count)[:, None]], nz, per_length=aspect[2])
        k2 = k2 + laplacian_symbol([np.arange(high)], ny, per_length=aspect[1])
        k2[nz:] = k2[:, ny:] = 1  # any that leaves the padding small
        self._lines = (BetweenWalls if axis.is_walled else Ring)(slab, axis, k2.ravel(), dtype)
        self._modes = self._lines.rows.reshape(height + 2, count, high)

    def __call__(self, u: Array) -> None:
        self._slab.fill_outflow(u)
        pressure.divergence_modes(
            u, *self._axes, self._widths, self._plans, self._forth, self._modes[1:-1]
        )
        of_means, back = self._lines.solve(), (self._plans[::-1], self._back)
        pressure.add_gradient(self._modes, self._lines.links, of_means, *self._axes, *back, u)
