"""What is sampled from a long run or from the DNS record, and the time means that come of it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hpc_sgs.config.schema import Evaluate
from hpc_sgs.data.source import Source
from hpc_sgs.geometry import vorticity
from hpc_sgs.physics import Array, Physics, State
from hpc_sgs.statistics.clustering import radial_distribution
from hpc_sgs.statistics.isotropy import isotropy_deviation, normal_stresses
from hpc_sgs.statistics.series import time_mean
from hpc_sgs.statistics.spectra import spectra

# Each quantity's samples in one run, with time as the first axis.
Series = dict[str, Array]
# Time means with their errors, and one instant to draw; see `summarize`.
Measurement = dict[str, Array]

# g(r) costs several LES steps, so it is taken seldom, but often enough for a smooth curve.
_STEPS_BETWEEN_RDFS = 128
_FEWEST_RDFS = 32
_MOST_PARTICLES_DRAWN = 5000
_FIELDS_IN_ONE_READ = 256


@dataclass(frozen=True)
class Sampler:
    settings: Evaluate
    physics: Physics

    @property
    def discarded_steps(self) -> int:
        return round(self.settings.discard_time / self.physics.dt)

    @property
    def samples(self) -> int:
        return max(2, round(self.settings.time / (self.settings.every * self.physics.dt)))

    @property
    def steps(self) -> int:
        return self.discarded_steps + self.samples * self.settings.every

    @property
    def due(self) -> range:
        """The steps after which a long run is sampled."""
        every = self.settings.every
        return range(self.discarded_steps + every, self.steps + 1, every)

    def _rdf_stride(self, samples: int) -> int:
        return max(1, min(samples // _FEWEST_RDFS, _STEPS_BETWEEN_RDFS // self.settings.every))

    def _rdf(self, x: Array) -> Array:
        length, settings = self.physics.length, self.settings
        return radial_distribution(x, length, settings.rdf_reach * length, settings.rdf_bins)

    def sample(self, state: State, step: int) -> dict[str, Array]:
        values = spectra(state, self.physics.length) | {"stresses": normal_stresses(state.u)}
        if len(state.x) > 1 and self.due.index(step) % self._rdf_stride(self.samples) == 0:
            values["rdf"] = self._rdf(state.x)
        return values

    def recorded(self, source: Source, run: int) -> Series:
        """The same samples of one filtered DNS run, which has two snapshots in an LES step."""
        snapshots = range(0, source.n_snapshots, 2 * self.settings.every)

        def read(name: str, which: range) -> Array:
            return source.read(
                name, run, slice(which[0], which[-1] + 1, which.step), self.physics.n
            )

        names = ("k_u", "E_u", "k_p", "E_p", "E_n") if source.n_particles else ("k_u", "E_u")
        series = {name: read(name, snapshots) for name in names}
        firsts = range(0, len(snapshots), _FIELDS_IN_ONE_READ)
        series["stresses"] = np.concatenate(
            [normal_stresses(read("u", snapshots[i : i + _FIELDS_IN_ONE_READ])) for i in firsts]
        )
        if source.n_particles > 1:
            frames = snapshots[:: self._rdf_stride(len(snapshots))]
            series["rdf"] = np.array([self._rdf(read("x", range(i, i + 1))[0]) for i in frames])
        return series

    def picture(self, state: State) -> dict[str, Array]:
        stride = max(1, math.ceil(len(state.x) / _MOST_PARTICLES_DRAWN))
        parts = {"vorticity": vorticity(state.u, self.physics.length), "x": state.x[::stride]}
        return {name: part.astype(np.float32) for name, part in parts.items()}


def summarize(runs: Sequence[Series]) -> Measurement:
    """NAME and NAME_error for each quantity, and the energies' independent samples."""
    series = {name: np.array([run[name] for run in runs], float) for name in runs[0]}
    deviation, error = isotropy_deviation(series.pop("stresses"))
    result = {"isotropy_deviation": deviation, "isotropy_deviation_error": error}
    estimates = {name: time_mean(values) for name, values in series.items()}
    fewest = min(estimates[name].independent_samples for name in {"k_u", "k_p"} & series.keys())
    summary = {name: np.asarray(value) for name, value in result.items()}
    for name, estimate in estimates.items():
        summary |= {name: np.asarray(estimate.mean), f"{name}_error": np.asarray(estimate.error)}
    return summary | {"independent_samples": np.asarray(fewest)}
