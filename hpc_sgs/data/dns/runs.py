"""A DNS run, on one rank or on several, and which ranks take which runs."""

import contextlib
from collections.abc import Iterator
from typing import Any, Protocol

import numpy as np

from hpc_sgs.config.derived import physics_of
from hpc_sgs.config.schema import Config
from hpc_sgs.errors import BlowUpError, InputError, SgsError
from hpc_sgs.geometry import kinetic_energy, vorticity
from hpc_sgs.kernels.halo import GHOST
from hpc_sgs.parallel.decomposed import DecomposedSimulation
from hpc_sgs.parallel.pieces import Piece
from hpc_sgs.parallel.slab_mesh import FourierSlab, MultigridSlab, SlabMesh
from hpc_sgs.parallel.slabs import Slabs, load_petsc
from hpc_sgs.parallel.world import World, share_of
from hpc_sgs.physics import Array, Physics, State
from hpc_sgs.solver.fields import band_forcing, peaked_spectrum
from hpc_sgs.solver.filtering import BoxFilter
from hpc_sgs.solver.partial_fields import SeparableForcing, random_stream_modes
from hpc_sgs.solver.simulation import Simulation
from hpc_sgs.solver.stability import pieces_for_gusts

# DNS steps between pause points, and between the samples of a spin-up.
STEPS_AT_A_TIME = 16
_FLOW_DRAWS, _PARTICLE_DRAWS = 1, 2


class Run(Protocol):
    """What the campaign needs of a simulation. All the ranks that share it call each method."""

    def advance(self, steps: int = 1) -> None: ...
    def save(self) -> dict[str, Any]: ...
    def restore(self, saved: dict[str, Array]) -> None: ...
    def mean_squares(self) -> tuple[float, float]: ...
    def particles(self) -> tuple[Array, Array]: ...
    def filtered(self, box: BoxFilter) -> Array: ...
    def subgrid(self, box: BoxFilter, coarse: State) -> tuple[Array, Array]: ...


class WholeRun(Simulation):
    """A run that one rank holds, measured as `DecomposedSimulation` measures its own."""

    def _step(self) -> None:
        self._stepper.advance(pieces_for_gusts(self._equations, self._now))

    def mean_squares(self) -> tuple[float, float]:
        u = self.view.u
        curl = vorticity(u, self.physics.length)
        return float(kinetic_energy(u, len(u))), float(np.square(curl).mean(dtype=float))

    def particles(self) -> tuple[Array, Array]:
        return self.view.v, self.view.x

    def filtered(self, box: BoxFilter) -> Array:
        return box(self.view.u)

    def subgrid(self, box: BoxFilter, coarse: State) -> tuple[Array, Array]:
        return box.subgrid(self.view, coarse.u, self.physics.length)


def uses_petsc(config: Config) -> bool:
    return config.dns.subdomains > 1 or config.dns.pressure_solver == "multigrid"


def runs_of(config: Config, world: World) -> range:
    """This rank's runs. Each goes to `dns.subdomains` consecutive ranks; any left over idle."""
    dns = config.dns
    if dns.subdomains > world.size:
        raise InputError(
            f"dns.subdomains is {dns.subdomains}, but the job has only {world.size} "
            f"rank(s). Start it with `mpirun -n {dns.subdomains}` or a multiple of that."
        )
    if uses_petsc(config) and dns.n < GHOST * dns.subdomains:
        raise InputError(
            f"dns.subdomains is {dns.subdomains}, but each needs at least {GHOST} of the "
            f"{dns.n} rows of dns.n."
        )
    team, teams = world.rank // dns.subdomains, world.size // dns.subdomains
    return share_of(dns.runs, team, teams) if team < teams else range(0)


class Team:
    """This rank's part in a campaign: `runs`, by number, which it may share with other ranks."""

    def __init__(self, config: Config, world: World) -> None:
        self.config, self.world = config, world
        self.runs: dict[int, Run] = {}
        self._slabs = None
        with world.together():
            if uses_petsc(config):
                load_petsc()
            self.numbers = runs_of(config, world)
        n, size = config.dns.n, config.dns.subdomains
        self.leads = world.rank % size == 0
        self.regions: dict[str, tuple[slice, ...]] = {}
        self._columns = range(n // 2 + 1)
        if uses_petsc(config):
            partners = World(world.comm.Split(world.rank // size))
            if self.numbers:
                self._slabs = slabs = Slabs(n, partners)
                self._columns = slabs.columns
                self.regions = {
                    FourierSlab.key: np.s_[:, slabs.columns.start : slabs.columns.stop],
                    MultigridSlab.key: (slice(slabs.rows.start, slabs.rows.stop),),
                }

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
        """Give each run its random flow."""
        dns, length = self.config.dns, self.config.flow.length
        spectrum = peaked_spectrum(dns.start.energy, dns.start.peak)
        saved = {}
        for number in self.numbers:
            key = dns.seed, number, _FLOW_DRAWS
            modes = random_stream_modes(dns.n, length, spectrum, key, self._columns)
            saved[number] = {
                FourierSlab.key: modes.view(float).reshape(dns.n, -1, 2),
                "mean": np.zeros(2),
                "particles": np.zeros((0, 4)),
                "steps": np.array(0),
            }
        self.restore(saved, tau_p=1.0)

    def release_particles(self, tau_p: float) -> None:
        """Scatter particles at rest, which leaves the total momentum at zero."""
        config, saved = self.config, {}
        for number in self.numbers:
            draws = np.random.default_rng([config.dns.seed, number, _PARTICLE_DRAWS])
            x = draws.uniform(0, config.flow.length, (config.particles.count, 2))
            flow = self.runs.pop(number).save()
            saved[number] = {k: v.values if isinstance(v, Piece) else v for k, v in flow.items()}
            saved[number]["particles"] = np.hstack([np.zeros_like(x), x])
        self.restore(saved, tau_p)

    def save(self) -> dict[int, dict[str, Array | Piece]]:
        """This rank's pieces of each run and, from one of its ranks, whatever they all hold."""
        return {
            number: {k: v for k, v in run.save().items() if self.leads or isinstance(v, Piece)}
            for number, run in self.runs.items()
        }

    def restore(self, saved: dict[int, dict[str, Array]], tau_p: float) -> None:
        dns = self.config.dns
        physics = physics_of(self.config, dns.n, dns.dt, tau_p)
        for number in self.numbers:
            self.runs[number] = self._new_run(physics, len(saved[number]["particles"]))
            self.runs[number].restore(saved[number])

    def _new_run(self, physics: Physics, count: int) -> Run:
        n, dns, slabs = physics.n, self.config.dns, self._slabs
        if slabs is None:
            rest = State(np.zeros((2, n, n)), np.zeros((count, 2)), np.zeros((count, 2)))
            return WholeRun(physics, rest, forcing=fine_forcing(self.config), dtype=dns.precision)
        mesh: SlabMesh
        if dns.pressure_solver == "fft":
            mesh = FourierSlab(physics, slabs, dns.precision)
        else:
            mesh = MultigridSlab(physics, slabs)
        curl = SeparableForcing(*forcing_settings(self.config)).curl(slabs.rows)
        return DecomposedSimulation(physics, mesh, curl, count, dns.precision)


def forcing_settings(config: Config) -> tuple[int, float, float, list[float], int]:
    forcing = config.flow.forcing
    return config.dns.n, config.flow.length, forcing.amplitude, forcing.band, forcing.seed


def fine_forcing(config: Config) -> Array:
    return band_forcing(*forcing_settings(config))
