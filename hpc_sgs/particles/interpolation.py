"""How particles see the mesh's velocity, and spread a force back onto it."""

import math
from typing import Any, Protocol

import numpy as np
from numpy.typing import DTypeLike

from hpc_sgs.grid import Axis, Grid
from hpc_sgs.kernels import particles
from hpc_sgs.kernels.coupling import COUPLINGS
from hpc_sgs.kernels.padding import GHOSTS, padded_shape
from hpc_sgs.kernels.space import coupling, solenoidal
from hpc_sgs.physics import Array, Physics

# A mesh of more nodes outgrows the caches, so particles are visited by runs of 2^_RUN_BITS nodes.
_MOST_CACHED_NODES, _RUN_BITS = 100_000, 8


class Located(Protocol):
    """Particles, each array (dimensions, N_p), and room for where they are on the mesh."""

    v: Array
    x: Array
    cells: Array
    fractions: Array


class Block(Protocol):
    """Its first cell and its size, along the axes as they are stored."""

    origin: tuple[int, ...]
    shape: tuple[int, ...]


class Linear:
    """Between the nodes of each component's own lattice. Fields are padded."""

    def __init__(self, grid: Grid, block: Block, dtype: DTypeLike) -> None:
        self._spacings: Any = grid.spacings
        self._block = grid.shape, block.origin, block.shape, GHOSTS[grid.dimensions]
        self._kernels = COUPLINGS[grid.dimensions]
        # How far, in cells, a particle can be before and past a slab and still be interpolated.
        self.reach = GHOSTS[grid.dimensions] - 0.5, 2.0

    def locate(self, at: Located) -> None:
        particles.locate(at.x, self._spacings, *self._block, at.cells, at.fractions)

    def slip(self, u: Array, at: Located, out: Array) -> None:
        """out = B u - v."""
        self._kernels.slip(u, at.cells, at.fractions, at.v, out)

    def slip_adjoint(self, u: Array, at: Located, out_bar: Array, u_bar: Array, bar: Any) -> None:
        where = at.cells, at.fractions, self._spacings
        self._kernels.slip_adjoint(u, *where, out_bar, u_bar, bar.v, bar.x)

    def spread(self, values: Array, at: Located, weight: float, force: Array) -> None:
        """In 3D, force += weight * B^T values, divided by each node's volume in mean cells."""
        coupling.spread(values, at.cells, at.fractions, weight, force)

    def spread_adjoint(
        self,
        values: Array,
        at: Located,
        weight: float,
        force_bar: Array,
        values_bar: Array,
        x_bar: Array,
    ) -> None:
        """`force_bar` is divided by those volumes already."""
        where = at.cells, at.fractions, weight, self._spacings
        coupling.spread_adjoint(values, *where, force_bar, values_bar, x_bar)


def _shapes(axis: Axis) -> Array:
    """For each cell, the coefficients that `kernels.space.solenoidal` describes.

    Across a component, its values are the cell means of a parabola that meets its neighbours on the
    faces. Along it, that parabola is fitted to the component's slopes, and integrated.
    """
    widths = np.pad(axis.widths, 1, "edge")[:, None]
    below, width, above = widths[:-2], widths[1:-1], widths[2:]
    on_low_face = axis.openings[:-1, None] / (below + width)
    on_high_face = axis.openings[1:, None] / (width + above)

    def of_cells(low: Any, own: Any, high: Any) -> list[Array]:
        """From the weights of a cell's two faces and its mean to those of three cells."""
        low, high = on_low_face * low, on_high_face * high
        return [low * width, low * below + own + high * above, high * width]

    across = of_cells([1, -4, 3], [0, 6, -6], [0, -2, 3])
    a, b, c = of_cells([0, 1, -2, 1], [0, 0, 3, -2], [0, 0, -1, 1])
    a, c = a * width / below, c * width / above
    along = np.stack([-a, a - b + [1, 0, 0, 0], b - c, c], -1)
    return np.concatenate([along, np.stack([*across, 0 * across[0]], -1)], 1)


class Solenoidal(Linear):
    """The interpolated flow has no divergence at any point, and comes to rest at a wall."""

    def __init__(self, grid: Grid, block: Block, dtype: DTypeLike) -> None:
        ghost = GHOSTS[grid.dimensions]
        self._axes = axes = [grid.axes[d] for d in grid.order]
        self._order: Any = grid.order
        self._origin, self._shape = block.origin, block.shape
        self.reach = ghost - 1.0, ghost - 2.0
        first = axes[0]
        planes = np.arange(-ghost, block.shape[0] + ghost) + block.origin[0]
        cells, faces = planes.clip(0, first.cells - 1), planes.clip(0, first.cells)
        self._shapes = np.concatenate([_shapes(first)[cells], _shapes(axes[1])[:1]]).astype(dtype)
        self._per_volume = first.spacing / np.array([first.gaps[faces], first.widths[cells]])
        self._per_length: Any = tuple(np.array([1 / axis.spacing for axis in axes], dtype))
        nodes = math.prod(padded_shape(block.shape))
        self._counts = np.zeros(
            ((nodes >> _RUN_BITS) + 2) * (nodes > _MOST_CACHED_NODES), np.uint32
        )
        self._faces = first.faces.astype(dtype)
        # A bin holds at most one face, also when rounding moves a particle into the next.
        bins = int(3 * first.length / first.widths.min())
        starts = (np.arange(bins + 1) - 0.5) * (first.length / bins)
        self._guesses = (np.searchsorted(first.faces, starts) - 1).clip(0, first.cells - 1)

    def locate(self, at: Located) -> None:
        where = at.cells, at.fractions
        for k, axis in enumerate(self._axes):
            row, block = at.x[self._order[k]], (self._origin[k], self._shape[k])
            if axis.is_walled:
                solenoidal.locate_between_walls(row, self._faces, self._guesses, *block, *where)
            else:
                solenoidal.locate_on_ring(row, k, axis.spacing, axis.cells, *block, *where)
        solenoidal.order_visits(_RUN_BITS, self._counts, at.cells)

    def _where(self, at: Located) -> tuple[Any, Array, Array, Array]:
        return self._order, at.cells, at.fractions, self._shapes

    def slip(self, u: Array, at: Located, out: Array) -> None:
        solenoidal.slip(u, *self._where(at), at.v, out)

    def slip_adjoint(self, u: Array, at: Located, out_bar: Array, u_bar: Array, bar: Any) -> None:
        solenoidal.slip_adjoint(u, *self._where(at), self._per_length, out_bar, u_bar, bar.v, bar.x)

    def spread(self, values: Array, at: Located, weight: float, force: Array) -> None:
        per_volume = (weight * self._per_volume).astype(force.dtype)
        solenoidal.spread(values, *self._where(at), per_volume, force)

    def spread_adjoint(
        self,
        values: Array,
        at: Located,
        weight: float,
        force_bar: Array,
        values_bar: Array,
        x_bar: Array,
    ) -> None:
        given = values, *self._where(at), weight, self._per_length
        solenoidal.spread_adjoint(*given, force_bar, values_bar, x_bar)


def is_solenoidal(physics: Physics) -> bool:
    return physics.walls or physics.interpolation == "solenoidal"


def interpolation_of(physics: Physics, block: Block, dtype: DTypeLike) -> Linear:
    return (Solenoidal if is_solenoidal(physics) else Linear)(physics.grid, block, dtype)
