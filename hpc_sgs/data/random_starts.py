"""Starts for a prediction, which has no reference data."""

import numpy as np

from hpc_sgs.config.derived import reduced_gravity
from hpc_sgs.config.schema import Config
from hpc_sgs.data.cases import origin_of
from hpc_sgs.data.dns.starts import whole_start
from hpc_sgs.data.own_start import OwnStart
from hpc_sgs.data.source import Source
from hpc_sgs.grid import PerAxis
from hpc_sgs.physics import Array, State
from hpc_sgs.solver.filtering import box_filtered, velocity_at
from hpc_sgs.solver.restart import with_hidden


class RandomStarts(Source):
    """Each snapshot is a start like that of a DNS run, as far as the user gives none.

    `omega_rms` is NaN if it is not known.
    """

    name = "random"

    def __init__(self, config: Config, tau_p: float, omega_rms: float, own: OwnStart) -> None:
        self.config, self.tau_p, self.omega_rms, self._own = config, tau_p, omega_rms, own
        self.n_snapshots, self.n_particles = config.evaluate.starts, config.particles.count
        self.starts = "random starts" if own.u is None else "a given flow"

    def forcing(self, n: PerAxis) -> Array:
        return origin_of(self.config).les_forcing(self.config)

    def state(self, run: int, snapshot: int, n: PerAxis) -> State:
        config, own, key = self.config, self._own, (self.config.dns.seed, snapshot)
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
                v = v + self.tau_p * np.array(reduced_gravity(config))
        return with_hidden(State(u, v, x), own.hidden)
