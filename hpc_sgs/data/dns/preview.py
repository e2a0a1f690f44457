"""A DNS that is short enough to be made on the spot."""

import numpy as np

from hpc_sgs.config.checks import check_drag
from hpc_sgs.config.derived import physics_of
from hpc_sgs.config.meshes import dns_grid
from hpc_sgs.config.schema import Config
from hpc_sgs.data.dns.runs import coarsening, fine_forcing, steady_force
from hpc_sgs.data.dns.starts import whole_start
from hpc_sgs.data.source import Source
from hpc_sgs.errors import InputError
from hpc_sgs.geometry import curl
from hpc_sgs.grid import PerAxis
from hpc_sgs.job.memory import available_memory
from hpc_sgs.physics import Array, State
from hpc_sgs.solver.filtering import velocity_at
from hpc_sgs.solver.simulation import Simulation
from hpc_sgs.statistics.spectra import spectra

_SPIN_UP_STEPS = 100


class ShortDns(Source):
    """One window of the config's DNS, soon after its random start."""

    def __init__(self, config: Config, n: PerAxis) -> None:
        self.config = config
        dns, length, d = config.dns, config.flow.length, config.flow.dimensions
        self.n_particles, self.n_snapshots = (
            config.particles.count,
            2 * max(config.train.steps, config.train.chains.lag) + 1,
        )
        need = 8 * (60 * dns_grid(config).cells + (100 + 12 * self.n_snapshots) * self.n_particles)
        if need > available_memory():
            raise InputError(
                f"gradcheck runs a short DNS whole on each rank, in about {need / 1e9:.3g} GB. "
                "Test with a smaller dns.n or particles.count."
            )
        forcing = fine_forcing(config)
        u = whole_start(config, dns.n, dns.seed)
        flow = Simulation(physics_of(config, dns.n, dns.dt, 1.0), State(u), forcing=forcing)
        flow.advance(_SPIN_UP_STEPS)
        u = flow.state.u
        self.omega_rms = np.sqrt(np.square(curl(u, length)).sum(0).mean()) or 1.0
        self.tau_p = config.particles.tau_p or config.particles.stokes / self.omega_rms
        check_drag(config, self.tau_p)

        x = np.random.default_rng(dns.seed).uniform(0, length, (self.n_particles, d))
        physics = physics_of(config, dns.n, dns.dt, self.tau_p)
        laden = Simulation(physics, State(u, velocity_at(u, x, length), x), forcing=forcing)
        box, self._forcing, self._snapshots = coarsening(config, n), steady_force(config, n), []
        for _ in range(self.n_snapshots):
            laden.advance(config.les.step_ratio // 2)
            fine = laden.state
            coarse = fine._replace(u=box(fine.u))
            parts = box.subgrid(fine, coarse.u, length) if dns.subgrid else ()
            subgrid = dict(zip(("subgrid_stress", "subgrid_velocity"), parts, strict=False))
            self._snapshots.append(coarse._asdict() | spectra(coarse, length) | subgrid)

    def forcing(self, n: PerAxis) -> Array:
        return self._forcing

    def read(self, name: str, run: int, snapshots: slice, n: PerAxis) -> Array:
        return np.array([snapshot[name] for snapshot in self._snapshots[snapshots]])

    def state(self, run: int, snapshot: int, n: PerAxis) -> State:
        return State(*(self._snapshots[snapshot][name] for name in State._fields))
