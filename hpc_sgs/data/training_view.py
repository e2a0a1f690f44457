"""What training sees of reference data: its training runs, degraded as the config says."""

import enum
import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from hpc_sgs.closures.interface import Closure
from hpc_sgs.config.schema import Config, Train
from hpc_sgs.data.cases import Case
from hpc_sgs.grid import PerAxis
from hpc_sgs.objectives.channel import ChannelTarget, ChannelUpkeep, spun_up
from hpc_sgs.objectives.lagged import changes
from hpc_sgs.objectives.means import MeanObjective
from hpc_sgs.objectives.objective import Objective
from hpc_sgs.objectives.own_terms import known_terms
from hpc_sgs.objectives.reference import Reference
from hpc_sgs.objectives.table import TERMS
from hpc_sgs.parallel.world import World
from hpc_sgs.physics import Array, State
from hpc_sgs.statistics.wall_profiles import mean_profiles


class Draw(enum.IntEnum):
    """What a random stream is for. With the seed and a sample's numbers it is the stream's key."""

    WINDOW = 1
    PATH = 2
    CALIBRATION = 3
    SUBSET = 4
    POSITION_NOISE = 5
    VELOCITY_NOISE = 6
    CHAIN = 7
    CHAIN_PATH = 8
    VALIDATION = 9


class TrainingData:
    """One case. Making it is collective, and so is `means`."""

    def __init__(self, case: Case, settings: Train, world: World) -> None:
        self.case, self._settings, self._world = case, settings, world
        self._source, self._n = case.source, case.physics.n
        count, self._particles = self._source.n_particles, self._source.particles
        self._count, self.crew = count, world.crew
        self.decays = self._source.config.flow.decaying
        if settings.subset < 1 and count:
            chosen = max(1, round(settings.subset * count))
            self._particles = self.rng(Draw.SUBSET).choice(count, chosen, replace=False)
        self._noise: dict[str, tuple[Draw, float]] = {}
        if settings.noise and count:
            k_p = self.means(Objective({"particle_energy": 1}))["particle_energy"]
            velocity = settings.noise * math.sqrt(2 * k_p / case.physics.dimensions)
            # The velocity's noise is that of a first difference of positions over one LES step.
            position = velocity * case.physics.dt / math.sqrt(2)
            self._noise = {
                "v": (Draw.VELOCITY_NOISE, velocity),
                "x": (Draw.POSITION_NOISE, position),
            }

    def key(self, draw: Draw, *numbers: int) -> tuple[int, ...]:
        return (self._settings.seed, int(draw), *numbers)

    def rng(self, draw: Draw, *numbers: int) -> np.random.Generator:
        return np.random.default_rng(self.key(draw, *numbers))

    def objective(self, terms: str | Mapping[Any, float]) -> Objective:
        settings, known = self._settings, known_terms(self._settings.term_file)
        if not isinstance(terms, str):
            terms = {k if k in TERMS else known[k]: weight for k, weight in terms.items()}
        shells, taper = settings.shell_weights, settings.taper
        objective = Objective(terms, shell_weights=shells, taper=taper, particles=self._particles)
        objective.lag = settings.chains.lag
        return objective.within(self._source.view)

    def _channel(self, **ageing: Any) -> ChannelTarget:
        runs = map(self._source.profiles, self._source.training_runs)
        return ChannelTarget(mean_profiles([*filter(None, runs)]), self.case.physics, **ageing)

    def mean_objective(
        self, statistics: Mapping[str, float], ages: tuple[float, float] = (0, math.inf)
    ) -> MeanObjective:
        """Collective. For a long run, whose particles in a channel are sampled at these ages."""
        if self.case.physics.walls:
            return self._channel(ages=ages).objective(statistics, self._particles)
        objective = self.objective(statistics)
        return MeanObjective(objective, self.case.physics, self.means(objective))

    def for_chains(self) -> tuple[MeanObjective, ChannelUpkeep | None]:
        """Collective."""
        chains, statistics = self._settings.chains, self.case.statistics
        if not self.case.physics.walls:
            return self.mean_objective(statistics), None
        target, dtype = self._channel(life=chains.life), self._settings.precision
        # Particles that neither count nor act on the flow would only cost time.
        is_coupled = any(each.mass_loading for each in self.case.physics.all_species)
        are_needed = is_coupled or any(TERMS[name].reads != "u" for name in statistics)
        count = (chains.particles or 0) * len(self.case.physics.all_species) or self._count
        upkeep = ChannelUpkeep(target, count * are_needed, chains.nudge, dtype)
        return target.objective(statistics, self._particles), upkeep

    def start(self, closure: Closure, draw: Draw, *numbers: int) -> State:
        """Of a long run. A channel's needs no snapshots, and its particles are newly seeded."""
        if not (physics := self.case.physics).walls:
            return self.draw(self.rng(draw, *numbers)).start
        key = self.key(draw, *numbers)
        return spun_up(physics, closure, self._count, key, self._settings.precision, self.crew)

    def mean_objective_at(
        self, statistics: Mapping[str, float], runs: Sequence[int], steps: Sequence[int]
    ) -> MeanObjective:
        """Collective. With the means over just these LES steps of these runs, as a decay needs."""
        objective, physics = self.objective(statistics), self.case.physics
        probe, terms = objective.probe(physics), objective.terms

        def read(name: str, run: int, step: int) -> Array:
            return self._read(name, run, slice(2 * step, 2 * step + 1), self._n)[0].astype(float)

        def observed(run: int, step: int) -> list[Array]:
            state, found = State(*(read(name, run, step) for name in State._fields)), []
            for term in terms.values():
                earlier = step - objective.lag
                seen = changes(state, read("v", run, earlier)) if term.lagged else state
                found.append(term.observe(probe, seen)[0])
            return found

        samples = [(run, step) for run in runs for step in steps if step >= objective.lag]
        with self._world.together():
            mine = [observed(*samples[k]) for k in self._world.share(len(samples))]
        by_term = zip(*(each for part in self._world.allgather(mine) for each in part), strict=True)
        means = {name: np.mean(values, 0) for name, values in zip(terms, by_term, strict=True)}
        return MeanObjective(objective, physics, means)

    def _read(self, name: str, run: int, snapshots: slice, n: PerAxis) -> Array:
        values = self._source.read(name, run, snapshots, n)
        if name in self._noise:
            draw, size = self._noise[name]
            # Keyed by the snapshot: like an experiment's, the noise is the same at every visit.
            for frame, snapshot in zip(
                values, range(self._source.n_snapshots)[snapshots], strict=True
            ):
                frame += size * self.rng(draw, run, snapshot).standard_normal(frame.shape)
        return values

    def draw(self, rng: np.random.Generator, half_steps: int = 0, stride: int = 1) -> Reference:
        """A random stretch of a training run. Its start is exact; what follows is degraded."""
        run = int(rng.choice(self._source.training_runs))
        firsts = range(0, self._source.n_snapshots - half_steps, self._source.field_stride)
        first = firsts[rng.integers(len(firsts))]
        snapshots = slice(first, first + half_steps + 1, stride)
        start = self._source.state(run, first, self._n)
        return Reference(
            start, lambda name: self._read(name, run, snapshots, self._n), stride, not self._noise
        )

    def means(self, objective: Objective) -> dict[str, Array]:
        """Each term's quantity, averaged over the training runs."""
        noisy = self._read if self._noise else None
        return self._source.means(objective, self.case.physics, self._world, noisy)

    def adapt(self, config: Config) -> tuple[Config, str]:
        return self._source.adapt(config, lambda k: float(self.means(self.objective({k: 1}))[k]))
