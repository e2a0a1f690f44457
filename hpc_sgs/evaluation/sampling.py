"""What is sampled from a long run or from the DNS record, and the time means that come of it."""

import functools
import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np

from hpc_sgs.config.schema import Evaluate
from hpc_sgs.data.source import Sampling, Source
from hpc_sgs.evaluation.scorecard import SERIES, summarize_scorecard
from hpc_sgs.geometry import curl, vorticity
from hpc_sgs.physics import Array, Physics, State
from hpc_sgs.statistics import isotropy
from hpc_sgs.statistics.clustering import contacts, radial_distribution
from hpc_sgs.statistics.distributions import distribution, moments
from hpc_sgs.statistics.lags import Lags
from hpc_sgs.statistics.series import stacked, time_mean
from hpc_sgs.statistics.spectra import particle_spectra, spectra

# Each quantity's samples in one run, with time as the first axis.
Series = dict[str, Array]
# Time means with their errors, and instants to draw; see `summarize`.
Measurement = dict[str, Array]
PICTURES = ("vorticity", "x", "film_vorticity", "film_x")

# g(r) costs several LES steps, so it is taken seldom, but often enough for a smooth curve.
_STEPS_BETWEEN_RDFS = 128
_FEWEST_RDFS = 32
_STEPS_OF_THE_LONGEST_LAG = 200
_CONTACT_IN_CELLS = 0.25
_MOST_PARTICLES_DRAWN, _MOST_PARTICLES_FILMED, FRAMES_FILMED = 5000, 2000, 32
_BYTES_IN_ONE_READ = 2**23


@dataclass(frozen=True)
class Schedule:
    settings: Evaluate
    physics: Physics
    decaying: bool = False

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
        return _CONTACT_IN_CELLS * self.physics.spacing

    def pair_stride(self, total: int) -> int:
        """Of a run's `total` samples, those with statistics of pairs are this far apart."""
        return max(1, min(total // _FEWEST_RDFS, _STEPS_BETWEEN_RDFS // self.settings.every))

    def is_filmed(self, number: int, total: int) -> bool:
        return number >= total - FRAMES_FILMED

    def for_a_source(self) -> Sampling:
        drawn = functools.partial(picture, length=self.physics.length, most=_MOST_PARTICLES_FILMED)
        timing = self.physics, self.settings, self.interval, self.lags
        return Sampling(*timing, Sampler(self, 1).of_flow, drawn, FRAMES_FILMED)


class Sampler:
    """Takes the `total` samples of one run, of the LES or of a judge. See `Judge.sees`."""

    def __init__(
        self, schedule: Schedule, total: int, sees: Collection[str] = ("flow", "particles", "time")
    ) -> None:
        self._sees, self._schedule = sees, schedule
        self._settings, self._physics, self._total = schedule.settings, schedule.physics, total
        self.lags = Lags(
            schedule.lags, schedule.interval, self._physics.length, bool(self._physics.gravity)
        )
        self._pair_stride = schedule.pair_stride(total)

    def sample(self, number: int, state: State, earlier_v: Array | None) -> dict[str, Array]:
        """All but the spectra. `earlier_v` is from one step before."""
        values = self.of_flow(state.u) if "flow" in self._sees else {}
        if "particles" in self._sees and len(state.x):
            values |= self._of_particles(number, state)
        if "time" in self._sees:
            values |= self._over_time(number, state, earlier_v)
        return values

    def of_flow(self, u: Array) -> dict[str, Array]:
        omega = curl(u, self._physics.length)
        values = {
            "stresses": isotropy.normal_stresses(u),
            "vorticity": moments(omega),
            "vorticity_distribution": distribution(omega),
            "flow_harmonics": isotropy.harmonics(isotropy.at_corners(u)),
            "gradient_harmonics": isotropy.gradient_harmonics(omega, self._physics.length),
        }
        if len(u) == 3:
            values["stretching"] = moments(
                np.array([np.roll(part, -1, c) - part for c, part in enumerate(u)])
            )
        return values

    def _of_particles(self, number: int, state: State) -> dict[str, Array]:
        physics, settings = self._physics, self._settings
        values = {"particle_harmonics": isotropy.harmonics(state.v.T)}
        if physics.gravity and "flow" in self._sees:
            drift = state.v.mean(0, dtype=float) - state.u.reshape(len(state.u), -1).mean(
                1, dtype=float
            )
            values["settling"] = np.array([drift @ physics.gravity / math.hypot(*physics.gravity)])
        if len(state.x) > 1 and number % self._pair_stride == 0:
            reach = settings.rdf_reach * physics.length
            values["rdf"] = radial_distribution(state.x, physics.length, reach, settings.rdf_bins)
            values["contacts"] = contacts(state, physics.length, self._schedule.contact_radius)
        return values

    def _over_time(self, number: int, state: State, earlier_v: Array | None) -> dict[str, Array]:
        values = self.lags.add(number, state)
        if len(state.x) and earlier_v is not None:
            change = (state.v - earlier_v) / self._physics.dt
            values["acceleration"] = moments(change)
            values["acceleration_distribution"] = distribution(change)
        if self._schedule.is_filmed(number, self._total):
            filmed = picture(state, self._physics.length, _MOST_PARTICLES_FILMED)
            values |= {f"film_{name}": part for name, part in filmed.items()}
        return values

    def sample_les(self, number: int, state: State, earlier_v: Array) -> dict[str, Array]:
        return spectra(state, self._physics.length) | self.sample(number, state, earlier_v)


def instant_series(schedule: Schedule, source: Source, run: int, sees: Collection[str]) -> Series:
    """The samples of one run whose instants may be any time apart. They weigh alike."""
    n, length = schedule.physics.n, schedule.physics.length
    sampler = Sampler(schedule, len(source.stored(run)), sees)
    samples = []
    for number, state in enumerate(source.instants(run, n)):
        if "flow" in sees:
            values = spectra(state if "particles" in sees else State(state.u), length)
        else:
            values = particle_spectra(state, [n], length)[n]
        samples.append(values | sampler.sample(number, state, None))
    return stacked(samples)


def recorded_series(schedule: Schedule, source: Source, run: int, sees: Collection[str]) -> Series:
    """The samples of one run of a record, which has two snapshots in an LES step."""
    n, snapshots = schedule.physics.n, range(0, source.n_snapshots, 2 * schedule.settings.every)
    if schedule.decaying:  # at the times of the LES's samples
        snapshots = snapshots[1 : schedule.samples + 1]
    sampler = Sampler(schedule, len(snapshots), sees)
    samples = []

    def read(name: str, which: range, back: int = 0) -> Array:
        return source.read(name, run, slice(which[0] - back, which[-1] - back + 1, which.step), n)

    d = schedule.physics.dimensions
    # The first snapshot has none before it.
    count = max(1, _BYTES_IN_ONE_READ // (4 * d * (n**d + 3 * source.n_particles)))
    for piece in [
        snapshots[:1],
        *(snapshots[k : k + count] for k in range(1, len(snapshots), count)),
    ]:
        earlier = read("v", piece, back=2) if piece[0] else [None]
        states = map(State, *(read(name, piece) for name in State._fields))
        for snapshot, state, earlier_v in zip(piece, states, earlier, strict=True):
            samples.append(sampler.sample(snapshots.index(snapshot), state, earlier_v))
    names = ("k_u", "E_u", "k_p", "E_p", "E_n") if source.n_particles else ("k_u", "E_u")
    stored = {name: read(name, snapshots) for name in names}
    return stored | stacked(samples)


def picture(state: State, length: float, most: int = _MOST_PARTICLES_DRAWN) -> dict[str, Array]:
    """Of a 3D flow, the first layer of cells, with the particles that are nearest to it."""
    omega, x = vorticity(state.u, length), state.x
    if len(state.u) == 3:
        away = abs((x[:, 2] + length / 2 - length / len(omega) / 2) % length - length / 2)
        omega, x = omega[..., 0], x[np.argsort(away, kind="stable")[: -(-len(x) // len(omega))], :2]
    parts = {"vorticity": omega, "x": x[:: max(1, math.ceil(len(x) / most))]}
    return {name: part.astype(np.float32) for name, part in parts.items()}


def summarize(runs: Sequence[Series], schedule: Schedule) -> Measurement:
    """NAME and NAME_error for each quantity, the scorecard, and the first run's film."""
    summary = {name: values for name, values in runs[0].items() if name.startswith("film_")}
    series = {k: np.array([run[k] for run in runs], float) for k in runs[0] if k not in summary}
    if schedule.decaying:
        # Nothing is steady, so errors come from the scatter of the runs alone.
        for name in {"k_u", "k_p"} & series.keys():
            summary[f"curve/{name}"] = np.array(time_mean(series[name][:, None])[:2])
        series = {name: values.mean(1, keepdims=True) for name, values in series.items()}
        summary["paired"] = np.array(True)  # run k of the LES follows run k of the reference
    summary |= summarize_scorecard(series, schedule.interval)
    if "stresses" in series:
        deviation = np.array(isotropy.isotropy_deviation(series.pop("stresses")))
        summary |= {
            "isotropy_deviation": deviation[0, ...],
            "isotropy_deviation_error": deviation[1, ...],
        }
    estimates = {name: time_mean(series[name]) for name in series.keys() - SERIES}
    for name, estimate in estimates.items():
        summary |= {name: np.asarray(estimate.mean), f"{name}_error": np.asarray(estimate.error)}
    counts = [estimates[name].independent_samples for name in {"k_u", "k_p"} & series.keys()]
    return summary | {"independent_samples": np.asarray(min(counts, default=0))}
