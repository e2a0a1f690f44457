"""Constant-power forcing: f = power * u_b / <u_b . u_b>, where u_b is u's part in a band of modes.

The modes are few, so they are taken as separable sums of real waves, on any block of the box.
"""

import numpy as np
from numpy.typing import DTypeLike

from hpc_sgs.errors import InputError
from hpc_sgs.kernels.dense import aligned_zeros, vector_length
from hpc_sgs.kernels.padding import GHOSTS
from hpc_sgs.kernels.waves import add_amplitudes, add_waves
from hpc_sgs.physics import Array, Physics
from hpc_sgs.solver.mesh import Mesh

# Of what one step puts in. From less than this, the step would blow the band up.
_LEAST_ENERGY = 1e-9


def _real_waves(n: int, highest: float) -> tuple[Array, Array]:
    """The modes up to `highest`, and their cosines and sines with a mean square of one."""
    top = min(int(highest), n // 2)
    modes = np.arange(-min(top, n // 2 - 1), top + 1)
    angles = 2 * np.pi / n * modes[:, None] * np.arange(n)
    waves = np.where(modes[:, None] < 0, np.sin(angles), np.cos(angles))
    return modes, waves / np.sqrt(np.square(waves).mean(1, keepdims=True))


class PowerForcing:
    """A force is given as the amplitudes of the waves, (component, mode along each axis)."""

    def __init__(self, physics: Physics, mesh: Mesh, dtype: DTypeLike) -> None:
        self._physics, self._mesh, self._dtype = physics, mesh, dtype
        (low, high), ghost = physics.power_band, GHOSTS[physics.dimensions]
        modes, waves = _real_waves(physics.n, high)
        size = np.sqrt(sum(k**2 for k in np.ix_(*[modes] * physics.dimensions)))
        self._in_band = ((low <= size) & (size <= high)) / physics.cells
        self._ghost, lanes = ghost, vector_length(dtype)
        *along_x, across, along = (
            waves[:, first : first + count]
            for first, count in zip(mesh.origin, mesh.shape, strict=True)
        )
        # Zeros stand for the ghost planes, and for what a vector takes past the end of a row.
        self._along_x = [np.pad(each, ((0, 0), (ghost, ghost))) for each in along_x]
        self._across = np.ascontiguousarray(across.T, dtype)
        self._along = np.pad(along, ((0, 0), (0, -physics.n % lanes)))
        # What a backward difference does to the amplitudes along one axis.
        self.difference = waves @ (waves - np.roll(waves, 1, 1)).T / physics.length

    def _band(self, fields: Array) -> Array:
        planes, count = fields.reshape(-1, *fields.shape[-2:]), len(self.difference)
        sums = aligned_zeros((len(planes), count, self._along.shape[1]), self._dtype)
        add_amplitudes(self._across, self._ghost, planes, sums)
        sums = sums.reshape(-1, sums.shape[2]) @ self._along.T
        for waves in self._along_x:
            sums = waves @ sums.reshape(len(fields), -1, count**2)
        return self._mesh.total(sums.reshape(-1, *self._in_band.shape)) * self._in_band

    def add(self, amplitudes: Array, fields: Array) -> None:
        """To the interior of a stack of padded fields."""
        count = len(self.difference)
        for waves in self._along_x:
            amplitudes = waves.T @ amplitudes.reshape(len(fields), count, -1)
        rows = (amplitudes.reshape(-1, count) @ self._along).astype(self._dtype)
        planes = fields.reshape(-1, *fields.shape[-2:])
        add_waves(self._across, self._ghost, rows.reshape(len(planes), count, -1), planes)

    def force(self, u: Array) -> Array:
        physics, band = self._physics, self._band(u)
        if (square := np.square(band).sum()) <= _LEAST_ENERGY * physics.power * physics.dt:
            low, high = physics.power_band
            raise InputError(
                f"constant-power forcing amplifies the flow's modes from {low:g} to {high:g}, but "
                "they hold no energy. Start from a flow that has some there, or widen the band."
            )
        return physics.power / square * band

    def force_adjoint(self, u: Array, force_bar: Array, u_bar: Array) -> None:
        band, bar = self._band(u), self._band(force_bar)
        square = np.square(band).sum()
        self.add(
            self._physics.power / square * (bar - 2 * (bar * band).sum() / square * band), u_bar
        )
