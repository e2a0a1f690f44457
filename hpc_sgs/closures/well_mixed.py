"""A random sub-grid velocity for the particles of a channel, which keeps tracers evenly mixed.

Component c of it is sigma_c(y) xi_c, and each particle carries its own xi:

    d xi = -xi dt / T + sqrt(2 / T) dW + grad(sigma_y) dt / (1 + tau_p / T)

A step starts with the exact jump that the first two terms give, which keeps xi standard normal. The
last term then moves xi together with x, and for a tracer that keeps their joint density.
"""

from dataclasses import dataclass, field
from typing import ClassVar

import numpy as np
from numpy.typing import DTypeLike

from hpc_sgs.closures.classical import BoundClassical, ClassicalClosure, Dial, Smagorinsky, Wale
from hpc_sgs.closures.differences import metrics_of
from hpc_sgs.closures.interface import LocatedStage
from hpc_sgs.grid import WALL_AXIS, Grid
from hpc_sgs.kernels.space.halo import GHOST
from hpc_sgs.physics import Array, Physics

_DIALS = {name: Dial(1.0, needs_particles=True) for name in ("subgrid_energy", "subgrid_time")}


@dataclass(frozen=True, eq=False)
class _WellMixed(ClassicalClosure):
    """Particles also feel a random velocity.

    Its variances are `subgrid_energy` times those of what the test filter takes from each plane. T
    is `subgrid_time` times the time in which an eddy of one cell turns over or is crossed.
    """

    dimensions = 3
    needs_walls = (
        "its variances are means over the planes between walls. Use pozorski_apte in a box"
    )

    subgrid_energy: float = field(default=0.0, kw_only=True)
    subgrid_time: float = field(default=1.0, kw_only=True)

    def bind(self, physics: Physics, n_particles: int, dtype: DTypeLike) -> BoundClassical:
        return _Bound(self, physics, n_particles, dtype)


@dataclass(frozen=True, eq=False)
class SmagorinskyLangevin(_WellMixed, Smagorinsky):
    kind, label = "smagorinsky_langevin", "Smagorinsky with a Langevin model"
    dials: ClassVar = Smagorinsky.dials | _DIALS


@dataclass(frozen=True, eq=False)
class WaleLangevin(_WellMixed, Wale):
    kind, label = "wale_langevin", "WALE with a Langevin model"
    dials: ClassVar = Wale.dials | _DIALS


def smallest_scales(u: Array, grid: Grid) -> Array:
    """At each face across the walls, the rms of what the test filter takes from each component."""
    rms = np.sqrt(np.square(u - metrics_of(u, grid).test_filter(u)).mean((1, 3)))
    on_faces = np.zeros((3, rms.shape[1] + 1), u.dtype)
    on_faces[:, 1:-1] = (rms[:, 1:] + rms[:, :-1]) / 2
    on_faces[WALL_AXIS, 1:-1] = rms[WALL_AXIS, 1:]
    return on_faces


class _Bound(BoundClassical):
    carried_rows = 3
    _closure: _WellMixed

    def __init__(
        self, closure: _WellMixed, physics: Physics, n_particles: int, dtype: DTypeLike
    ) -> None:
        super().__init__(closure, physics)
        axis, species = physics.grid.axes[WALL_AXIS], physics.all_species
        times = [each.tau_p * (not physics.tracers) for each in species]
        self._tau_p = np.repeat(times, n_particles // len(species)).astype(dtype)
        self._widths = axis.widths.astype(dtype)
        sizes = physics.spacing * np.cbrt(axis.widths / axis.spacing)
        self._eddy_lengths = (closure.subgrid_time * sizes).astype(dtype)

    def begin_step(self, key: tuple[int, ...]) -> None:
        self._key = key

    def add_slip(self, stage: LocatedStage, slip: Array, carried_slope: Array) -> None:
        cell, fraction = stage.cells[1].astype(np.intp) - GHOST, stage.fractions[0, 0]
        if not stage.number:
            ends = self._closure.subgrid_energy**0.5 * smallest_scales(
                self._flow(stage), self._grid
            )
            # The root of sigma_y is the straight line, since it leaves a wall as y^2.
            ends[WALL_AXIS] **= 0.5
            self._lines = np.concatenate([ends[:, :-1], np.diff(ends)])
        lines = self._lines.take(cell, 1)
        sigma = lines[:3] + lines[3:] * fraction
        slope = 2 * sigma[WALL_AXIS] * lines[3 + WALL_AXIS] / self._widths[cell]
        sigma[WALL_AXIS] **= 2
        if not stage.number:
            self._jump(stage.carried, sigma, slip, self._eddy_lengths[cell])
        carried_slope[...] = 0
        carried_slope[WALL_AXIS] = self._drift_share * slope
        slip += sigma * stage.carried

    def _jump(self, xi: Array, sigma: Array, slip: Array, length: Array) -> None:
        speed = np.sqrt(np.square(sigma).mean(0) + np.square(slip + sigma * xi).sum(0))
        time = length / np.maximum(speed, np.finfo(xi.dtype).tiny ** 0.5)
        # A draw is held for a step, so a shorter time would only take the drift from tracers.
        time = np.maximum(time, self._physics.dt / 2)
        kept = np.exp(-self._physics.dt / time)
        noise = np.random.default_rng([*self._key, 2]).standard_normal(xi.shape).astype(xi.dtype)
        xi[...] = kept * xi + np.sqrt(1 - kept**2) * noise
        self._drift_share = time / (time + self._tau_p)
