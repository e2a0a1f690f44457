"""Taylor tests of the very samples that a config would train on, with no dataset needed."""

import functools
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from hpc_sgs.config.checks import check_drag, is_classical, les_step
from hpc_sgs.config.schema import Config, Train
from hpc_sgs.data.cases import Case, physics_of
from hpc_sgs.data.tracks.fitting import case_of
from hpc_sgs.data.tracks.observed import Observed, Tracks
from hpc_sgs.errors import InputError
from hpc_sgs.objectives.objective import Result
from hpc_sgs.objectives.taylor import TaylorTest, taylor_test
from hpc_sgs.parallel.world import World
from hpc_sgs.physics import Array, State, Weights
from hpc_sgs.solver.equations import vorticity
from hpc_sgs.solver.fields import band_forcing, peaked_spectrum, random_flow
from hpc_sgs.solver.filtering import BoxFilter, velocity_at
from hpc_sgs.solver.held_cells import HeldCellWindow
from hpc_sgs.solver.simulation import Simulation
from hpc_sgs.stages.resources import available_memory
from hpc_sgs.statistics.spectra import spectra
from hpc_sgs.training.chains import ChainBatch
from hpc_sgs.training.data import TrainingData
from hpc_sgs.training.track_data import TrackData
from hpc_sgs.training.trainer import untrained_closure
from hpc_sgs.training.windows import Batch, dns_batch

_SPIN_UP_STEPS = 100
# Untrained output layers are zero, which would hide most of the adjoint.
_WEIGHT_NOISE = 0.02


class _ShortDns:
    """One window of the config's DNS, soon after its random start, read like a `Dataset`."""

    training_runs = range(1)

    def __init__(self, config: Config, n: int) -> None:
        dns, length = config.dns, config.flow.length
        band = config.flow.forcing
        forcing = band_forcing(dns.n, length, band.amplitude, band.band, band.seed)
        u = random_flow(dns.n, length, peaked_spectrum(dns.start.energy, dns.start.peak), dns.seed)
        flow = Simulation(physics_of(config, dns.n, dns.dt, 1.0), State(u), forcing=forcing)
        flow.advance(_SPIN_UP_STEPS)
        u = flow.state.u
        omega_rms = np.sqrt(np.square(vorticity(u, length)).mean()) or 1.0
        self.tau_p = config.particles.tau_p or config.particles.stokes / omega_rms
        check_drag(config, self.tau_p)

        self.n_particles, self.n_snapshots = config.particles.count, 2 * config.train.steps + 1
        x = np.random.default_rng(dns.seed).uniform(0, length, (self.n_particles, 2))
        physics = physics_of(config, dns.n, dns.dt, self.tau_p)
        laden = Simulation(physics, State(u, velocity_at(u, x, length), x), forcing=forcing)
        box = BoxFilter(dns.n, n)
        self.forcing, self._snapshots = box(forcing), []
        for _ in range(self.n_snapshots):
            laden.advance(config.les.step_ratio // 2)
            fine = laden.state
            coarse = fine._replace(u=box(fine.u))
            stress, velocity = box.subgrid(fine, coarse.u, length)
            subgrid = {"subgrid_stress": stress, "subgrid_velocity": velocity}
            self._snapshots.append(coarse._asdict() | spectra(coarse, length) | subgrid)

    def read(self, name: str, run: int, snapshots: slice, n: int) -> Array:
        return np.array([snapshot[name] for snapshot in self._snapshots[snapshots]])

    def state(self, run: int, snapshot: int, n: int) -> State:
        return State(*(self._snapshots[snapshot][name] for name in State._fields))


def gradcheck(config: Config, world: World) -> Iterator[tuple[str, TaylorTest]]:
    """A named test for each phase of training that the config has, in float64."""
    if is_classical(config):
        raise InputError(f"closure.kind {config.closure.kind} is tuned and has no gradient to test")
    settings = config.train.model_copy(update={"precision": "float64"})
    if config.tracks.file:
        tracks = Tracks(config)
        flows = np.array([tracks.implied_flow(tracks.fitted_frames[0])])
        observed = TrackData(case_of(Observed(tracks, flows, config)), settings, world)
        yield from _tests(observed.with_own_scales(config), settings, [observed], world)
        return
    snapshots = 2 * config.train.steps + 1
    need = 8 * (60 * config.dns.n**2 + (100 + 12 * snapshots) * config.particles.count)
    if need > available_memory():
        raise InputError(
            f"gradcheck runs a short DNS whole on each rank, in about {need / 1e9:.3g} GB. "
            "Test with a smaller dns.n or particles.count."
        )
    n = (settings.meshes or [config.les.n])[0]
    dns: Any = _ShortDns(config, n)
    physics = physics_of(config, n, les_step(config), dns.tau_p)
    data = [TrainingData(Case(dns, physics, dns.forcing, 0.0, f"n={n}"), settings, world)]
    yield from _tests(config, settings, data, world)


def _tests(
    config: Config, settings: Train, data: Sequence[TrainingData], world: World
) -> Iterator[tuple[str, TaylorTest]]:
    physics = data[0].case.physics
    # Away from its reference, so that any modulation is at work.
    closure = untrained_closure(config, replace(physics, n=2 * physics.n, tau_p=2 * physics.tau_p))
    rng = np.random.default_rng(settings.seed)
    weights = {name: rng.normal(w, _WEIGHT_NOISE) for name, w in closure.weights.items()}

    def evaluate(batch: Batch, trial: Weights) -> Result:
        return batch.evaluate(closure.with_weights(trial), 0, 0)

    if settings.iterations or not settings.chains.iterations:
        batch = dns_batch(data, settings, world, HeldCellWindow)
        yield " + ".join(batch.terms), taylor_test(functools.partial(evaluate, batch), weights)
    if settings.chains.iterations:
        batch = ChainBatch(data, settings, world, HeldCellWindow)
        name = f"chains on {' + '.join(batch.terms)}"
        yield name, taylor_test(functools.partial(evaluate, batch), weights)
