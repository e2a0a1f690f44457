"""Ghost rules: what a 3D field is taken to be beyond the block that one process holds.

The block is a slab across the first stored axis. Along the other two the box is always periodic,
since the pressure is transformed there.
"""

import math
from collections.abc import Sequence
from typing import Any

from hpc_sgs.grid import Grid
from hpc_sgs.kernels.padding import padded_shape
from hpc_sgs.kernels.space import halo
from hpc_sgs.physics import Array


class Slab:
    """Number `place` in a ring of slabs, whose `heights` add up to the box's. This one is alone."""

    holds_velocity = True

    def __init__(self, grid: Grid, heights: Sequence[int] = (), place: int = 0) -> None:
        self.order, (whole, *across) = grid.order, grid.stored_shape
        self.heights, self.place = heights or [whole], place
        self.origin: tuple[int, ...] = sum(self.heights[:place]), 0, 0
        self.shape: tuple[int, ...] = self.heights[place], *across
        # Its part of a whole field with the axes x, y and z.
        own = slice(self.origin[0], self.origin[0] + self.shape[0])
        self.region = *[slice(None)] * (1 + grid.order[0]), own
        self.flow_size = 3 * math.prod(padded_shape(self.shape))
        self._is_ring, self._normal = not grid.has_walls, grid.order[0]
        # Each wall's face in the padded block, and the way out through it.
        ends = {-1: (0, halo.GHOST), 1: (len(self.heights) - 1, halo.GHOST + self.shape[0])}
        self._walls = [
            (face, way) for way, (slab, face) in ends.items() if grid.has_walls and slab == place
        ]

    def _fill_ends(self, fields: Array) -> None:
        if self._is_ring:
            halo.fill_ends(fields)

    def _fold_ends(self, fields: Array) -> None:
        if self._is_ring:
            halo.fold_ends(fields)

    def wrap(self, fields: Array) -> None:
        """Fill the ghost cells of any stack of fields. Those beyond a wall must get no weight."""
        halo.fill_sides(fields)
        self._fill_ends(fields)

    def fill(self, u: Array) -> None:
        """Fill those of a velocity, which does not slip along a wall or pass through it."""
        self.wrap(u)
        for wall in self._walls:
            halo.mirror_wall(u, self._normal, *wall)

    def fold(self, u: Array) -> None:
        """The adjoint of `fill`."""
        for wall in self._walls:
            halo.mirror_wall_adjoint(u, self._normal, *wall)
        self._fold_ends(u)
        halo.fold_sides(u)

    def fill_outflow(self, u: Array) -> None:
        """As much of `fill` as the divergence needs from beyond the slab."""
        self._fill_ends(u[self._normal : self._normal + 1])
        for face, _ in self._walls:
            u[self._normal, face] = 0

    def total(self, values: Any) -> Any:
        return values

    def swap(self, parts: Array) -> Array:
        """Give part k to slab k, and take one from each."""
        return parts
