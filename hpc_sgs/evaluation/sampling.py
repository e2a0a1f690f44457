"""What is sampled from a long run or from the DNS record."""

import functools
import itertools
import math
from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace

import numpy as np

from hpc_sgs.closures.learned import group, prefixed
from hpc_sgs.config.schema import Evaluate
from hpc_sgs.data.source import Sampling, Source
from hpc_sgs.geometry import vorticity
from hpc_sgs.grid import Grid, PerAxis
from hpc_sgs.physics import Array, Physics, State
from hpc_sgs.statistics.entries.pairs import CONTACT_IN_CELLS
from hpc_sgs.statistics.lags import Lags
from hpc_sgs.statistics.series import stacked
from hpc_sgs.statistics.spectra import particle_spectra, spectra
from hpc_sgs.statistics.statistic import Instant
from hpc_sgs.statistics.table import RECORDED, samples

# Each quantity's samples in one run, with time as the first axis.
Series = dict[str, Array]
# Time means with their errors, and instants to draw; see `means.summarize`.
Measurement = dict[str, Array]
PICTURES = ("vorticity", "x", "streaks", "film_vorticity", "film_x", "film_streaks")

# g(r) costs several LES steps, so it is taken seldom, but often enough for a smooth curve.
_STEPS_BETWEEN_RDFS = 128
_FEWEST_RDFS = 32
_STEPS_OF_THE_LONGEST_LAG = 200
MOST_PARTICLES_DRAWN, MOST_PARTICLES_FILMED, FRAMES_FILMED = 5000, 2000, 32
_BYTES_IN_ONE_READ = 2**23


def species_key(*numbers: int) -> str:
    """Of one species, or of the pairs between two. It stands before the names of their series."""
    return "species" + "-".join(map(str, numbers))


def with_one_species(physics: Physics) -> list[Physics]:
    return [replace(physics, species=(each,), tracers=False) for each in physics.all_species]


@dataclass(frozen=True)
class Schedule:
    settings: Evaluate
    physics: Physics
    decaying: bool = False
    # In a channel, the time since their seeding up to which the reference data follow particles.
    last_age: float = math.inf

    @property
    def interval(self) -> float:
        return self.settings.every * self.physics.dt

    @property
    def discarded_steps(self) -> int:
        return round(self.settings.discard_time / self.physics.dt)

    @property
    def samples(self) -> int:
        return max(2, round(self.settings.time / self.interval))

    @property
    def steps(self) -> int:
        return self.discarded_steps + self.samples * self.settings.every

    @property
    def oldest(self) -> float:
        """The age of a channel's particles when they are last sampled."""
        return min(self.samples * self.interval, self.last_age)

    @property
    def due(self) -> range:
        """The steps after which a long run is sampled."""
        every = self.settings.every
        return range(self.discarded_steps + every, self.steps + 1, every)

    @property
    def lags(self) -> int:
        """The samples that the longest lag spans."""
        return min(math.ceil(_STEPS_OF_THE_LONGEST_LAG / self.settings.every), self.samples // 2)

    @property
    def contact_radius(self) -> float:
        return CONTACT_IN_CELLS * self.physics.spacing

    @property
    def pair_bins(self) -> tuple[float, int]:
        """The reach of g(r), and its bins."""
        return self.settings.rdf_reach * self.physics.grid.shortest_side, self.settings.rdf_bins

    def pair_stride(self, total: int) -> int:
        """Of a run's `total` samples, those with statistics of pairs are this far apart."""
        return max(1, min(total // _FEWEST_RDFS, _STEPS_BETWEEN_RDFS // self.settings.every))

    def is_filmed(self, number: int, total: int) -> bool:
        return number >= total - FRAMES_FILMED

    def for_a_source(self) -> Sampling:
        drawn = functools.partial(picture, length=self.physics.length, most=MOST_PARTICLES_FILMED)
        timing = self.physics, self.settings, self.interval, self.lags
        return Sampling(*timing, Sampler(self, 1).of_flow, drawn, FRAMES_FILMED)


class Sampler:
    """Takes the `total` samples of one run, of the LES or of a judge. See `Judge.sees`."""

    def __init__(
        self, schedule: Schedule, total: int, sees: Collection[str] = ("flow", "particles", "time")
    ) -> None:
        self._sees, self._schedule = sees, schedule
        self._physics, self._total = schedule.physics, total
        self._pair_stride = schedule.pair_stride(total)
        physics = self._physics
        self._species = with_one_species(physics) if physics.species[1:] else []
        self._lags = {
            key: Lags(schedule.lags, schedule.interval, physics.length, bool(physics.gravity))
            for key in ["", *map(species_key, range(len(self._species)))]
        }

    @property
    def held(self) -> dict[str, Array]:
        """All that it remembers."""
        own = {
            key: prefixed(key, lags.held) if key else lags.held for key, lags in self._lags.items()
        }
        return {name: values for each in own.values() for name, values in each.items()}

    @held.setter
    def held(self, saved: dict[str, Array]) -> None:
        for key, lags in self._lags.items():
            lags.held = group(saved, key) if key else {k: saved[k] for k in saved if "/" not in k}

    def sample(self, number: int, state: State, earlier_v: Array | None) -> dict[str, Array]:
        """All but the spectra. `earlier_v` is from one step before."""
        has_time, physics = "time" in self._sees, self._physics
        fields = "u" if "flow" in self._sees else ""
        fields += "vx" if "particles" in self._sees and len(state.x) else ""
        has_pairs = len(state.x) > 1 and number % self._pair_stride == 0
        past = (earlier_v, self._lags[""].add(number, state)) if has_time else (None, {})
        now = Instant(physics, state, *past, self._schedule.pair_bins if has_pairs else None)
        values = samples(now, fields)
        for key, found in self._by_species(number, now, fields) if "x" in fields else ():
            values |= prefixed(key, found)
        if has_time and self._schedule.is_filmed(number, self._total):
            filmed = picture(state, physics.length, MOST_PARTICLES_FILMED)
            values |= {f"film_{name}": part for name, part in filmed.items()}
        return values

    def _by_species(self, number: int, now: Instant, fields: str) -> Iterator[tuple[str, Series]]:
        """Each species by itself, and then the pairs between each two."""
        (u, v, x), n, each = now.state, self._physics.n, []
        for k, (physics, block) in enumerate(zip(self._species, now.physics.blocks(len(x)))):  # noqa: B905
            key, state = species_key(k), State(u, v[block], x[block])
            own = Instant(physics, state, pair_bins=now.pair_bins if len(state.x) > 1 else None)
            if "time" in self._sees:
                earlier_v = None if now.earlier_v is None else now.earlier_v[block]
                ended = self._lags[key].add(number, state._replace(u=np.zeros(1)))
                own = replace(own, earlier_v=earlier_v, ended=ended)
            each.append(own)
            found = samples(own, fields, lambda entry: entry.is_of_particles)
            yield key, found | particle_spectra(state, [n], physics.length)[n]
        for (i, first), (j, second) in itertools.combinations(enumerate(each), 2):
            mixed = replace(first, partners=second.state)
            yield species_key(i, j), samples(mixed, fields, lambda entry: entry.is_of_pairs)

    def picture(self, state: State) -> Series:
        return picture(state, self._physics.length)

    def of_flow(self, u: Array) -> dict[str, Array]:
        return samples(Instant(self._physics, State(u)), "u")

    def sample_les(self, number: int, state: State, earlier_v: Array) -> dict[str, Array]:
        return spectra(state, self._physics.length) | self.sample(number, state, earlier_v)


def instant_series(schedule: Schedule, source: Source, run: int, sees: Collection[str]) -> Series:
    """The samples of one run whose instants may be any time apart. They weigh alike."""
    n, length = schedule.physics.n, schedule.physics.length
    sampler = Sampler(schedule, len(source.stored(run)), sees)
    taken = []
    for number, state in enumerate(source.instants(run, n)):
        if "flow" in sees:
            values = spectra(state if "particles" in sees else State(state.u), length)
        else:
            values = particle_spectra(state, [n], length)[n]
        taken.append(values | sampler.sample(number, state, None))
    return stacked(taken)


def recorded_series(schedule: Schedule, source: Source, run: int, sees: Collection[str]) -> Series:
    """The samples of one run of a record, which has two snapshots in an LES step."""
    n, snapshots = schedule.physics.n, range(0, source.n_snapshots, 2 * schedule.settings.every)
    if schedule.decaying:  # at the times of the LES's samples
        snapshots = snapshots[1 : schedule.samples + 1]
    sampler = Sampler(schedule, len(snapshots), sees)
    taken = []

    def read(name: str, which: range, back: int = 0) -> Array:
        return source.read(name, run, slice(which[0] - back, which[-1] - back + 1, which.step), n)

    d = schedule.physics.dimensions
    # The first snapshot has none before it.
    count = max(
        1, _BYTES_IN_ONE_READ // (4 * d * (schedule.physics.cells + 3 * source.n_particles))
    )
    for piece in [
        snapshots[:1],
        *(snapshots[k : k + count] for k in range(1, len(snapshots), count)),
    ]:
        earlier = read("v", piece, back=2) if piece[0] else [None]
        states = map(State, *(read(name, piece) for name in State._fields))
        for snapshot, state, earlier_v in zip(piece, states, earlier, strict=True):
            taken.append(sampler.sample(snapshots.index(snapshot), state, earlier_v))
    names = (name for name, each in RECORDED.items() if source.n_particles or each.reads == "u")
    stored = {name: read(name, snapshots) for name in names}
    return stored | stacked(taken)


def picture(state: State, length: PerAxis, most: int = MOST_PARTICLES_DRAWN) -> dict[str, Array]:
    """The first layer of cells across z, with the particles nearest to it. 2D has one layer."""
    grid, x = Grid.of(state.u, length), state.x
    layers = vorticity(state.u, length).reshape(*grid.shape[:2], -1)
    depth, cell = (np.array(sizes[2:], x.dtype) for sizes in (grid.lengths, grid.spacings))
    away = abs((x[:, 2:] + depth / 2 - cell / 2) % depth - depth / 2).sum(1)
    nearest = np.argsort(away, kind="stable")[: -(-len(x) // layers.shape[2])]
    omega, x = layers[..., 0], x[nearest, :2]
    parts = {"vorticity": omega, "x": x[:: max(1, math.ceil(len(x) / most))]}
    return {name: part.astype(np.float32) for name, part in parts.items()}
