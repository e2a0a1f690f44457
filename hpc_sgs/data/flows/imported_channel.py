"""An imported channel as reference data: its profiles are those of the unfiltered snapshots."""

from collections.abc import Callable, Sequence

import numpy as np

from hpc_sgs.config.channel import wall_units
from hpc_sgs.config.schema import Config
from hpc_sgs.config.species import channel_tau_p, species_of
from hpc_sgs.data.flows.channel.doubts import balancing_viscosity, viscosity_doubt
from hpc_sgs.data.flows.imported import ImportedFlow
from hpc_sgs.physics import Array
from hpc_sgs.statistics.wall_profiles import (
    SpeciesProfiles,
    WallProfiles,
    binned_moments,
    height_bins,
)


class ImportedChannel(ImportedFlow):
    def __init__(self, config: Config) -> None:
        super().__init__(config)
        self.tau_p = channel_tau_p(config)
        self._folded = not any(config.flow.gravity[1:2])

    def _means(self, rows: Array) -> tuple[Array, Array]:
        stored = self._file.profiles
        return stored["mean_u"][rows].mean(0), stored["stresses"][rows].mean(0)

    def _record(self, rows: Array, species: Sequence[SpeciesProfiles] = ()) -> WallProfiles:
        faces, viscosity = self._file.profiles["faces"], self.config.flow.viscosity
        return WallProfiles.from_planes(faces, viscosity, *self._means(rows), species, self._folded)

    def profiles(self, run: int) -> WallProfiles:
        return self._record(self._runs[run], self._species(run) if self.n_particles else ())

    def profile_series(self, run: int) -> list[WallProfiles]:
        return [self._record(rows) for rows in self._runs[run][:, None]]

    def _species(self, run: int) -> list[SpeciesProfiles]:
        """Of all the files' particles, which are taken to have reached a steady state."""
        units, kinds = wall_units(self.config), species_of(self.config)
        edges = height_bins(units.half_height, units.re_tau, self._folded)
        moments = np.zeros((len(kinds), 1, 7, len(edges) - 1))
        for row in self._runs[run]:
            _, v, x = self._file.state(int(row), self._file.meshes[0])
            blocks = zip(np.split(x, len(kinds)), np.split(v, len(kinds)), strict=True)
            moments[:, 0] += [binned_moments(*block, edges, units.half_height) for block in blocks]
        return [
            SpeciesProfiles.from_moments(kind.tau_p, edges, np.full(2, np.inf), each)
            for kind, each in zip(kinds, moments, strict=True)
        ]

    def adapt(self, config: Config, mean: Callable[[str], float]) -> tuple[Config, str]:
        mean_u, stresses = self._means(np.concatenate(self._runs))
        balancing = balancing_viscosity(self._file.profiles["faces"], mean_u, stresses[3])
        doubt = viscosity_doubt(config.flow.viscosity, balancing)
        re_tau = self._record(self._runs[0]).re_tau
        news = f"training on {self.n_snapshots} snapshot(s), at Re_tau {re_tau:.1f}"
        return config, news + f"\nwarning: {doubt}" * bool(doubt)
