"""Starts for a prediction, which has no trusted data."""

import numpy as np

from hpc_sgs.config.checks import check_drag
from hpc_sgs.config.datasets import dataset_name
from hpc_sgs.config.schema import Config
from hpc_sgs.data.cases import origin_of
from hpc_sgs.data.dns.starts import whole_start
from hpc_sgs.data.source import Source
from hpc_sgs.physics import Array, State
from hpc_sgs.solver.filtering import box_filtered, velocity_at


class RandomStarts(Source):
    """Each snapshot is a start like that of a DNS run."""

    starts = "random starts"

    def __init__(self, config: Config, omega_rms: float) -> None:
        self.config, self.name = config, f"random-{dataset_name(config)}"
        self.n_snapshots, self.n_particles = config.evaluate.starts, config.particles.count
        self.omega_rms = omega_rms
        self.tau_p = config.particles.tau_p or config.particles.stokes / omega_rms
        check_drag(config, self.tau_p)

    def forcing(self, n: int) -> Array:
        return origin_of(self.config).les_forcing(self.config)

    def state(self, run: int, snapshot: int, n: int) -> State:
        config, key = self.config, (self.config.dns.seed, snapshot)
        length, d = config.flow.length, config.flow.dimensions
        u = whole_start(config, n, key)
        if config.dns.start.spectrum:  # a table is of the real flow
            u = box_filtered(u)
        x = np.random.default_rng([*key, 1]).uniform(0, length, (self.n_particles, d))
        return State(u, velocity_at(u, x, length) if config.flow.decaying else np.zeros_like(x), x)
