"""What is measured of a channel's DNS, whether one rank holds it or each has a slab across y."""

from collections.abc import Iterator

import numpy as np
from scipy import fft

from hpc_sgs.config.channel import wall_units
from hpc_sgs.config.datasets import particle_bins
from hpc_sgs.config.derived import physics_of
from hpc_sgs.config.meshes import dns_grid
from hpc_sgs.config.schema import Config
from hpc_sgs.geometry import velocity_offsets
from hpc_sgs.grid import WALL_AXIS, PerAxis
from hpc_sgs.parallel.world import World
from hpc_sgs.particles.boundary import deposited
from hpc_sgs.physics import Array
from hpc_sgs.solver.filtering import box_means, box_weights, wall_weights
from hpc_sgs.solver.sampling import solenoidal
from hpc_sgs.statistics.heights import plane_means, stress_profiles
from hpc_sgs.statistics.wall_profiles import binned_moments

SPIN_UP_COLUMNS = ("wall_stress", "near_wall_share", "mean_square_v")
# In wall units, the top of the viscous sublayer, and the height at which the streaks are strongest.
SUBLAYER, _STREAKS = 5.0, 15.0


class ChannelFilter:
    """The mean over each coarse control volume, projected. It keeps the flow rate."""

    def __init__(self, config: Config, n: PerAxis) -> None:
        self._physics = physics_of(config, n, config.dns.dt)
        axes = [*zip(dns_grid(config).axes, self._physics.grid.axes, strict=True)]
        self._lattices = [
            [
                wall_weights(fine.faces, coarse.faces, at)
                if fine.is_walled
                else box_weights(fine.cells, coarse.cells, at)
                for (fine, coarse), at in zip(axes, offsets, strict=True)
            ]
            for offsets in velocity_offsets(3)
        ]

    def share(self, u: Array, rows: range) -> Array:
        """What these rows add to the means."""
        return box_means(u, [[x, y[:, rows], z] for x, y, z in self._lattices])

    def projected(self, means: Array) -> Array:
        return solenoidal(self._physics, means)

    def __call__(self, u: Array) -> Array:
        return self.projected(self.share(u, range(u.shape[2])))


class ChannelGauge:
    """Its methods are collective over `partners`. This rank's `u` has only its `rows`."""

    def __init__(self, config: Config, rows: range, partners: World | None = None) -> None:
        self._grid, self._units = dns_grid(config), wall_units(config)
        self._wall, self._edges = self._grid.axes[WALL_AXIS], particle_bins(config)
        self._rows, self._partners = rows, partners

    def _total(self, mine: Array) -> Array:
        return self._partners.sum(mine) if self._partners else mine

    def _by_height(self, mine: Array) -> Array:
        """From (quantities, rows, ...)."""
        whole = np.zeros((len(mine), self._wall.cells, *mine.shape[2:]))
        whole[:, self._rows.start : self._rows.stop] = mine
        return self._total(whole)

    def filtered(self, u: Array, box: ChannelFilter) -> Array:
        return box.projected(self._total(box.share(u, self._rows)))

    def plane_moments(self, u: Array) -> Array:
        """The mean of u_x, and `stress_profiles`."""
        below = u[:, :, :1]  # at the lower wall any will do, since nothing flows through it
        if ranks := self._partners:
            above, beneath = (ranks.rank + 1) % ranks.size, (ranks.rank - 1) % ranks.size
            below = ranks.large.sendrecv(u[:, :, -1:].copy(), above, source=beneath)
        stresses = stress_profiles(np.concatenate([below, u], 2))[0][:, 1:]
        return self._by_height(np.vstack([plane_means(u[0]), stresses]))

    def of_flow(self, u: Array) -> Iterator[tuple[str, Array]]:
        yield "plane_moments", self.plane_moments(u)
        spectra = np.array([np.square(abs(fft.rfft(c, norm="forward"))).mean(0, float) for c in u])
        spectra[..., 1:-1] *= 2
        spectra[..., 0] -= np.square(plane_means(u))
        yield "spanwise_spectra", self._by_height(spectra)
        row = int(np.argmin(abs(self._wall.points(0.5) - _STREAKS * self._units.length)))
        plane = u[0, :, row - self._rows.start] if row in self._rows else 0 * u[0, :, 0]
        yield "streaks", self._total(plane)

    def of_species(self, v: Array, x: Array) -> Array:
        """The `binned_moments` of those that have not been deposited."""
        airborne = ~deposited(x, self._grid)
        half_height = self._units.half_height
        return self._total(binned_moments(x[airborne], v[airborne], self._edges, half_height))

    def spin_up_sample(self, u: Array, x: Array) -> Array:
        """A row of `SPIN_UP_COLUMNS`."""
        wall, y = self._wall, x[:, WALL_AXIS]
        mean_u, square_v = self._by_height(np.array([plane_means(u[0]), plane_means(u[1] ** 2)]))
        stress = self._units.viscosity * (mean_u / wall.widths)[[0, -1]].sum()
        is_near = np.minimum(y, wall.length - y) < SUBLAYER * self._units.length
        near, count = self._total(np.array([is_near.sum(), len(y)]))
        return np.array([[stress, near / max(count, 1), square_v @ wall.gaps[:-1] / wall.length]])
