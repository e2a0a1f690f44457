"""A DNS that is short enough to be made on the spot."""

from typing import Any

import numpy as np

from hpc_sgs.config.channel import is_folded, wall_units
from hpc_sgs.config.checks import check_drag
from hpc_sgs.config.datasets import particle_bins
from hpc_sgs.config.derived import physics_of
from hpc_sgs.config.meshes import dns_grid
from hpc_sgs.config.schema import Config
from hpc_sgs.config.species import particle_count, species_count
from hpc_sgs.data.dns.channel import ChannelFilter, ChannelGauge
from hpc_sgs.data.dns.runs import coarsening, fine_forcing, steady_force
from hpc_sgs.data.dns.starts import scattered, whole_start
from hpc_sgs.data.source import Source
from hpc_sgs.errors import InputError
from hpc_sgs.geometry import curl
from hpc_sgs.grid import WALL_AXIS, PerAxis
from hpc_sgs.job.memory import available_memory
from hpc_sgs.objectives.reference import BY_SPECIES
from hpc_sgs.physics import Array, State
from hpc_sgs.solver.sampling import velocity_at
from hpc_sgs.solver.simulation import Simulation
from hpc_sgs.statistics.spectra import spectra
from hpc_sgs.statistics.wall_profiles import SpeciesProfiles, WallProfiles

_SPIN_UP_STEPS = 100


class ShortDns(Source):
    """One window of the config's DNS, soon after its random start."""

    def __init__(self, config: Config, n: PerAxis) -> None:
        self.config = config
        dns, length, chains = config.dns, config.flow.length, config.train.chains
        self.n_particles, self.n_snapshots = (
            particle_count(config),
            2 * max(config.train.steps, chains.lag, chains.steps * config.flow.decaying) + 1,
        )
        need = 8 * (60 * dns_grid(config).cells + (100 + 12 * self.n_snapshots) * self.n_particles)
        if need > available_memory():
            raise InputError(
                f"gradcheck runs a short DNS whole on each rank, in about {need / 1e9:.3g} GB. "
                "Test with a smaller dns.n or particles.count."
            )
        forcing = fine_forcing(config)
        plain = physics_of(config, dns.n, dns.dt, stretch=dns.stretch)
        flow = Simulation(
            plain, State(whole_start(config, dns.n, dns.seed, dns.stretch)), forcing=forcing
        )
        flow.advance(_SPIN_UP_STEPS)
        u = flow.state.u
        if plain.walls:
            self.omega_rms = 1 / wall_units(config).time
        else:
            self.omega_rms = np.sqrt(np.square(curl(u, length)).sum(0).mean()) or 1.0
        self.tau_p = config.particles.tau_p or config.particles.stokes / self.omega_rms
        check_drag(config, self.tau_p)

        members = np.repeat(np.arange(species_count(config)), config.particles.count)
        x = scattered(config, np.random.default_rng(dns.seed), members)
        physics = physics_of(config, dns.n, dns.dt, self.tau_p, dns.stretch)
        self._laden = Simulation(physics, State(u, velocity_at(physics, u, x), x), forcing=forcing)
        box: Any = (ChannelFilter if plain.walls else coarsening)(config, n)
        self._forcing, self._snapshots = steady_force(config, n), []
        for _ in range(self.n_snapshots):
            self._laden.advance(config.les.step_ratio // 2)
            fine = self._laden.state
            coarse = fine._replace(u=box(fine.u))
            parts = box.subgrid(fine, coarse.u, length) if dns.subgrid else ()
            found = dict(zip(("subgrid_stress", "subgrid_velocity"), parts, strict=False))
            found |= {} if plain.walls else spectra(coarse, length)
            if len(physics.species) > 1 and not plain.walls:
                blocks = physics.blocks(len(x))
                each = [spectra(State(coarse.u, fine.v[k], fine.x[k]), length) for k in blocks]
                found |= {k + BY_SPECIES: np.array([one[k] for one in each]) for k in each[0]}
            self._snapshots.append(coarse._asdict() | found)

    def profiles(self, run: int) -> WallProfiles | None:
        """Of its last instant, as if that were steady."""
        config, physics, (u, v, x) = self.config, self._laden.physics, self._laden.view
        if not physics.walls:
            return None
        wall, edges, ages = physics.grid.axes[WALL_AXIS], particle_bins(config), np.full(2, np.inf)
        gauge = ChannelGauge(config, range(wall.cells))
        species = [
            SpeciesProfiles.from_moments(
                each.tau_p, edges, ages, gauge.of_species(v[k], x[k])[None]
            )
            for each, k in zip(physics.species, physics.blocks(len(x)), strict=True)
            if len(x)
        ]
        planes = gauge.plane_moments(u)
        return WallProfiles.from_planes(
            wall.faces, physics.viscosity, planes[0], planes[1:], species, is_folded(config)
        )

    def forcing(self, n: PerAxis) -> Array:
        return self._forcing

    def read(self, name: str, run: int, snapshots: slice, n: PerAxis) -> Array:
        return np.array([snapshot[name] for snapshot in self._snapshots[snapshots]])

    def state(self, run: int, snapshot: int, n: PerAxis) -> State:
        return State(*(self._snapshots[snapshot][name] for name in State._fields))
