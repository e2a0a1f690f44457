"""Ghost cells. Mesh kernels work on blocks padded on every side, so the same loops serve a whole
periodic box and one rank's part of it."""

import functools
import math

import numpy as np
from numpy.typing import DTypeLike

from hpc_sgs.grid import Grid
from hpc_sgs.kernels.plane import halo as plane
from hpc_sgs.kernels.space import halo as space
from hpc_sgs.physics import Array

GHOSTS = {2: plane.GHOST, 3: space.GHOST}


def interior(padded: Array, dimensions: int) -> Array:
    inside = slice(GHOSTS[dimensions], -GHOSTS[dimensions])
    return padded[..., inside, inside] if dimensions == 2 else padded[..., inside, inside, inside]


def padded_shape(shape: tuple[int, ...]) -> tuple[int, ...]:
    return tuple(size + 2 * GHOSTS[len(shape)] for size in shape)


def padded_zeros(shape: tuple[int, ...], dtype: DTypeLike, *leading: int) -> Array:
    return np.zeros((*leading, *padded_shape(shape)), dtype)


def wrapped(fields: Array) -> Array:
    """A stack of periodic fields, padded."""
    dimensions = fields.ndim - 1
    padded = padded_zeros(fields.shape[1:], fields.dtype, len(fields))
    interior(padded, dimensions)[...] = fields
    if dimensions == 3:
        space.fill_sides(padded)
        space.fill_ends(padded)
    else:
        for field in padded:
            plane.fill_periodic(field)
    return padded


class Layout:
    """A padded block in memory, where the axes come in the `order` of its grid.

    `shape` is in that order. The flat `steps` along each axis are in the order x, y, z, as a
    field's components always are. `rows` has the flat index at which each interior row starts.
    """

    def __init__(self, shape: tuple[int, ...], order: tuple[int, ...]) -> None:
        padded, ghost = padded_shape(shape), GHOSTS[len(shape)]
        self.shape, self.order = shape, order
        self.size, self.row_length = math.prod(padded), shape[-1]
        steps = np.array([math.prod(padded[axis + 1 :]) for axis in range(len(shape))])
        self.steps = steps[list(order)]
        self.rows = steps @ (np.indices((*shape[:-1], 1)).reshape(len(shape), -1) + ghost)
        # The same rows with no padding.
        self.bare_rows = np.arange(len(self.rows)) * self.row_length
        # An order only ever swaps two axes, so this turns a stack of fields either way.
        self._turn = 0, *(1 + axis for axis in order)

    def inside(self, padded: Array) -> Array:
        """A view of the interior of a stack of fields, with its axes in the order x, y, z."""
        return interior(padded, len(self.shape)).transpose(self._turn)

    def padded(self, fields: Array) -> Array:
        """The inverse, with periodic ghost cells. The upper wall then repeats the lower one."""
        return wrapped(fields.transpose(self._turn))

    def as_rows(self, fields: Array) -> Array:
        """A row for each field, with the cells in the order in which they are stored."""
        return fields.transpose(self._turn).reshape(len(fields), -1)

    def as_fields(self, rows: Array) -> Array:
        """The inverse. The rows may be longer than the cells."""
        return rows[:, : math.prod(self.shape)].reshape(-1, *self.shape).transpose(self._turn)


block_layout = functools.cache(Layout)


def layout_of(grid: Grid) -> Layout:
    return block_layout(grid.stored_shape, grid.order)
