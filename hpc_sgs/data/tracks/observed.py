"""What training takes from tracks.h5: frames of particles, and the flows that some imply."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from hpc_sgs.config.schema import Config
from hpc_sgs.errors import InputError
from hpc_sgs.physics import Array, State
from hpc_sgs.solver.equations import vorticity
from hpc_sgs.statistics.vortices import MOST_VORTICES_ON_A_SIDE, VortexFit, vortices_on_a_side
from hpc_sgs.storage.tracks import TrackFile

_FEWEST_POINTS, _MOST_POINTS = 10, 4000
_FRAMES_IN_A_MEAN = 1024
# A view this close to the box's size is the whole periodic box.
_EDGE = 0.03


def vortex_radius(config: Config) -> float:
    forced_wavelength = config.flow.length / float(np.mean(config.flow.forcing.band))
    return config.tracks.vortex_radius or forced_wavelength / 8


def _spread(frames: Array, most: int) -> Array:
    return frames[np.unique(np.linspace(0, len(frames) - 1, most).round().astype(int))]


class Tracks:
    """A file of tracks, placed in the config's box."""

    def __init__(self, config: Config) -> None:
        self._config, length = config, config.flow.length
        self.file = file = TrackFile(Path(config.tracks.file or ""))
        size = np.ptp(file.view, axis=1) / length
        if size.max() > 1 + _EDGE or size.min() < _EDGE:
            width, height = length * size
            raise InputError(
                f"the tracks in {file.path} span {width:.4g} by {height:.4g} [{file.length_unit}], "
                f"which {'exceeds' if size.max() > 1 else 'is a speck in'} the box of flow.length "
                f"= {length:.4g}. Use one unit for both, or import again with --view."
            )
        periodic = size.min() > 1 - _EDGE
        # The corner and the size of a partial view, in box lengths.
        self.view = None if periodic else np.stack([file.view[:, 0] / length % 1, size.clip(0, 1)])
        if file.accelerations.max() < _FEWEST_POINTS:
            raise InputError(
                f"no frame of {file.path} has the {_FEWEST_POINTS} accelerations that a flow needs "
                "at the least. Each takes three frames of a track in a row."
            )
        radius = vortex_radius(config)
        if (side := vortices_on_a_side(length, radius)) > MOST_VORTICES_ON_A_SIDE:
            raise InputError(
                f"vortices of radius {radius:.3g} fill the box {side} to a side, and the fit takes "
                f"at most {MOST_VORTICES_ON_A_SIDE}. Raise tracks.vortex_radius, or shrink the box."
            )
        # Frames at the ends of a recording, or poorly tracked ones, would weaken the flow.
        full = file.accelerations >= max(0.6 * np.quantile(file.accelerations, 0.9), _FEWEST_POINTS)
        self.fitted_frames = _spread(np.flatnonzero(full), config.tracks.frames)
        usual = file.counts >= 0.6 * np.quantile(file.counts, 0.9)
        self._frames = _spread(np.flatnonzero(usual), _FRAMES_IN_A_MEAN)
        counts = file.counts[self._frames]
        self._in_box = counts.min() if periodic else counts.mean() / size.clip(0, 1).prod()
        # How many particles stand for the tracks, and for the LES, so that shot noise is alike.
        self.compared = max(1, min(config.particles.count, round(self._in_box)))
        self._fit = VortexFit(length, radius, config.les.n)

    def implied_flow(self, frame: int) -> Array:
        """Drag alone moves the particles, so the fluid at each has the velocity v + tau_p a."""
        x, v, a = self.file.frame(frame)
        rows = np.flatnonzero(np.isfinite(a[:, 0]))
        rows = np.random.default_rng(frame).permutation(rows)[:_MOST_POINTS]
        return self._fit(x[rows], (v + self._config.particles.tau_p * a)[rows])

    def __len__(self) -> int:
        return len(self._frames)

    def particles(self, number: int) -> State:
        """`compared` particles of one frame. Those beyond a partial view stand at its corner."""
        frame, length = self._frames[number], self._config.flow.length
        x, v, _ = self.file.frame(frame)
        rows = np.random.default_rng(frame).permutation(len(x))
        if self.view is not None:
            rows = rows[: round(len(x) * self.compared / self._in_box)]
        rows = rows[: self.compared]
        # Of an isotropic flow, one component has the statistics of both.
        state = State(np.empty(0), *np.zeros((2, self.compared, 2)))
        state.x[:] = self.file.view[:, 0] % length
        state.x[: len(rows)], state.v[: len(rows)] = x[rows] % length, v[rows]
        return state


@dataclass(frozen=True)
class Observed:
    """The tracks and their implied flows. It stands in for a dataset wherever starts are drawn."""

    tracks: Tracks
    flows: Array
    config: Config
    training_runs = held_out_runs = range(1)

    @property
    def folder(self) -> Path:
        return Path(f"tracks-{self.tracks.file.digest}")

    @property
    def n_snapshots(self) -> int:
        return len(self.flows)

    @property
    def n_particles(self) -> int:
        return self.config.particles.count

    @property
    def tau_p(self) -> float:
        return self.config.particles.tau_p or 1.0

    @property
    def omega_rms(self) -> float:
        """Of the resolved scales, in the part of the box that was seen."""
        seen = 1.0 if self.tracks.view is None else self.tracks.view[1].prod()
        squares = [np.square(vorticity(u, self.config.flow.length)).mean() for u in self.flows]
        return float(np.sqrt(np.mean(squares) / seen))

    def state(self, run: int, snapshot: int, n: int) -> State:
        """An implied flow, with particles scattered at rest."""
        shape = (self.n_particles, 2)
        x = np.random.default_rng(snapshot).uniform(0, self.config.flow.length, shape)
        return State(self.flows[snapshot], np.zeros(shape), x)
