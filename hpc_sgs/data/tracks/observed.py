"""What training takes from tracks.h5: frames of particles, and the flows that some imply."""

import math
from collections.abc import Callable
from pathlib import Path

import numpy as np

from hpc_sgs.config.derived import changed
from hpc_sgs.config.schema import Config
from hpc_sgs.data.source import Read, Source
from hpc_sgs.data.tracks.changes import mean_at_lag
from hpc_sgs.data.tracks.forcing import les_forcing
from hpc_sgs.errors import InputError
from hpc_sgs.geometry import vorticity
from hpc_sgs.objectives.lagged import VELOCITY_CHANGE
from hpc_sgs.objectives.objective import Objective
from hpc_sgs.parallel.world import World
from hpc_sgs.physics import Array, Physics, State
from hpc_sgs.statistics.vortices import MOST_VORTICES_ON_A_SIDE, VortexFit, vortices_on_a_side
from hpc_sgs.storage.tracks import TrackFile

_FEWEST_POINTS, _MOST_POINTS = 10, 4000
_FRAMES_IN_A_MEAN = 1024
# A view this close to the box's size is the whole periodic box.
_EDGE = 0.03
_LARGEST_LIKELY_RATIO = 30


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
        self.usual_frames = _spread(np.flatnonzero(usual), _FRAMES_IN_A_MEAN)
        counts = file.counts[self.usual_frames]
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
        return len(self.usual_frames)

    def particles(self, number: int) -> State:
        """`compared` particles of one frame. Those beyond a partial view stand at its corner."""
        frame, length = self.usual_frames[number], self._config.flow.length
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


class Observed(Source):
    """The tracks, with their implied flows as the snapshots."""

    starts = "flows fitted to the tracks"

    def __init__(self, tracks: Tracks, flows: Array, config: Config) -> None:
        self.tracks, self.flows, self.config, self.view = tracks, flows, config, tracks.view
        self.name, self.tau_p = f"tracks-{tracks.file.digest}", config.particles.tau_p or 1.0
        self.n_snapshots, self.n_particles = len(flows), config.particles.count
        if tracks.compared < self.n_particles:
            self.particles = np.arange(tracks.compared)
        # Of the resolved scales, in the part of the box that was seen.
        seen = 1.0 if self.view is None else self.view[1].prod()
        squares = [np.square(vorticity(u, config.flow.length)).mean() for u in flows]
        self.omega_rms = float(np.sqrt(np.mean(squares) / seen))

    def forcing(self, n: int) -> Array:
        return les_forcing(self.config)

    def state(self, run: int, snapshot: int, n: int) -> State:
        """An implied flow, with particles scattered at rest."""
        shape = (self.n_particles, 2)
        x = np.random.default_rng(snapshot).uniform(0, self.config.flow.length, shape)
        return State(self.flows[snapshot], np.zeros(shape), x)

    def means(
        self, objective: Objective, physics: Physics, world: World, noisy: Read | None = None
    ) -> dict[str, Array]:
        flows, tracks, probe = self.flows, self.tracks, objective.probe(physics).of_all_particles()
        if tracks.file.components == 1:  # the other is poorly determined, and alike by isotropy
            flows = flows[:, [0, 0]]
        means = {}
        for name, term in objective.terms.items():
            if term is VELOCITY_CHANGE:
                lag = objective.lag * physics.dt / tracks.file.interval
                means[name] = mean_at_lag(tracks.file, tracks.usual_frames, lag, world)
                continue
            on_flow = term.reads == "u"
            with world.together():
                if term.lagged or ("u" in term.reads and not on_flow):
                    raise InputError(f"tracks give no mean of the term {name}")
                frames = world.share(len(flows if on_flow else tracks))
                states = (State(flows[k]) if on_flow else tracks.particles(k) for k in frames)
                mine = [term.observe(probe, state)[0] for state in states]
            means[name] = np.mean([q for part in world.allgather(mine) for q in part], 0)
        return means

    def adapt(self, config: Config, mean: Callable[[str], float]) -> tuple[Config, str]:
        """The closure's scales and the random start, in the tracks' units."""
        k_u, k_p = mean("flow_energy"), mean("particle_energy")
        where = "the tracks" if self.view is None else "through the view's window, the tracks"
        text = f"{where} have k_p = {k_p:.4g} and imply k_u = {k_u:.4g}"
        if k_u > _LARGEST_LIKELY_RATIO * k_p:
            text += "\nwarning: that k_u is very high. Check particles.tau_p's unit and the noise."
        speed = 2 * math.sqrt(k_p)
        scales = {
            "velocity_scale": speed,
            "stress_scale": speed**2 / 4,
            "acceleration_scale": speed**2 / (32 * vortex_radius(config)),
        }
        closure = scales if config.tracks.auto_scales else {}
        dns = {"start": config.dns.start.model_copy(update={"energy": k_u})}
        return changed(config, closure=closure, dns=dns, tracks={"auto_scales": False}), text
