"""Tracks as a source: frames of particles, and the flows that some imply."""

import functools
import math
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from hpc_sgs.config.derived import changed, les_step
from hpc_sgs.config.schema import Config
from hpc_sgs.data.source import Judge, Read, Sampling, Source
from hpc_sgs.data.tracks.changes import mean_at_lag
from hpc_sgs.data.tracks.forcing import les_forcing
from hpc_sgs.data.tracks.implied import vortex_radius
from hpc_sgs.data.tracks.judging import track_picture, track_series
from hpc_sgs.data.tracks.placed import Tracks
from hpc_sgs.data.tracks.plausibility import doubts, named_units
from hpc_sgs.data.tracks.power import estimate_power
from hpc_sgs.data.tracks.rules import fits_vortices, takes_scales
from hpc_sgs.data.tracks.scales import Scales
from hpc_sgs.data.tracks.verdict import checks, verdict
from hpc_sgs.errors import InputError
from hpc_sgs.geometry import curl
from hpc_sgs.objectives.objective import Objective
from hpc_sgs.objectives.table import TERMS
from hpc_sgs.objectives.term import Term
from hpc_sgs.parallel.world import World
from hpc_sgs.physics import Array, Physics, State
from hpc_sgs.statistics.probe import Probe

_LARGEST_LIKELY_RATIO = 30
# Any view, and any number of particles, gives the whole box's value of these.
_INTENSIVE = {"particle_energy", "velocity_change", "close_pairs"}


class Observed(Source):
    """Run 0 is the frames that train, and run 1 those set aside. Each has its implied flows."""

    starts = "flows fitted to the tracks"

    def __init__(self, tracks: Tracks, flows: Sequence[Array], frames: Sequence[Array]) -> None:
        self.tracks, self.flows, self.frames, self.config = tracks, flows, frames, tracks.config
        config = self.config
        self.name, self.tau_p = f"tracks-{tracks.file.digest}", config.particles.tau_p or 1.0
        self.n_snapshots, self.n_particles = len(flows[0]), config.particles.count
        self.held_out_runs = range(len(flows) - 1, len(flows))
        others = config.train.chains.statistics.keys() - _INTENSIVE
        if fits_vortices(config) or any(k not in TERMS or TERMS[k].reads != "u" for k in others):
            self.view = tracks.view
            if tracks.compared < self.n_particles:
                self.particles = np.arange(tracks.compared)
        seen = 1.0
        if not tracks.fills_the_box:
            part = tracks.parts[0]
            seen = (part.size / config.flow.length).clip(0, 1).prod()
            seen *= part.view.fill if part.view else 1
        squares = [np.square(curl(u, config.flow.length)).sum(0).mean() for u in flows[0]]
        self.omega_rms = float(np.sqrt(np.mean(squares) / seen))  # of the resolved scales

    @functools.cached_property
    def _scales(self) -> Scales:
        return Scales(self.tracks.whole)

    @functools.cached_property
    def judge(self) -> Judge:  # type: ignore[override]
        count, config = len(self.tracks.parts[len(self.flows) - 1].frames), self.config
        flow = config.flow
        # Nothing is known of the power that goes to the smallest and the largest scales.
        is_known = not (flow.hyperviscosity or flow.hypofriction)
        power = estimate_power(self._scales, flow.viscosity, flow.bottom_drag) if is_known else None
        grade, sentence = verdict(checks(self._scales, flow.length / config.les.n, power))
        return Judge(
            name="tracks",
            sees=frozenset({"flow", "particles", "time"}),
            extent=f"{count} held-out frames",
            remedy="A longer recording gives more.",
            units=named_units(self.tracks.file),
            grade=grade,
            verdict=sentence,
            caveat="The energy and spectrum of the tracks' flow are inferred from their particles, "
            "and not seen. Particle spectra are taken through the tracks' field of view, from as "
            "many particles.",
            overlap="the closure was trained on the frames that test it",
        )

    def forcing(self, n: int) -> Array:
        return les_forcing(self.config)

    def stored(self, run: int) -> range:
        return range(max(len(self.flows[run]), self.config.evaluate.starts))

    def marks(self, run: int) -> list[str]:
        frames = self.tracks.parts[run].frames
        return [f"{self.name}/{frames.start}-{frames.stop}"]

    def served_training(self, run: int, trained: Config, has_marks: bool) -> bool:
        return bool(trained.tracks.file) and not has_marks  # the first release took every frame

    def state(self, run: int, snapshot: int, n: int) -> State:
        """An implied flow, with particles scattered at rest."""
        shape, flows = (self.n_particles, self.config.flow.dimensions), self.flows[run]
        x = np.random.default_rng(snapshot).uniform(0, self.config.flow.length, shape)
        return State(flows[snapshot % len(flows)], np.zeros(shape), x)

    def instrument(self) -> tuple[Probe, dict[str, str]]:
        return self.tracks.probe, self.tracks.probed

    def own_samples(self, run: int, how: Sampling) -> tuple[dict[str, Array], ...]:
        part, flows = self.tracks.parts[run], self.flows[run]
        drawn = track_picture(how, part, self.frames[run][-1], flows[-1])
        return track_series(how, self.tracks, part, self.tracks.as_seen(flows)), drawn

    def trained_energy(self) -> float:
        return self.tracks.parts[0].particle_energy

    def means(
        self, objective: Objective, physics: Physics, world: World, noisy: Read | None = None
    ) -> dict[str, Array]:
        probe = objective.probe(physics).of_all_particles()
        return {
            name: (
                mean_at_lag(self.tracks.parts[0], objective.lag * self._frames_in(physics), world)
                if term is TERMS["velocity_change"]
                else self._mean(name, term, probe, world)
            )
            for name, term in objective.terms.items()
        }

    def _frames_in(self, physics: Physics) -> float:
        return physics.dt / self.tracks.file.interval

    def _mean(self, name: str, term: Term, probe: Probe, world: World) -> Array:
        tracks, part, flows = self.tracks, self.tracks.parts[0], self.tracks.as_seen(self.flows[0])
        is_whole = not probe.tapered
        with world.together():
            if term.lagged or ("u" in term.reads and term.reads != "u"):
                raise InputError(f"tracks give no mean of the term {name}")
            if tracks.view is not None and (term.reads != "u" or name == "vorticity_flatness"):
                # Beyond the view there are no particles, and a flow is a mere random field.
                probe = replace(probe, tapered=True, view=tracks.view)
            if term.reads == "u":
                mine = [term.observe(probe, State(flows[k]))[0] for k in world.share(len(flows))]
            elif name == "particle_energy" and is_whole:
                mine = [np.array(part.particle_energy)] * world.is_root
            elif term is TERMS["close_pairs"] and self.config.particles.tracers:
                mine = [np.ones(3)] * world.is_root  # however a tracker fares with close ones
            else:
                frames = part.usual_frames[world.share(len(part.usual_frames))]
                mine = [tracks.observe(term, probe, part, frame) for frame in frames]
        return np.mean([q for found in world.allgather(mine) for q in found], 0)

    def adapt(self, config: Config, mean: Callable[[str], float]) -> tuple[Config, str]:
        """The closure's scales and the random start, in the tracks' units."""
        k_u, k_p, part = mean("flow_energy"), mean("particle_energy"), self.tracks.parts[0]
        where = "the tracks" if self.view is None else "through the view's window, the tracks"
        text = f"{where} have k_p = {k_p:.4g} and imply k_u = {k_u:.4g}"
        if (share := math.sqrt(part.noise.velocity * config.flow.dimensions / 2 / k_p)) > 0.005:
            text += f", after taking out noise of {share:.0%} of the rms velocity"
        if k_u > _LARGEST_LIKELY_RATIO * k_p:
            text += "\nwarning: that k_u is very high. Check particles.tau_p's unit and the noise."
        for doubt in doubts(self._scales, config.flow.viscosity, config.flow.bottom_drag):
            text += f"\nwarning: {doubt}"
        text += f"\nbefore training: {self.judge.verdict}"
        speed = 2 * math.sqrt(k_p)
        scales = {
            "velocity_scale": speed,
            "stress_scale": speed**2 / 4,
            "acceleration_scale": speed**2 / (32 * vortex_radius(config)),
        }
        if config.particles.tracers:  # h_p acts on them for half a step
            scales["acceleration_scale"] = speed / (5 * les_step(config))
        closure, forcing = scales if takes_scales(config) else {}, config.flow.forcing
        start = {"energy": k_u} | ({"peak": float(np.mean(forcing.band))} if forcing.power else {})
        dns = {"start": config.dns.start.model_copy(update=start)}
        return changed(config, closure=closure, dns=dns, tracks={"auto_scales": False}), text
