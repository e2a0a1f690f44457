"""A stretch of a recording, with its mean flow taken out and its noise known. It needs no box."""

import functools
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from hpc_sgs.data.tracks.noise import Noise, estimate_noise
from hpc_sgs.data.tracks.spectrum_fit import FittedSpectrum
from hpc_sgs.data.tracks.structure import PairCounter, Structure
from hpc_sgs.physics import Array
from hpc_sgs.storage.tracks import TrackFile

FEWEST_POINTS = 10
_FRAMES_IN_A_MEAN, _FRAMES_FOR_PAIRS, _FRAMES_FOR_THE_NOISE = 1024, 400, 48
# The nearest pairs may show this many times less noise than the tracks, by chance.
_NOISE_MARGIN = 1.5


def spread(frames: Array, most: int) -> Array:
    return frames[np.unique(np.linspace(0, len(frames) - 1, most).round().astype(int))]


@dataclass(frozen=True)
class Reading:
    """How the velocities are to be understood. Tracers have a `tau_p` of 0."""

    tau_p: float = 0.0
    gravity: tuple[float, ...] = ()
    mean_flow: str = "keep"
    denoise: bool = True
    is_periodic: bool = False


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

    def part(self, frames: range) -> "Measured":
        """With the mean flow and the noise of the whole."""
        other = Measured(self.file, frames, self.reading)
        other.mean_flow, other.noise = self.mean_flow, self.noise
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

    def _pairs(self, frames: Iterator[tuple[Array, Array]]) -> Structure:
        count, rng = PairCounter(self.size, self.reading.is_periodic), np.random.default_rng(0)
        return Structure(*np.sum([count(x - self.corner, w, rng) for x, w in frames], 0))

    @functools.cached_property
    def noise(self) -> Noise:
        if not self.reading.denoise:
            return Noise()
        along_tracks = estimate_noise(self.file, self.frames, self.reading.tau_p)
        # Between frames that are far apart the motion itself looks like noise, but not to a pair.
        pairs = self._pairs(map(self.particles, spread(self.usual_frames, _FRAMES_FOR_THE_NOISE)))
        return along_tracks.at_most(_NOISE_MARGIN * pairs.intercept() / (2 * self.file.dimensions))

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
        kinds = ("total",) if self.file.components < d else ("longitudinal", "total")
        # Heavy particles shun the vortices, which the differences along a pair hardly feel.
        kinds = kinds[:1] if d == 3 else kinds
        return FittedSpectrum(self.structure, self.fluid_energy, self.noise.fluid, kinds, length, d)
