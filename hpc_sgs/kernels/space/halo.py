"""The ghost cells of a stack of fields: at the sides of each plane, and at both ends of axis 0.

Fill the sides first, and fold them last.
"""

from typing import Any

import numpy as np

from hpc_sgs.kernels import simd
from hpc_sgs.kernels.jit import inlined, kernel
from hpc_sgs.physics import Array

# Enough for a particle that leaves its rank's part by up to two cells within a step.
GHOST = 3
# The ends of rows lie too far apart for the processor to see them coming.
_ROWS_AHEAD = 24


@inlined
def _pairs(n: int, k: int) -> tuple[tuple[int, int], tuple[int, int]]:
    """The k-th ghost on each side, with the cell that it repeats."""
    return (GHOST + n + k, GHOST + k), (GHOST - 1 - k, GHOST + n - 1 - k)


@inlined
def _copy(field: Array, source: int, target: int, count: int) -> None:
    for k in range(0, count, simd.lanes(field)):
        simd.store_first(field, target + k, simd.load_at(field, source + k), count - k)


@inlined
def _move(field: Array, source: int, target: int, count: int) -> None:
    for k in range(0, count, simd.lanes(field)):
        total = simd.load_at(field, target + k) + simd.load_at(field, source + k)
        simd.store_first(field, target + k, total, count - k)
        simd.store_first(field, source + k, simd.zero_vector(field), count - k)


@kernel
def fill_sides(fields: Array) -> None:
    height, width, flat = fields.shape[2], fields.shape[3], fields.flat
    ny, nz = height - 2 * GHOST, width - 2 * GHOST
    for c in range(len(fields)):
        for i in range(GHOST, fields.shape[1] - GHOST):
            plane = (c * fields.shape[1] + i) * height * width
            for row in range(plane + GHOST * width, plane + (GHOST + ny) * width, width):
                simd.prefetch(fields, row + _ROWS_AHEAD * width)
                for k in range(GHOST):
                    (high, first), (low, last) = _pairs(nz, k)
                    flat[np.uintp(row + high)] = flat[np.uintp(row + first)]
                    flat[np.uintp(row + low)] = flat[np.uintp(row + last)]
            for k in range(GHOST):
                for ghost, owner in _pairs(ny, k):
                    _copy(fields, plane + owner * width, plane + ghost * width, width)


@inlined
def _move_one(flat: Any, source: int, target: int) -> None:
    flat[np.uintp(target)] += flat[np.uintp(source)]
    flat[np.uintp(source)] = 0


@kernel
def fold_sides(fields: Array) -> None:
    """Add ghost cells to their owners, and clear them."""
    height, width, flat = fields.shape[2], fields.shape[3], fields.flat
    ny, nz = height - 2 * GHOST, width - 2 * GHOST
    for c in range(len(fields)):
        for i in range(GHOST, fields.shape[1] - GHOST):
            plane = (c * fields.shape[1] + i) * height * width
            for k in range(GHOST - 1, -1, -1):
                for ghost, owner in _pairs(ny, k):
                    _move(fields, plane + ghost * width, plane + owner * width, width)
            for row in range(plane + GHOST * width, plane + (GHOST + ny) * width, width):
                simd.prefetch(fields, row + _ROWS_AHEAD * width)
                for k in range(GHOST - 1, -1, -1):
                    (high, first), (low, last) = _pairs(nz, k)
                    _move_one(flat, row + high, row + first)
                    _move_one(flat, row + low, row + last)


@kernel
def fill_ends(fields: Array) -> None:
    for field in fields:
        for k in range(GHOST):
            for ghost, owner in _pairs(len(field) - 2 * GHOST, k):
                for j in range(field.shape[1]):
                    source, target = field[owner, j], field[ghost, j]
                    for i in range(len(target)):
                        target[i] = source[i]


@kernel
def fold_ends(fields: Array) -> None:
    for field in fields:
        for k in range(GHOST - 1, -1, -1):
            for ghost, owner in _pairs(len(field) - 2 * GHOST, k):
                for j in range(field.shape[1]):
                    source, target = field[ghost, j], field[owner, j]
                    for i in range(len(target)):
                        target[i] += source[i]
                        source[i] = 0


@inlined
def _mirrored(on_faces: bool, wall: int, outwards: int) -> tuple[int, int]:
    """The first plane beyond a wall, and its image."""
    if on_faces:
        return wall + outwards, wall - outwards
    return (wall, wall - 1) if outwards > 0 else (wall - 1, wall)


@kernel
def mirror_wall(u: Array, normal: int, wall: int, outwards: int) -> None:
    """Set the first ghost planes of a velocity beyond the wall on face `wall` of the padded block.

    Component `normal` is zero on the wall and even about it, and the others are odd.
    """
    size = u.shape[2] * u.shape[3]
    for c in range(3):
        field, sign = u[c], u.dtype.type(1 if c == normal else -1)
        ghost, owner = _mirrored(c == normal, wall, outwards)
        for k in range(0, size, simd.lanes(u)):
            if c == normal:
                simd.store_first(field[wall], k, simd.zero_vector(u), size - k)
            simd.store_first(field[ghost], k, simd.load_at(field[owner], k) * sign, size - k)


@kernel
def mirror_wall_adjoint(u: Array, normal: int, wall: int, outwards: int) -> None:
    """It clears all planes beyond the wall."""
    size = u.shape[2] * u.shape[3]
    for c in range(3):
        field, sign = u[c], u.dtype.type(1 if c == normal else -1)
        ghost, owner = _mirrored(c == normal, wall, outwards)
        for k in range(0, size, simd.lanes(u)):
            total = simd.load_at(field[ghost], k) * sign + simd.load_at(field[owner], k)
            simd.store_first(field[owner], k, total, size - k)
        first, last = (wall, len(field)) if outwards > 0 else (0, wall + (c == normal))
        for k in range(first * size, last * size, simd.lanes(u)):
            simd.store_first(field, k, simd.zero_vector(u), last * size - k)
