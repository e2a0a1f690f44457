"""Starts for a prediction, which has no reference data."""

import numpy as np

from hpc_sgs.config.derived import les_step, physics_of, reduced_gravity
from hpc_sgs.config.schema import Config
from hpc_sgs.config.species import particle_count, species_of
from hpc_sgs.data.cases import origin_of
from hpc_sgs.data.dns.starts import whole_start
from hpc_sgs.data.own_start import OwnStart
from hpc_sgs.data.source import Source
from hpc_sgs.errors import InputError
from hpc_sgs.grid import PerAxis
from hpc_sgs.physics import Array, State
from hpc_sgs.solver.channel_start import channel_start
from hpc_sgs.solver.filtering import box_filtered, velocity_at
from hpc_sgs.solver.restart import with_hidden
from hpc_sgs.solver.seeding import seeded


class RandomStarts(Source):
    """Each snapshot is a start like that of a DNS run, as far as the user gives none.

    `omega_rms` is NaN if it is not known.
    """

    name = "random"

    def __init__(self, config: Config, tau_p: float, omega_rms: float, own: OwnStart) -> None:
        self.config, self.tau_p, self.omega_rms, self._own = config, tau_p, omega_rms, own
        self.n_snapshots, self.n_particles = config.evaluate.starts, particle_count(config)
        self.starts = "random starts" if own.u is None else "a given flow"
        self.starts += " and given particles" * (own.x is not None)

    def forcing(self, n: PerAxis) -> Array:
        return origin_of(self.config).les_forcing(self.config)

    def state(self, run: int, snapshot: int, n: PerAxis) -> State:
        config, own, key = self.config, self._own, (self.config.dns.seed, snapshot)
        if config.flow.walls:
            return self._in_a_channel(n, key)
        length, d = config.flow.length, config.flow.dimensions
        u = whole_start(config, n, key) if own.u is None else own.flow_on(n)
        if own.u is None and config.dns.start.spectrum:  # a table is of the unfiltered flow
            u = box_filtered(u)
        rng = np.random.default_rng([*key, 1])
        x = rng.uniform(0, length, (self.n_particles, d)) if own.x is None else own.x % length
        if (v := own.v) is None:
            is_developed = config.flow.decaying or own.u is not None
            v = velocity_at(u, x, length) if is_developed else np.zeros_like(x)
            if config.flow.gravity and not config.flow.decaying:
                times = [each.tau_p for each in species_of(config, self.tau_p)]
                v = v + np.outer(np.repeat(times, config.particles.count), reduced_gravity(config))
        return with_hidden(State(u, v, x), own.hidden)

    def _in_a_channel(self, n: PerAxis, key: tuple[int, int]) -> State:
        physics, own = physics_of(self.config, n, les_step(self.config)), self._own
        u = channel_start(physics, key) if own.u is None else own.between_walls(physics.grid)
        if physics.bulk_velocity and own.u is not None:
            rate = np.average(u[0].mean((0, 2)), weights=physics.grid.axes[1].widths)
            if not 0.5 < rate / physics.bulk_velocity < 2:
                raise InputError(
                    f"the flow of predict.start has a bulk velocity of {rate:.4g}, but the "
                    f"settings give {physics.bulk_velocity:.4g}. Give those of its own flow."
                )
            u *= physics.bulk_velocity / rate
        if own.x is None:
            return seeded(physics, u, self.n_particles, key)
        return State(u, own.x[:0] if own.v is None else own.v, own.x)
