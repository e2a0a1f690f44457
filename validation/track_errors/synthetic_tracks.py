"""Tracks of tracers in sums of random Fourier modes, as an imperfect camera would record them."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy.spatial.transform import Rotation

from hpc_sgs.data.tracks.differences import Stretches
from hpc_sgs.data.tracks.file import Samples, write_tracks
from hpc_sgs.physics import Array

# view(x, rng) marks the points of the unit box that are seen.
View = Callable[[Array, np.random.Generator], Array]
# error(v, rng) is of unit variance, for true velocities (frames, particles, components) in rms.
Error = Callable[[Array, np.random.Generator], Array]


@dataclass(frozen=True)
class Flow:
    """Lengths are in sides of the unit box, and each velocity component has an rms of 1."""

    dimensions: int
    spectrum: Callable[[Array], Array]
    wavenumbers: tuple[float, float]
    viscosity: float
    drag: float = 0.0
    modes: int = 160

    def shells(self) -> tuple[Array, Array]:
        """The modes' wavenumbers and energies."""
        k = np.geomspace(*self.wavenumbers, self.modes)
        energies = self.spectrum(k) * k
        return k, energies * self.dimensions / 2 / energies.sum()

    @property
    def enstrophy(self) -> float:
        """The mean square of the vorticity."""
        k, energies = self.shells()
        return float(2 * energies @ k**2)

    @property
    def dissipation(self) -> float:
        return self.viscosity * self.enstrophy + self.drag * self.dimensions

    @property
    def interval(self) -> float:
        """Between frames, which resolve the smallest eddies."""
        return min(0.15 / self.enstrophy**0.5, 0.005)

    def draw(self, rng: np.random.Generator) -> Callable[[Array, float], Array]:
        """velocity(x, t) of one realisation, whose modes oscillate at their eddies' own rate."""
        k, energies = self.shells()
        along, across = rng.standard_normal((2, self.modes, self.dimensions))
        along /= np.linalg.norm(along, axis=1, keepdims=True)
        across -= along * (across * along).sum(1, keepdims=True)
        across *= (2 * energies**0.5 / np.linalg.norm(across, axis=1))[:, None]
        rates = k * np.sqrt(energies / np.log(k[1] / k[0])) * rng.normal(0, 0.5, self.modes)
        phases, waves = rng.uniform(0, 2 * np.pi, self.modes), (along * k[:, None]).T
        return lambda x, t: np.cos((x @ waves + phases + rates * t).astype(np.float32)) @ across


def turned(x: Array) -> Array:
    """From the middle of the box, along tilted axes."""
    angles = [0.6, 0.5, 0.3] if x.shape[-1] == 3 else [0.6, 0, 0]
    turn = Rotation.from_euler("zyx", angles).as_matrix()
    return (x - 0.5) @ turn[: x.shape[-1], : x.shape[-1]]


def correlated(white: Array, frames: float) -> Array:
    """An Ornstein-Uhlenbeck process along the first axis, with this correlation time."""
    kept, found = np.exp(-1 / frames), white.copy()
    for k in range(1, len(found)):
        found[k] = kept * found[k - 1] + np.sqrt(1 - kept**2) * white[k]
    return found


def bursts_in(
    flow: Flow, seed: int, count: int, bursts: int, frames: int = 6
) -> Iterator[tuple[Array, Array]]:
    """x and v (frames, particles, components), each time in a new realisation.

    `count` tracers fill the unit box, and more lie around it, ready to enter.
    """
    rng, interval = np.random.default_rng(seed), flow.interval
    margin = 2 * frames * interval
    shape = round(count * (1 + 2 * margin) ** flow.dimensions), flow.dimensions
    for _ in range(bursts):
        velocity, x, states = flow.draw(rng), rng.uniform(-margin, 1 + margin, shape), []
        for step in range(frames):
            states.append((x, v := velocity(x, step * interval)))
            x = x + interval * velocity(x + interval / 2 * v, (step + 0.5) * interval)
        yield tuple(np.swapaxes(states, 0, 1))


def record(
    path: Path,
    bursts: Iterable[tuple[Array, Array]],
    interval: float,
    view: View,
    error: Error,
    size: float,
    seed: int = 0,
) -> None:
    """The errors have the rms `size`, and the positions drift by their integral."""
    rng, rows = np.random.default_rng([seed, 1]), []
    for burst, (places, speeds) in enumerate(bursts):
        errors = size * error(speeds, rng)
        drift = interval * (errors.cumsum(0) - errors.sum(0) / 2)
        for step, x in enumerate(places):
            # Each tracer keeps its luck at a soft edge.
            seen = view(x, np.random.default_rng([seed, 2, burst])) & (abs(x - 0.5) < 0.5).all(1)
            ids = burst * len(x) + np.flatnonzero(seen)
            frame = np.full(len(ids), 1000 * burst + step)
            rows.append((ids, frame, (x + drift[step])[seen], (speeds[step] + errors[step])[seen]))
    write(path, *map(np.concatenate, zip(*rows, strict=True)), interval=interval)


def write(path: Path, track: Array, frame: Array, x: Array, v: Array, *, interval: float) -> None:
    order = np.lexsort((frame, track))
    track, frame, x, v = track[order], frame[order], x[order], v[order].astype(float)
    a, stretches = np.empty_like(v), Stretches(track, frame, 5)
    for c in range(v.shape[1]):
        stretches.derivative(v[:, c] / interval, 1, a[:, c])
    a[~stretches.is_inner] = np.nan
    view = np.column_stack([x.min(0), x.max(0)]).ravel().tolist()
    about = {"interval": interval, "view": view, "length_unit": "length", "time_unit": "time"}
    write_tracks(path, Samples(track, frame, x, v, a), about)
