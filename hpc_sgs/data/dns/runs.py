"""A DNS run, on one rank or on several, and which ranks take which runs."""

import contextlib
from collections.abc import Iterator
from dataclasses import replace
from typing import Any, Protocol

import numpy as np

from hpc_sgs.config.derived import carried_species, carried_stokes, physics_of
from hpc_sgs.config.meshes import dns_grid, grid_of
from hpc_sgs.config.schema import Config
from hpc_sgs.data.dns.channel import ChannelGauge
from hpc_sgs.data.dns.starts import STORED_STARTS, scattered
from hpc_sgs.errors import BlowUpError, InputError, SgsError
from hpc_sgs.grid import PerAxis
from hpc_sgs.kernels.padding import GHOSTS
from hpc_sgs.parallel.decomposed import DecomposedSimulation, recorded_numbers
from hpc_sgs.parallel.pieces import Piece
from hpc_sgs.parallel.plane_slabs import FourierSlab
from hpc_sgs.parallel.slabs import Slabs, load_petsc
from hpc_sgs.parallel.space_slab import SpaceSlab
from hpc_sgs.parallel.transposes import columns_of
from hpc_sgs.parallel.world import World, share_of
from hpc_sgs.particles.integrators import is_exponential
from hpc_sgs.physics import Array, Physics, State
from hpc_sgs.solver.fields import BandForce
from hpc_sgs.solver.filtering import BoxFilter
from hpc_sgs.solver.flow import Flow
from hpc_sgs.solver.projected_flow import ProjectedFlow
from hpc_sgs.solver.simulation import Simulation
from hpc_sgs.solver.stability import pieces_for_gusts
from hpc_sgs.solver.stream_flow import StreamFlow

# DNS steps between pause points, and between the samples of a spin-up.
STEPS_AT_A_TIME = 16
_FLOW_DRAWS, _PARTICLE_DRAWS = 1, 2


class Run(Protocol):
    """What the campaign needs of a simulation. All the ranks that share it call each method."""

    physics: Physics

    @property
    def u(self) -> Array: ...
    def advance(self, steps: int = 1) -> None: ...
    def save(self) -> dict[str, Any]: ...
    def restore(self, saved: dict[str, Array]) -> None: ...
    def mean_squares(self) -> tuple[float, float]: ...
    def particles(self) -> tuple[Array, Array]: ...
    def match_the_flow(self) -> None: ...
    def filtered(self, box: BoxFilter) -> Array: ...
    def subgrid(self, box: BoxFilter, coarse: State) -> tuple[Array, Array]: ...


class WholeRun(Simulation):
    """A run that one rank holds, measured as `DecomposedSimulation` measures its own."""

    def _step(self) -> None:
        self._stepper.advance(pieces_for_gusts(self._equations.flow, self.physics.dt, self._now))

    @property
    def u(self) -> Array:
        return self.view.u

    def mean_squares(self) -> tuple[float, float]:
        return self._equations.flow.mean_squares(self._now)

    def take_turns(self) -> None:
        """Let the particles alternate between the species, as checkpoints have them."""
        cloud = self._equations.cloud
        cloud.hold(np.arange(cloud.size) % len(cloud.species))

    def match_the_flow(self) -> None:
        """Give each particle the flow's velocity."""
        self._now.v += self._equations.slip(self._now)

    def particles(self) -> tuple[Array, Array]:
        return self.view.v, self.view.x

    def filtered(self, box: BoxFilter) -> Array:
        return box(self.view.u)

    def subgrid(self, box: BoxFilter, coarse: State) -> tuple[Array, Array]:
        return box.subgrid(self.view, coarse.u, self.physics.length)


def runs_of(config: Config, world: World) -> range:
    """This rank's runs. Each goes to `dns.subdomains` consecutive ranks; any left over idle."""
    dns = config.dns
    if dns.subdomains > world.size:
        raise InputError(
            f"dns.subdomains is {dns.subdomains}, but the job has only {world.size} "
            f"rank(s). Start it with `mpirun -n {dns.subdomains}` or a multiple of that."
        )
    rows, ghost = dns_grid(config).stored_shape[0], GHOSTS[config.flow.dimensions]
    if dns.subdomains > 1 and rows < ghost * dns.subdomains:
        raise InputError(
            f"dns.subdomains is {dns.subdomains}, but each needs at least {ghost} of the "
            f"{rows} rows that dns.n has {'between the walls' if config.flow.walls else 'along x'}."
        )
    team, teams = world.rank // dns.subdomains, world.size // dns.subdomains
    return share_of(dns.runs, team, teams) if team < teams else range(0)


class Team:
    """This rank's part in a campaign: `runs`, by number, which it may share with other ranks."""

    def __init__(self, config: Config, world: World) -> None:
        self.config, self.world = config, world
        self.runs: dict[int, Run] = {}
        self._slabs, self.is_laden = None, False
        with world.together():
            if config.dns.subdomains > 1:
                load_petsc()
            self.numbers = runs_of(config, world)
        grid, size = dns_grid(config), config.dns.subdomains
        shape, count, self.species = (
            grid.stored_shape,
            config.particles.count,
            carried_species(config),
        )
        self.leads = world.rank % size == 0
        # Of each species, this rank's particles in what the team records.
        self.particles = share_of(count, world.rank % size, size)
        self._numbers = numbers = recorded_numbers(count, self.species, world.rank % size, size)
        self.regions: dict[str, tuple[slice, ...]] = {
            "particles": (slice(numbers.start, numbers.stop),)
        }
        self._rows, self._columns = range(shape[0]), range(shape[-1] // 2 + 1)
        if size > 1:
            partners = World(world.comm.Split(world.rank // size))
            if self.numbers:
                self._slabs = Slabs(shape, partners)
                self._rows, self._columns = (
                    self._slabs.rows,
                    columns_of(shape[-1], partners, partners.rank),
                )
                self.regions |= {
                    FourierSlab.key: np.s_[:, self._columns.start : self._columns.stop],
                    SpaceSlab.key: SpaceSlab.region_of(grid, self._rows),
                }
        sharers = self._slabs.world if self._slabs else None
        self.gauge = ChannelGauge(config, self._rows, sharers) if grid.has_walls else None

    def pooled(self, mean: Any) -> Any:
        """Collective over a run's ranks. From a mean over `particles` to that over all."""
        if self._slabs is None:
            return mean
        return self._slabs.world.sum(mean * (len(self.particles) / self.config.particles.count))

    def together(self) -> contextlib.AbstractContextManager[None]:
        """`World.together` for work on the runs, in which partners communicate."""
        return self.world.together(SgsError if self.config.dns.subdomains > 1 else Exception)

    @contextlib.contextmanager
    def naming(self, number: int, stage: str) -> Iterator[None]:
        try:
            yield
        except BlowUpError as error:
            raise BlowUpError(f"in the {stage} of DNS run {number}, {error}") from None

    def start(self) -> None:
        """Give each run its first flow."""
        d = self.config.flow.dimensions
        for number in self.numbers:
            key = self.config.dns.seed, number, _FLOW_DRAWS
            rest = {"mean": np.zeros(d), "particles": np.zeros((0, 2 * d)), "steps": np.array(0)}
            flow = STORED_STARTS[d](self.config, key, self._rows, self._columns)
            self._restore(number, flow | rest, None)

    def release_particles(self, tau_p: float) -> None:
        """Scatter particles at rest, which leaves the total momentum at zero.

        They move with the flow in a channel or a decay, which have no time for them to catch up,
        and for the exponential integrator, which can't take a large slip under nonlinear drag.
        """
        config, d = self.config, self.config.flow.dimensions
        for number in self.numbers:
            draws = np.random.PCG64([config.dns.seed, number, _PARTICLE_DRAWS])
            draws.advance(d * self._numbers.start)
            x = scattered(
                config, np.random.Generator(draws), np.array(self._numbers, int) % self.species
            )
            flow = self.runs.pop(number).save()
            saved = {k: v.values if isinstance(v, Piece) else v for k, v in flow.items()}
            self._restore(number, saved | {"particles": np.hstack([np.zeros_like(x), x])}, tau_p)
            if (
                config.flow.decaying
                or config.flow.walls
                or is_exponential(self.runs[number].physics)
            ):
                self.runs[number].match_the_flow()

    def save(self) -> dict[int, dict[str, Array | Piece]]:
        """This rank's pieces of each run and, from one of its ranks, whatever they all hold."""
        return {
            number: {k: v for k, v in run.save().items() if self.leads or isinstance(v, Piece)}
            for number, run in self.runs.items()
        }

    def restore(self, saved: dict[int, dict[str, Array]], tau_p: float | None) -> None:
        """`tau_p` is as `physics_of` takes it, or None before the particles are released."""
        for number in self.numbers:
            row = saved[number]
            if "stream" in row:  # the multigrid solver of earlier releases stored it, not its modes
                modes = np.ascontiguousarray(
                    np.fft.rfft2(row["stream"].astype(float))[:, self._columns]
                )
                row = row | {FourierSlab.key: modes.view(float).reshape(len(modes), -1, 2)}
            self._restore(number, row, tau_p)

    def _restore(self, number: int, saved: dict[str, Array], tau_p: float | None) -> None:
        config, dns, stokes = self.config, self.config.dns, carried_stokes(self.config)
        physics = physics_of(config, dns.n, dns.dt, tau_p or 1.0, dns.stretch)
        count, first = config.particles.count if tau_p else 0, physics.all_species[0]
        species = [replace(first, tau_p=first.tau_p * (k / stokes[0])) for k in stokes]
        species = [*physics.species] or species
        self.is_laden = count > 0
        run: WholeRun | DecomposedSimulation
        if self._slabs is None:
            particles = np.zeros((count * self.species, physics.dimensions))
            rest = State(np.zeros((physics.dimensions, *physics.shape)), particles, particles)
            run = WholeRun(
                physics, rest, forcing=fine_forcing(config), dtype=dns.precision, species=species
            )
            run.take_turns()
        else:
            flow: Any = _SLAB_FLOWS[physics.dimensions](config, physics, self._slabs)
            run = DecomposedSimulation(physics, flow.mesh, flow, count, species, dns.precision)
        run.restore(saved)
        self.runs[number] = run


def _stream_flow(config: Config, physics: Physics, slabs: Slabs) -> Flow:
    dtype, curl = config.dns.precision, _band_force(config).curl(slabs.rows)
    return StreamFlow(physics, FourierSlab(physics, slabs, dtype), curl, dtype)


def _projected_flow(config: Config, physics: Physics, slabs: Slabs) -> Flow:
    return ProjectedFlow(physics, SpaceSlab(slabs, physics.grid), config.dns.precision)


_SLAB_FLOWS = {2: _stream_flow, 3: _projected_flow}


def coarsening(config: Config, n: PerAxis) -> BoxFilter:
    """The filter from the DNS to a mesh."""
    grid = grid_of(config, n)
    length = None if grid.has_cubic_cells else grid.length
    return BoxFilter(config.dns.n, n, grid.dimensions, length=length)


def _band_force(config: Config) -> BandForce:
    forcing = config.flow.forcing
    return BandForce(
        config.dns.n, config.flow.length, forcing.amplitude, forcing.band, forcing.seed
    )


def fine_forcing(config: Config) -> Array | None:
    """The steady one."""
    return _band_force(config).whole() if config.flow.forcing.amplitude else None


def steady_force(config: Config, n: PerAxis) -> Array:
    """Filtered to a mesh."""
    if config.flow.forcing.amplitude:
        return _band_force(config).filtered(coarsening(config, n))
    return np.zeros((config.flow.dimensions, *grid_of(config, n).shape))
