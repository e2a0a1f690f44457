"""An imported flow as trusted data: its earlier snapshots train, and its later ones judge."""

import math
from collections.abc import Callable
from pathlib import Path

import numpy as np

from hpc_sgs.config.derived import changed
from hpc_sgs.config.schema import Config
from hpc_sgs.config.species import particle_count, species_count
from hpc_sgs.data.flows.file import FlowFile
from hpc_sgs.data.flows.forcing import steady_force
from hpc_sgs.data.flows.layout import listed
from hpc_sgs.data.source import Judge, Source
from hpc_sgs.errors import InputError
from hpc_sgs.grid import PerAxis
from hpc_sgs.physics import Array, State
from hpc_sgs.statistics.spectra import spectra
from hpc_sgs.storage.digests import digest


def held_out_count(count: int, share: float) -> int:
    return max(1, min(round(share * count), count - 1))


class ImportedFlow(Source):
    """Run 0 is the training snapshots, and run 1 the held-out ones. A lone snapshot is in both."""

    starts, held_out_runs = "held-out snapshots", range(1, 2)

    def __init__(self, config: Config) -> None:
        self.config, self._file = config, FlowFile(Path(config.flows.folder or ""))
        self._check_config()
        file, count = self._file, config.particles.count
        used = self._used()
        split = len(used) - held_out_count(len(used), config.flows.held_out)
        # Each sample's snapshots stay together, so that errors allow for their correlation.
        self._runs = [
            rows[np.argsort(file.samples[rows], kind="stable")]
            for rows in (used[: split or 1], used[split:])
        ]
        # The files' particles are an equal block for each species.
        block = file.particles // species_count(config)
        chosen = np.sort(np.random.default_rng(0).permutation(block)[:count])
        self._particles = np.ravel(block * np.arange(species_count(config))[:, None] + chosen)
        self.name = f"flow-{digest([file.digest, self._runs, count])}"
        self.n_snapshots, self.n_particles = len(self._runs[0]), particle_count(config)
        self.tau_p = config.particles.tau_p or 1.0
        gradient = math.sqrt(np.square(file.gradients[self._runs[0]]).mean())
        self.omega_rms = gradient / float(np.min(config.flow.length))
        self.judge = Judge(
            name="imported DNS",
            sees=frozenset({"flow", "particles"}),
            extent=f"{len(self._runs[1])} held-out snapshot(s)",
            remedy="More snapshots, or a larger flows.held_out in a new --out, give more.",
        )

    def _check_config(self) -> None:
        file, flow, count = self._file, self.config.flow, self.config.particles.count
        where = f"the flow in {file.path.parent}"
        if flow.dimensions != file.dimensions:
            raise InputError(
                f"flow.dimensions is {flow.dimensions}, but {where} has {file.dimensions}"
            )
        if flow.walls != (file.stretch is not None):
            kind = "a periodic box" if flow.walls else "a channel"
            raise InputError(f"flow.walls is {str(flow.walls).lower()}, but {where} is {kind}")
        if flow.walls and (stretch := self.config.les.stretch) != file.stretch:
            raise InputError(
                f"les.stretch is {stretch:g}, but {where} was filtered to meshes with "
                f"{file.stretch:g}. Give that, or import it again with --stretch {stretch:g}."
            )
        # Without a side, the snapshots were projected as those of a cube.
        if not np.allclose(flow.length, file.length or np.min(flow.length), rtol=1e-3, atol=0):
            raise InputError(
                f"flow.length is {listed(flow.length)}, but {where} has "
                f"{listed(file.length) if file.length else 'equal sides'}. "
                "If that is wrong, import it again with --length."
            )
        kinds = species_count(self.config)
        if kinds > 1 and (count * kinds > file.particles or file.particles % kinds):
            raise InputError(
                f"{where} has {file.particles} particles, which must be an equal block for each of "
                f"the {kinds} species, and at least particles.count ({count}) in each"
            )
        if count > file.particles:
            raise InputError(f"particles.count is {count}, but {where} has only {file.particles}")

    def _used(self) -> Array:
        times, first = self._file.times, self.config.flows.from_time
        if first is not None and first > times[-1]:
            raise InputError(
                f"flows.from_time ({first:g}) is after the last snapshot, at {times[-1]:g}"
            )
        return np.flatnonzero(times >= (times[0] if first is None else first))

    def stored(self, run: PerAxis) -> range:
        return range(len(self._runs[run]))

    def marks(self, run: PerAxis) -> list[str]:
        return [self._file.marks[row] for row in self._runs[run]]

    def forcing(self, n: PerAxis) -> Array:
        self._file.check_mesh(n)
        return steady_force(self.config, n)

    def state(self, run: int, snapshot: int, n: PerAxis) -> State:
        u, v, x = self._file.state(int(self._runs[run][snapshot]), n)
        length = np.array(self.config.flow.length, np.float32)
        x, periodic = x[self._particles], np.s_[:: 2 if self.config.flow.walls else 1]
        length = np.broadcast_to(length, x.shape[1])[periodic]
        x[:, periodic] %= length
        x[:, periodic] *= x[:, periodic] < length  # rounding can land on the period
        return State(u, v[self._particles], x)

    def read(self, name: str, run: int, snapshots: slice, n: PerAxis) -> Array:
        states = (self.state(run, k, n) for k in self.stored(run)[snapshots])
        if name in State._fields:
            return np.array([getattr(state, name) for state in states])
        return np.array([spectra(state, self.config.flow.length)[name] for state in states])

    def adapt(self, config: Config, mean: Callable[[str], float]) -> tuple[Config, str]:
        """The random start of a later prediction, in the flow's units."""
        energy, peak = mean("flow_energy"), float(np.mean(config.flow.forcing.band))
        start = {"energy": energy} | ({"peak": peak} if config.flow.forcing.power else {})
        news = f"training on {self.n_snapshots} snapshot(s), whose filtered k_u is {energy:.4g}"
        return changed(config, dns={"start": config.dns.start.model_copy(update=start)}), news
