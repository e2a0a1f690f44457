"""An imported channel as reference data: its profiles are those of the unfiltered snapshots."""

from collections.abc import Callable

import numpy as np

from hpc_sgs.config.channel import wall_units
from hpc_sgs.config.schema import Config
from hpc_sgs.config.species import channel_tau_p, species_of
from hpc_sgs.data.flows.channel.doubts import balancing_viscosity, viscosity_doubt
from hpc_sgs.data.flows.imported import ImportedFlow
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

    def profiles(self, run: int) -> WallProfiles:
        flow, stored, rows = self.config.flow, self._file.profiles, self._runs[run]
        means = stored["mean_u"][rows].mean(0), stored["stresses"][rows].mean(0)
        folded = not any(flow.gravity[1:2])
        species = self._species(run, folded) if self.n_particles else ()
        return WallProfiles.from_planes(stored["faces"], flow.viscosity, *means, species, folded)

    def _species(self, run: int, folded: bool) -> list[SpeciesProfiles]:
        """Of all the files' particles, which are taken to have reached a steady state."""
        units, kinds = wall_units(self.config), species_of(self.config)
        edges = height_bins(units.half_height, units.re_tau, folded)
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
        stored, rows = self._file.profiles, np.concatenate(self._runs)
        means = stored["mean_u"][rows].mean(0), stored["stresses"][rows, 3].mean(0)
        news = (
            f"training on {self.n_snapshots} snapshot(s), at Re_tau {self.profiles(0).re_tau:.1f}"
        )
        doubt = viscosity_doubt(config.flow.viscosity, balancing_viscosity(stored["faces"], *means))
        return config, news + f"\nwarning: {doubt}" * bool(doubt)
