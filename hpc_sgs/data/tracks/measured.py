"""A stretch of a recording, with its mean flow taken out and its noise known. It needs no box."""

import functools
import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from hpc_sgs.data.tracks.file import Samples, TrackFile
from hpc_sgs.data.tracks.noise import Noise, estimate_noise
from hpc_sgs.data.tracks.short_range import ShortRange
from hpc_sgs.data.tracks.spectrum_fit import FittedSpectrum
from hpc_sgs.data.tracks.structure import PairCounter, Structure
from hpc_sgs.data.tracks.view import View, view_of_heavy_particles, view_of_tracers
from hpc_sgs.physics import Array

FEWEST_POINTS = 10
_FRAMES_IN_A_MEAN, _FRAMES_FOR_PAIRS, _FRAMES_FOR_THE_NOISE = 1024, 400, 48
# The nearest pairs may show this many times less noise than the tracks, by chance.
_NOISE_MARGIN = 1.5
_FRAMES_FOR_THE_VIEW, _POINTS_FOR_THE_VIEW, _FRAMES_FOR_CHANGES = 256, 200_000, 128
# The flow's voids have moved on when it has crossed this fraction of the view this many times.
_SWEEP, _SWEEPS = 0.25, 5


def spread(frames: Array, most: int) -> Array:
    return frames[np.unique(np.linspace(0, len(frames) - 1, most).round().astype(int))]


def pooled(file: TrackFile, frames: Array) -> Samples:
    """The samples of some of these frames."""
    most = np.clip(_POINTS_FOR_THE_VIEW // file.counts[frames].max(), 8, _FRAMES_FOR_THE_VIEW)
    parts = (file.samples(range(k, k + 1)) for k in spread(frames, most))
    return Samples(*map(np.concatenate, zip(*parts, strict=True)))


@dataclass(frozen=True)
class Reading:
    """How the velocities are to be understood. Tracers have a `tau_p` of 0."""

    tau_p: float = 0.0
    gravity: tuple[float, ...] = ()
    mean_flow: str = "keep"
    denoise: bool = True
    is_periodic: bool = False
    slow_noise: bool = True
    fit_view: bool = True
    viscosity: float = 0.0


class Measured:
    def __init__(self, file: TrackFile, frames: range, reading: Reading) -> None:
        self.file, self.frames, self.reading = file, frames, reading
        self.corner, self.size = file.view[:, 0], np.ptp(file.view, axis=1)
        part = slice(frames.start, frames.stop)
        counts, known = (
            file.counts[part],
            (file.accelerations if reading.tau_p else file.counts)[part],
        )
        # Frames at the ends of a recording, or poorly tracked ones, would weaken the flow.
        usual = frames.start + np.flatnonzero(counts >= 0.6 * np.quantile(counts, 0.9))
        self.usual_frames = spread(usual, _FRAMES_IN_A_MEAN)
        enough = max(0.6 * np.quantile(known, 0.9), FEWEST_POINTS)
        # Those in which the fluid's velocity is known at enough particles.
        self.full_frames = frames.start + np.flatnonzero(known >= enough)
        self._slow_changes: dict[int, float] = {}

    def part(self, frames: range) -> "Measured":
        """With the mean flow, the noise and the view of the whole."""
        other = Measured(self.file, frames, self.reading)
        other.mean_flow, other.noise, other.view = self.mean_flow, self.noise, self.view
        return other

    def _as_recorded(self, frame: int) -> tuple[Array, Array]:
        """Drag alone holds the particles back, so the fluid at each moves at v + tau_p (a - g)."""
        x, v, a = self.file.frame(frame)
        if not (tau_p := self.reading.tau_p):
            return x, v
        rows = np.isfinite(a[:, 0])
        gravity = np.array(self.reading.gravity or [0.0] * 3)[: v.shape[1]]
        return x[rows], (v + tau_p * (a - gravity))[rows]

    def _basis(self, x: Array) -> Array:
        return np.column_stack([np.ones(len(x)), (x - self.corner) / self.size - 0.5])

    def mean_flow_of(self, kind: str) -> Array:
        """The factors on 1 and on each coordinate, in views from the middle."""
        factors = np.zeros((1 + self.file.dimensions, self.file.components))
        if count := {"keep": 0, "uniform": 1, "linear": len(factors)}[kind]:
            normal, right = np.zeros((count, count)), factors[:count].copy()
            for x, w in map(self._as_recorded, spread(self.full_frames, _FRAMES_IN_A_MEAN)):
                basis = self._basis(x)[:, :count]
                normal, right = normal + basis.T @ basis, right + basis.T @ w
            factors[:count] = np.linalg.lstsq(normal, right, rcond=None)[0]
        return factors

    @functools.cached_property
    def mean_flow(self) -> Array:
        return self.mean_flow_of(self.reading.mean_flow)

    def relative(self, x: Array, v: Array) -> Array:
        return v - self._basis(x) @ self.mean_flow

    def particles(self, frame: int) -> tuple[Array, Array]:
        x, v, _ = self.file.frame(frame)
        return x, self.relative(x, v)

    def fluid(self, frame: int) -> tuple[Array, Array]:
        """Its velocity at some of the particles."""
        x, w = self._as_recorded(frame)
        return x, self.relative(x, w)

    def followed(self, frame: int, lag: int) -> tuple[Array, Array, Array, Array] | None:
        """x and v of the tracks that are seen in a frame, and again `lag` intervals later."""
        clock = self.file.clock
        later = int(np.searchsorted(clock, clock[frame] + lag))
        if later not in self.frames or clock[later] != clock[frame] + lag:
            return None
        now, then = (self.file.samples(range(k, k + 1)) for k in (frame, later))
        _, first, second = np.intersect1d(now.track, then.track, return_indices=True)
        x, y = now.x[first], then.x[second]
        return x, self.relative(x, now.v[first]), y, self.relative(y, then.v[second])

    @functools.cached_property
    def view(self) -> View | None:
        """None if the particles fill their bounding box."""
        if self.reading.is_periodic or not self.reading.fit_view or not self.size.all():
            return None
        samples = pooled(self.file, self.usual_frames)
        if not self.reading.tau_p:
            return view_of_tracers(samples, self.file.view)
        gaps = np.diff(np.unique(samples.frame)) * self.file.interval
        sweeps = np.minimum(gaps * samples.v.std(0).mean() / (_SWEEP * self.size.max()), 1).sum()
        independent = len(samples.x) / (len(gaps) + 1) * sweeps * (sweeps >= _SWEEPS)
        return view_of_heavy_particles(samples, self.file.view, independent)

    @property
    def volume(self) -> float:
        """Or the area, that the particles fill."""
        return float(self.size.prod()) * (self.view.fill if self.view else 1)

    def pair_counter(self, edges: Array | None = None) -> PairCounter:
        return PairCounter(self.size, self.reading.is_periodic, self.view, edges)

    def _pairs(self, frames: Iterable[tuple[Array, Array]]) -> Structure:
        count, rng = self.pair_counter(), np.random.default_rng(0)
        return Structure(*np.sum([count(x - self.corner, w, rng) for x, w in frames], 0))

    @functools.cached_property
    def noise(self) -> Noise:
        if not self.reading.denoise:
            return Noise()
        along_tracks = estimate_noise(self.file, self.frames, self.reading.tau_p)
        # Between frames that are far apart the motion itself looks like noise, but not to a pair.
        fits_a_floor = self.reading.slow_noise and len(self.full_frames)
        if fits_a_floor and not self.reading.tau_p:
            pairs = self.structure
        else:
            some = spread(self.usual_frames, _FRAMES_FOR_THE_NOISE)
            pairs = self._pairs(map(self.particles, some))
        white = along_tracks.at_most(_NOISE_MARGIN * pairs.intercept() / (2 * self.file.dimensions))
        if not fits_a_floor:
            return white
        close = self.short_range(self.reading.viscosity)
        # To miss a floor does more harm than to take out a small one that is not there.
        slow = in_fluid = close.excess_over(white.fluid, errors=2 if self.reading.tau_p else 1)
        if self.reading.tau_p and in_fluid:
            # Heavy particles that meet do differ in velocity, though not in the fluid's.
            frames = [self.particles(k) for k in spread(self.usual_frames, _FRAMES_FOR_CHANGES)]
            slow = min(slow, self._floor(frames, white.velocity))
        is_known = white.is_known or close.is_known
        return Noise(white.velocity + slow, white.fluid + in_fluid, white.changes, is_known, slow)

    def short_range(self, viscosity: float) -> ShortRange:
        """Of the fluid."""
        is_solenoidal = not self.reading.tau_p
        return ShortRange(
            self.structure, self._fluid_variance, self.file.dimensions, is_solenoidal, viscosity
        )

    @functools.cached_property
    def _fluid_variance(self) -> float:
        frames = spread(self.full_frames, _FRAMES_FOR_THE_NOISE)
        return float(np.mean([self.fluid(frame)[1].var(0) for frame in frames]))

    def _floor(self, frames: list[tuple[Array, Array]], white: float) -> float:
        """The variance beyond `white` that close pairs don't share, of any vector at the points."""
        if not (frames := [(x, values) for x, values in frames if len(x) > 1]):
            return 0.0
        variance = float(np.mean([values.var(0) for _, values in frames]))
        fit = ShortRange(self._pairs(frames), variance, self.file.dimensions, is_solenoidal=False)
        return fit.excess_over(white)

    def noise_in_change(self, lag: int) -> float:
        """The variance of the error in one component's change over `lag` intervals."""
        if not self.noise.slow or not lag:
            return self.noise.change(lag) * bool(lag)
        lags = [2**power for power in range(math.ceil(math.log2(lag)) + 1)]
        slow = np.maximum.accumulate([self._slow_change(each) for each in lags])
        return self.noise.change(lag) + float(np.interp(lag, lags, slow))

    def _slow_change(self, lag: int) -> float:
        if lag not in self._slow_changes:
            found = (self.followed(k, lag) for k in spread(self.usual_frames, _FRAMES_FOR_CHANGES))
            changes = [(x, later - v) for x, v, _, later in filter(None, found)]
            floor = self._floor(changes, self.noise.change(lag))
            self._slow_changes[lag] = min(floor, 2 * self.noise.slow)
        return self._slow_changes[lag]

    @functools.cached_property
    def structure(self) -> Structure:
        """Of the fluid."""
        return self._pairs(map(self.fluid, spread(self.full_frames, _FRAMES_FOR_PAIRS)))

    def energy_of(self, velocities: Array, noise: float) -> float:
        """Of an isotropic flow, one component has the statistics of all."""
        square = float(np.square(velocities).mean())
        return self.file.dimensions / 2 * max(square - noise, square / 100)

    @functools.cached_property
    def particle_energy(self) -> float:
        frames = (self.particles(frame)[1] for frame in self.usual_frames)
        return float(np.mean([self.energy_of(v, self.noise.velocity) for v in frames]))

    @functools.cached_property
    def fluid_energy(self) -> float:
        frames = map(self.fluid, spread(self.full_frames, _FRAMES_IN_A_MEAN))
        return float(np.mean([self.energy_of(w, self.noise.fluid) for _, w in frames]))

    def spectrum(self, length: float) -> FittedSpectrum:
        """Of the fluid, on the modes of a box."""
        d = self.file.dimensions
        kinds = self.file.space.structure_functions
        kinds = kinds[-1:] if self.file.components < d else kinds
        return FittedSpectrum(self.structure, self.fluid_energy, self.noise.fluid, kinds, length, d)
