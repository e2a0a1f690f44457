"""What the 3D stencils need to know of a slab's planes, whose cells may differ in width."""

from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from hpc_sgs.grid import Grid
from hpc_sgs.kernels.space import stencils
from hpc_sgs.physics import Array
from hpc_sgs.solver.ghosts import Slab


def plane_range(slab: Slab) -> Array:
    return slab.origin[0] + np.arange(slab.shape[0])


def node_volumes(grid: Grid, slab: Slab) -> Array:
    """For each component and plane, in mean cells."""
    axis, planes = grid.axes[grid.order[0]], plane_range(slab)
    sizes = [axis.gaps if c == grid.order[0] else axis.widths for c in range(3)]
    return np.array([each[planes] for each in sizes]) / axis.spacing


def stencil_factors(
    grid: Grid, slab: Slab, viscosity: float, drag: float, dtype: DTypeLike
) -> tuple[Array, Any]:
    """The `planes` and the `factors` of `kernels.space.stencils`."""
    axis, j = grid.axes[grid.order[0]], plane_range(slab)
    spacings = np.array([grid.spacings[d] for d in grid.order])
    viscous = viscosity / spacings**2
    below, width, gap = axis.widths[np.maximum(j - 1, 0)], axis.widths[j], axis.gaps[j]
    planes = np.zeros((len(j), stencils.COLUMNS))
    lattices = {stencils.FACES: (gap, below, width), stencils.CELLS: (width, gap, axis.gaps[j + 1])}
    for first, (size, *distances) in lattices.items():
        lower, upper = (viscosity / (size * each) for each in distances)
        own = -lower - upper - 2 * viscous[1:].sum() - drag
        planes[:, first : first + 4] = np.column_stack([0.25 / size, lower, upper, own])
    sizes = np.column_stack([below, width, gap])
    planes[:, [stencils.WIDTH_BELOW, stencils.WIDTH, stencils.GAP]] = sizes / axis.spacing
    planes[:, [stencils.SHARE_BELOW, stencils.SHARE]] = sizes[:, :2] / sizes[:, 2:]
    real = np.dtype(dtype).type
    return planes.astype(dtype), (tuple(map(real, 0.25 / spacings)), tuple(map(real, viscous)))
