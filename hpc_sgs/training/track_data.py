"""What training sees of tracks: the particles' statistics, and those of the flows they imply."""

import math
from collections.abc import Mapping

import numpy as np

from hpc_sgs.config.schema import Config, Train
from hpc_sgs.data.cases import Case
from hpc_sgs.data.tracks.observed import Observed, vortex_radius
from hpc_sgs.objectives.objective import Objective
from hpc_sgs.objectives.table import TERMS
from hpc_sgs.parallel.world import World
from hpc_sgs.physics import Array, State
from hpc_sgs.training.data import TrainingData

_LARGEST_LIKELY_RATIO = 30


class TrackData(TrainingData):
    def __init__(self, case: Case, settings: Train, world: World) -> None:
        super().__init__(case, settings, world)
        assert isinstance(case.dataset, Observed)
        self._observed: Observed = case.dataset
        self._tracks = tracks = self._observed.tracks
        if tracks.compared < self._observed.n_particles:
            self._particles = np.arange(tracks.compared)
        energies = self.means(self.objective({"flow_energy": 1, "particle_energy": 1}))
        self.k_u, self.k_p = float(energies["flow_energy"]), float(energies["particle_energy"])

    def objective(self, terms: str | Mapping[str, float]) -> Objective:
        return super().objective(terms).within(self._tracks.view)

    def means(self, objective: Objective) -> dict[str, Array]:
        names, world = list(objective.weights), self._world
        on_flow = [name for name in names if TERMS[name].reads == "u"]
        flows, tracks = self._observed.flows, self._tracks
        if tracks.file.components == 1:  # the other is poorly determined, and alike by isotropy
            flows = flows[:, [0, 0]]
        probe = objective.probe(self.case.physics).of_all_particles()
        means: dict[str, Array] = {}
        for wanted, count, state in (
            (on_flow, len(flows), lambda k: State(flows[k])),
            ([name for name in names if name not in on_flow], len(tracks), tracks.particles),
        ):
            with world.together():
                states = map(state, world.share(count) if wanted else ())
                mine = [[TERMS[name].observe(probe, each)[0] for name in wanted] for each in states]
            rows = [row for part in world.allgather(mine) for row in part]
            means |= {name: np.mean([row[k] for row in rows], 0) for k, name in enumerate(wanted)}
        return means

    def summary(self) -> str:
        where = (
            "the tracks" if self._tracks.view is None else "through the view's window, the tracks"
        )
        text = f"{where} have k_p = {self.k_p:.4g} and imply k_u = {self.k_u:.4g}"
        if self.k_u > _LARGEST_LIKELY_RATIO * self.k_p:
            text += "\nwarning: that k_u is very high. Check particles.tau_p's unit and the noise."
        return text

    def with_own_scales(self, config: Config) -> Config:
        """The config with the closure's scales and the random start in the tracks' units."""
        speed = 2 * math.sqrt(self.k_p)
        scales = {
            "velocity_scale": speed,
            "stress_scale": speed**2 / 4,
            "acceleration_scale": speed**2 / (32 * vortex_radius(config)),
        }
        closure = config.closure.model_copy(update=scales if config.tracks.auto_scales else {})
        start = config.dns.start.model_copy(update={"energy": self.k_u})
        dns = config.dns.model_copy(update={"start": start})
        tracks = config.tracks.model_copy(update={"auto_scales": False})
        return config.model_copy(update={"closure": closure, "dns": dns, "tracks": tracks})
