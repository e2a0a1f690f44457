"""The pressure's projection in 3D, on a slab of planes across x.

Only two planes of numbers pass between slabs, where a whole transform would move all of them.
"""

import math
from collections.abc import Sequence
from typing import Any, Protocol

import numpy as np
from numpy.typing import DTypeLike

from hpc_sgs.geometry import laplacian_symbol
from hpc_sgs.kernels.dense import aligned_zeros, round_up, vector_length
from hpc_sgs.kernels.padding import padded_shape
from hpc_sgs.kernels.space import halo, pressure
from hpc_sgs.physics import Array
from hpc_sgs.solver.ghosts import GhostRule, Periodic
from hpc_sgs.solver.mesh import Mesh


class Slab(Mesh, Protocol):
    """Number `place` in a ring of slabs, whose `heights` add up to the box's."""

    place: int
    heights: Sequence[int]

    def fill_ends(self, fields: Array) -> None:
        """`fill` along x alone."""

    def swap(self, parts: Array) -> Array:
        """Give part k to slab k, and take one from each."""


class WholeSlab:
    """The box."""

    origin: tuple[int, ...] = (0, 0, 0)
    holds_velocity, place = True, 0
    ends: GhostRule = Periodic()

    def __init__(self, shape: tuple[int, ...]) -> None:
        self.shape = shape
        self.heights: Sequence[int] = shape[:1]
        self.flow_size = 3 * math.prod(padded_shape(self.shape))

    def fill_ends(self, fields: Array) -> None:
        self.ends.fill_ends(fields)

    def fill(self, field: Array) -> None:
        halo.fill_sides(field)
        self.ends.fill_ends(field)

    def fold(self, field: Array) -> None:
        self.ends.fold_ends(field)
        halo.fold_sides(field)

    def total(self, values: Any) -> Any:
        return values

    def swap(self, parts: Array) -> Array:
        return parts


def _entering(sums: Array, powers: Array) -> Array:
    """What enters each slab of a ring, if that times its power, plus its sum, enters the next."""
    value = np.zeros(sums.shape[1:])
    for own, power in zip(sums, powers, strict=True):
        value = own + power * value
    values = [value / (1 - powers.prod(0))]
    for own, power in zip(sums[:-1], powers, strict=False):
        values.append(own + power * values[-1])
    return np.array(values)


class Projection:
    """Makes a padded velocity solenoidal, in place. Its ghost cells are neither needed nor set."""

    def __init__(self, slab: Slab, dtype: DTypeLike, aspect: Sequence[float] = (1, 1, 1)) -> None:
        self._slab, (height, ny, nz) = slab, slab.shape
        self._aspect = tuple(map(np.dtype(dtype).type, aspect))
        along_y = laplacian_symbol([np.arange(ny)[:, None]], ny, per_length=aspect[1])
        k2 = (
            along_y + laplacian_symbol([np.arange(nz // 2 + 1)], nz, per_length=aspect[2])
        ).ravel()
        # The planes' means need no equation, and a ratio of 0 leaves them out.
        ratio = np.repeat((k2 > 0) / (1 + k2 / 2 + np.sqrt(k2 + k2**2 / 4)), 2).astype(dtype)
        lanes, count = vector_length(dtype), len(slab.heights)
        self._ratio = np.pad(ratio, (0, -len(ratio) % (lanes * count)))
        self._rows = aligned_zeros((height + 2, len(self._ratio)), dtype)
        complex_rows = self._rows[:, : len(ratio)].view(np.result_type(dtype, np.complex64))
        self._modes = complex_rows.reshape(height + 2, ny, -1)
        self._planes = aligned_zeros((2, ny + 1, round_up(nz, lanes) + lanes), dtype)
        # Each slab closes the ring for its own share of the modes.
        self._ends = aligned_zeros((2, len(self._ratio)), dtype)
        self._own_ratio = self._ratio.reshape(count, -1)[slab.place].astype(float)
        self._powers = self._own_ratio ** np.array(slab.heights)[:, None]

    def __call__(self, u: Array) -> None:
        self._slab.fill_ends(u[:1])
        pressure.divergence_modes(u, self._aspect, self._planes[0], self._modes[1:-1])
        along_x = self._evening_out(self._rows[1:-1, 0])
        self._ends.fill(0)
        pressure.end_sums(self._rows[1:-1], self._ratio, self._ends)
        self._rows[0], self._rows[-1] = self._from_beyond()
        pressure.solve_lines(self._rows, self._ratio)
        pressure.add_gradient(self._modes, along_x, self._aspect, self._planes, u)

    def _evening_out(self, divergence_sums: Array) -> Array:
        """What gives each plane the box's mean of u[0]."""
        (first, *_), (height, ny, nz) = self._slab.origin, self._slab.shape
        rises = np.zeros(sum(self._slab.heights))
        rises[first : first + height] = divergence_sums
        rises = self._slab.total(rises) / (ny * nz)
        means = np.cumsum(rises) - rises
        return (means.mean() - means[first : first + height]).astype(divergence_sums.dtype)

    def _from_beyond(self) -> Array:
        """y in the plane before this slab, and p in the plane after it."""
        slab, r, powers = self._slab, self._own_ratio, self._powers
        ends = slab.swap(self._ends.reshape(2, len(powers), -1).swapaxes(0, 1))
        before = _entering(ends[:, 0], powers)
        later = _entering(ends[::-1, 1], powers[::-1])[::-1]
        after = r / (1 - r * r) * (later + r * (ends[:, 0] + powers * before))
        both = slab.swap(np.stack([before, after], 1)).swapaxes(0, 1)
        return both.reshape(2, -1)
