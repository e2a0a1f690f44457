"""A start for a channel that turns turbulent: the mean profile, with eddies on both walls."""

import math
from collections.abc import Sequence

import numpy as np
from scipy import fft

from hpc_sgs.errors import InputError
from hpc_sgs.grid import WALL_AXIS, Grid
from hpc_sgs.physics import Array, Physics
from hpc_sgs.solver.wall_units import KARMAN, WallUnits

# In wall units, the narrowest eddies, which are about as wide as the streaks.
_NARROWEST = 70.0
# The fewest cells in an eddy's wavelength, and its height divided by that wavelength.
_CELLS_IN_A_WAVE, _HEIGHT = 4, 0.12
# In u_tau, the velocity of each octave of sizes.
_AMPLITUDE = 2.4


def nominal_units(physics: Physics) -> WallUnits:
    if not physics.walls:
        raise InputError("a channel's start needs walls=True")
    scales = physics.grid.lengths[WALL_AXIS] / 2, physics.viscosity
    if not (physics.viscosity and (physics.bulk_velocity or physics.pressure_gradient) > 0):
        raise InputError(
            "a turbulent start needs a viscosity, and a bulk_velocity or pressure_gradient above 0"
        )
    if physics.bulk_velocity:
        return WallUnits.at_flow_rate(*scales, physics.bulk_velocity)
    return WallUnits.at_gradient(*scales, physics.pressure_gradient)


def _mean_profile(grid: Grid, units: WallUnits) -> Array:
    """Reichardt's law, scaled to the bulk velocity."""
    axis = grid.axes[WALL_AXIS]
    y = np.minimum(axis.points(0.5), axis.length - axis.points(0.5)) / units.length
    law = np.log1p(KARMAN * y) / KARMAN + 7.8 * (1 - np.exp(-y / 11) - y / 11 * np.exp(-y / 3))
    return law * units.bulk_velocity / np.average(law, weights=axis.widths)


class _Eddies:
    """A random vector potential. Each wave along the walls reaches as high as it is wide."""

    def __init__(self, grid: Grid, units: WallUnits, key: Sequence[int]) -> None:
        self._grid = grid
        (nx, _, nz), (lx, _, lz) = grid.shape, grid.lengths
        along, across = (
            max(1, min(n // _CELLS_IN_A_WAVE, int(side / units.length / width)))
            for n, side, width in ((nx, lx, 2 * _NARROWEST), (nz, lz, _NARROWEST))
        )
        self._modes = np.ix_(np.arange(-along, along + 1), np.arange(1, across + 1))
        kx, kz = (2 * np.pi * m / side for m, side in zip(self._modes, (lx, lz), strict=True))
        k = np.hypot(kx, kz)
        self._heights = np.minimum(_HEIGHT * 2 * np.pi / k, units.half_height / 3)
        # Eddies are longer than they are wide, and each octave of sizes has the same energy.
        share = 2 * np.pi / math.sqrt(lx * lz) / k * np.exp(-np.square(kx / kz))
        phases = np.random.default_rng(key).random((3, 2, *k.shape))
        sizes = _AMPLITUDE * units.friction_velocity * share * self._heights
        self._waves = sizes * np.exp(2j * np.pi * phases)

    def potential(self, component: int, y: float) -> Array:
        """On one plane. It vanishes on both walls, with its slope."""
        (nx, _, nz), height = self._grid.shape, self._grid.lengths[WALL_AXIS]
        total = np.zeros(self._heights.shape, complex)
        for waves, distance in zip(self._waves[component], (y, height - y), strict=True):
            reach = distance / self._heights
            total += waves * reach**2 * np.exp(-reach) * (1 - (distance / height) ** 2) ** 2
        modes = np.zeros((nx, nz // 2 + 1), complex)
        modes[self._modes] = total
        return fft.irfft2(modes, (nx, nz), norm="forward")


def channel_start(
    physics: Physics, seed: int | Sequence[int] = 0, rows: range | None = None
) -> Array:
    """A solenoidal flow, (3, n_x, n_y, n_z), or only some of its `rows` of cells across y."""
    grid, units = physics.grid, nominal_units(physics)
    wall, (dx, _, dz) = grid.axes[WALL_AXIS], grid.spacings
    rows = range(wall.cells) if rows is None else rows
    eddies, mean = _Eddies(grid, units, np.ravel(seed).tolist()), _mean_profile(grid, units)

    def slope(plane: Array, axis: int) -> Array:
        return (np.roll(plane, -1, axis) - plane) / (dx, dz)[axis]

    u = np.empty((3, grid.shape[0], len(rows), grid.shape[2]))
    for place, j in enumerate(rows):
        below, above = ([eddies.potential(c, y) for c in (0, 2)] for y in wall.faces[j : j + 2])
        rise_x, rise_z = np.subtract(above, below) / wall.widths[j]
        upright = eddies.potential(1, wall.points(0.5)[j])
        u[0, :, place] = mean[j] + rise_z - slope(upright, 1)
        u[1, :, place] = slope(below[0], 1) - slope(below[1], 0)
        u[2, :, place] = slope(upright, 0) - rise_x
    return u
