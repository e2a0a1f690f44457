"""Ghost cells. Mesh kernels work on blocks padded on every side, so the same loops serve a whole
periodic box and one rank's part of it."""

import functools
import math

import numpy as np
from numpy.typing import DTypeLike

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


class FlatBlock:
    """A padded block by flat indices: its `size`, each axis's `steps`, and where its rows start."""

    def __init__(self, shape: tuple[int, ...]) -> None:
        padded, ghost = padded_shape(shape), GHOSTS[len(shape)]
        self.size, self.row_length = math.prod(padded), shape[-1]
        self.steps = np.array([math.prod(padded[axis + 1 :]) for axis in range(len(shape))])
        self.rows = self.steps @ (np.indices((*shape[:-1], 1)).reshape(len(shape), -1) + ghost)
        # The same rows with no padding.
        self.bare_rows = np.arange(len(self.rows)) * self.row_length


flat_block = functools.cache(FlatBlock)
