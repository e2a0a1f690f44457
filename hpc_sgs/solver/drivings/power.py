"""Constant-power forcing: f = power * u_b / <u_b . u_b>, where u_b is u's part in a band of modes.

The modes are few, so they are taken as separable sums of real waves, on any block of the box.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import DTypeLike

from hpc_sgs.errors import InputError
from hpc_sgs.geometry import real_waves
from hpc_sgs.kernels.dense import aligned_zeros, vector_length
from hpc_sgs.kernels.padding import GHOSTS
from hpc_sgs.kernels.waves import add_amplitudes, add_waves
from hpc_sgs.physics import Array, Physics
from hpc_sgs.solver.drivings.driving import Driving
from hpc_sgs.solver.mesh import Mesh

# Of what one step puts in. From less than this, the step would blow the band up.
_LEAST_ENERGY = 1e-9


class ConstantPower(Driving):
    """Inside, a force is the amplitudes of the waves, (component, mode along each axis)."""

    def __init__(
        self, physics: Physics, mesh: Mesh, dtype: DTypeLike, power: float, band: Sequence[float]
    ) -> None:
        super().__init__(physics, mesh, dtype)
        self._power, self._ends, grid = power, band, physics.grid
        (low, high), steps = band, grid.mode_steps
        found = [real_waves(n, high / step) for n, step in zip(grid.shape, steps, strict=True)]
        modes = np.ix_(*(each * step for (each, _), step in zip(found, steps, strict=True)))
        size = np.sqrt(sum(k**2 for k in modes))
        self._in_band = ((low * (1 - 1e-9) <= size) & (size <= high * (1 + 1e-9))) / grid.cells
        self._ghost, lanes = GHOSTS[grid.dimensions], vector_length(dtype)
        *along_x, across, along = (
            waves[:, first : first + count]
            for (_, waves), first, count in zip(found, mesh.origin, mesh.shape, strict=True)
        )
        # Zeros stand for the ghost planes, and for what a vector takes past the end of a row.
        self._along_x = [np.pad(each, ((0, 0), (self._ghost, self._ghost))) for each in along_x]
        self._across = np.ascontiguousarray(across.T, dtype)
        self._along = np.pad(along, ((0, 0), (0, -grid.shape[-1] % lanes)))
        # What a backward difference does to the amplitudes along an axis of a square.
        waves = found[0][1]
        self._difference = waves @ (waves - np.roll(waves, 1, 1)).T / grid.lengths[0]

    def _band(self, fields: Array) -> Array:
        planes, (across, along) = fields.reshape(-1, *fields.shape[-2:]), self._in_band.shape[-2:]
        sums = aligned_zeros((len(planes), across, self._along.shape[1]), self.dtype)
        add_amplitudes(self._across, self._ghost, planes, sums)
        sums = sums.reshape(-1, sums.shape[2]) @ self._along.T
        for waves in self._along_x:
            sums = waves @ sums.reshape(len(fields), -1, across * along)
        return self.mesh.total(sums.reshape(-1, *self._in_band.shape)) * self._in_band

    def _add_waves(self, amplitudes: Array, fields: Array) -> None:
        planes, (across, along) = fields.reshape(-1, *fields.shape[-2:]), self._in_band.shape[-2:]
        for waves in self._along_x:
            amplitudes = waves.T @ amplitudes.reshape(len(fields), len(waves), -1)
        rows = (amplitudes.reshape(-1, along) @ self._along).astype(self.dtype)
        add_waves(self._across, self._ghost, rows.reshape(len(planes), across, -1), planes)

    def _force(self, u: Array) -> Array:
        band = self._band(u)
        if (square := np.square(band).sum()) <= _LEAST_ENERGY * self._power * self.physics.dt:
            low, high = self._ends
            raise InputError(
                f"constant-power forcing amplifies the flow's modes from {low:g} to {high:g}, but "
                "they hold no energy. Start from a flow that has some there, or widen the band."
            )
        return self._power / square * band

    def add(self, u: Array, force: Array) -> None:
        self._add_waves(self._force(u), force)

    def add_curl(self, u: Array, curl: Array) -> float:
        (along_x, along_y), difference = self._force(u), self._difference
        self._add_waves(difference @ along_y - along_x @ difference.T, curl[None])
        return 0.0

    def adjoint(self, u: Array, force_bar: Array, u_bar: Array) -> None:
        band, bar = self._band(u), self._band(force_bar)
        square = np.square(band).sum()
        self._add_waves(
            self._power / square * (bar - 2 * (bar * band).sum() / square * band), u_bar
        )


DRIVING = ConstantPower
