"""What happens to a particle that reaches the end of the box."""

from typing import Protocol

import numpy as np

from hpc_sgs.errors import InputError
from hpc_sgs.grid import WALL_AXIS, Grid
from hpc_sgs.kernels import particles
from hpc_sgs.particles.cloud import Cloud
from hpc_sgs.physics import Array


class Moving(Protocol):
    """Velocities and positions, each (dimensions, N_p), or their cotangents."""

    v: Array
    x: Array


def deposited(x: Array, grid: Grid) -> Array:
    """Which of the positions (N_p, dimensions) lie on a wall."""
    y = x[:, WALL_AXIS]
    return ((y <= 0) | (y >= y.dtype.type(grid.lengths[WALL_AXIS]))) & grid.has_walls


class Wrapping:
    """It comes back in at the other end. That only shifts x, so the adjoint has nothing to do."""

    def __init__(self, grid: Grid) -> None:
        self._lengths = grid.lengths

    def apply(self, start: Moving, end: Moving, fates: Array) -> None:
        """After a step. `fates` is for the adjoint, with a byte for each particle."""
        particles.wrap(end.x, self._lengths)

    def adjoint(self, fates: Array, end_bar: Moving, start_bar: Moving) -> None:
        """Both enter as the cotangent after `apply`. They leave for the slopes and the start."""

    def check(self, given: Array) -> None:
        """Refuse positions that no particle can have."""

    def place(self, given: Array, x: Array) -> None:
        """Set `x` to positions that may lie any number of boxes away."""
        x[...] = given % np.array(self._lengths)[:, None]
        particles.wrap(x, self._lengths)


class Walls(Wrapping):
    """It rebounds from a wall that it touches, or stays there for good with y on the wall."""

    def __init__(self, grid: Grid, cloud: Cloud) -> None:
        self._cloud, self._height = cloud, grid.lengths[WALL_AXIS]
        self._lengths = tuple(axis.length * (not axis.is_walled) for axis in grid.axes)
        self._radii = np.array([each.diameter / 2 for each in cloud.species], cloud.dtype)
        self._sticky = np.array([each.at_wall == "deposit" for each in cloud.species])
        if 4 * self._radii.max() >= self._height:
            raise InputError("the particles' diameter must be less than half the channel's height")

    def apply(self, start: Moving, end: Moving, fates: Array) -> None:
        rules = WALL_AXIS, self._height, self._radii, self._sticky, self._cloud.members
        particles.meet_walls(*rules, start.x, end.v, end.x, fates)
        super().apply(start, end, fates)

    def adjoint(self, fates: Array, end_bar: Moving, start_bar: Moving) -> None:
        rebounded, deposited, resting = (
            np.flatnonzero(fates == fate)
            for fate in (particles.REBOUNDED, particles.DEPOSITED, particles.RESTING)
        )
        for bar in (end_bar, start_bar):
            bar.v[WALL_AXIS, rebounded] *= -1
            bar.x[WALL_AXIS, rebounded] *= -1
            bar.v[:, deposited] = bar.v[:, resting] = bar.x[WALL_AXIS, deposited] = 0
        end_bar.x[:, resting] = 0

    def check(self, given: Array) -> None:
        y = given[WALL_AXIS]
        if ((y < 0) | (y > self._height * (1 + 1e-6))).any():
            raise InputError(
                f"particles lie from y = {y.min():.6g} to {y.max():.6g}, but the walls are at 0 "
                f"and {self._height:.6g}"
            )

    def place(self, given: Array, x: Array) -> None:
        x[...] = given % np.array([each or np.inf for each in self._lengths])[:, None]
        np.minimum(x[WALL_AXIS], self._height, out=x[WALL_AXIS])
        particles.wrap(x, self._lengths)


def boundary_of(grid: Grid, cloud: Cloud) -> Wrapping:
    return Walls(grid, cloud) if grid.has_walls else Wrapping(grid)
