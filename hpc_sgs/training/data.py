"""What training sees of a dataset: its training runs, degraded as the config says."""

import enum
import math
from collections.abc import Iterable, Mapping

import numpy as np

from hpc_sgs.config.schema import Train
from hpc_sgs.data.cases import Case
from hpc_sgs.objectives.objective import Objective
from hpc_sgs.objectives.reference import Reference
from hpc_sgs.objectives.table import TERMS
from hpc_sgs.parallel.world import World
from hpc_sgs.physics import Array, State

# Means are read in pieces of this many snapshots, so memory doesn't grow with the dataset.
_PIECE = 256
# A statistic that the dataset doesn't store is averaged over about this many states.
_STATES_IN_A_MEAN = 4000


class Draw(enum.IntEnum):
    """What a random stream is for. With the seed and a sample's numbers it is the stream's key."""

    WINDOW = 1
    PATH = 2
    CALIBRATION = 3
    SUBSET = 4
    POSITION_NOISE = 5
    VELOCITY_NOISE = 6
    CHAIN = 7
    CHAIN_PATH = 8
    VALIDATION = 9


class TrainingData:
    """One case. Making it is collective, and so is `means`."""

    def __init__(self, case: Case, settings: Train, world: World) -> None:
        self.case, self._settings, self._world = case, settings, world
        self._dataset, self._n = case.dataset, case.physics.n
        count, self._particles = self._dataset.n_particles, None
        if settings.subset < 1 and count:
            chosen = max(1, round(settings.subset * count))
            self._particles = self.rng(Draw.SUBSET).choice(count, chosen, replace=False)
        self._noise: dict[str, tuple[Draw, float]] = {}
        if settings.noise and count:
            k_p = self.means(Objective({"particle_energy": 1}))["particle_energy"]
            velocity = settings.noise * math.sqrt(k_p)
            # The velocity's noise is that of a first difference of positions over one LES step.
            position = velocity * case.physics.dt / math.sqrt(2)
            self._noise = {
                "v": (Draw.VELOCITY_NOISE, velocity),
                "x": (Draw.POSITION_NOISE, position),
            }

    def key(self, draw: Draw, *numbers: int) -> tuple[int, ...]:
        return (self._settings.seed, int(draw), *numbers)

    def rng(self, draw: Draw, *numbers: int) -> np.random.Generator:
        return np.random.default_rng(self.key(draw, *numbers))

    def objective(self, terms: str | Mapping[str, float]) -> Objective:
        settings = self._settings
        return Objective(
            terms,
            shell_weights=settings.shell_weights,
            taper=settings.taper,
            particles=self._particles,
        )

    def _read(self, name: str, run: int, snapshots: range) -> Array:
        part = slice(snapshots.start, snapshots.stop, snapshots.step)
        values = self._dataset.read(name, run, part, self._n)
        if name in self._noise:
            draw, size = self._noise[name]
            # Keyed by the snapshot: like an experiment's, the noise is the same at every visit.
            for frame, snapshot in zip(values, snapshots, strict=True):
                frame += size * self.rng(draw, run, snapshot).standard_normal(frame.shape)
        return values

    def draw(self, rng: np.random.Generator, half_steps: int = 0, stride: int = 1) -> Reference:
        """A random stretch of a training run. Its start is exact; what follows is degraded."""
        run = int(rng.choice(self._dataset.training_runs))
        first = int(rng.integers(self._dataset.n_snapshots - half_steps))
        snapshots = range(first, first + half_steps + 1, stride)
        start = self._dataset.state(run, first, self._n)
        return Reference(
            start, lambda name: self._read(name, run, snapshots), stride, not self._noise
        )

    def means(self, objective: Objective) -> dict[str, Array]:
        """Each term's quantity, averaged over the training runs."""
        runs, length = self._dataset.training_runs, self._dataset.n_snapshots
        probe = objective.probe(self.case.physics)
        every = max(1, len(runs) * length // _STATES_IN_A_MEAN)

        def series(name: str, run: int, piece: range) -> Iterable[Array]:
            term = TERMS[name]
            if term.stored and probe.sees_all and not self._noise:
                return self._read(term.stored, run, piece)
            snapshots = piece[-piece.start % every :: every]
            stretch = Reference(State(np.empty(0)), lambda key: self._read(key, run, snapshots))
            states = (stretch.state(term.reads, k, float) for k in range(len(snapshots)))
            return [term.observe(probe, state)[0] for state in states]

        whole = range(length)
        pieces = [(run, whole[k : k + _PIECE]) for k in whole[::_PIECE] for run in runs]
        mine = []
        with self._world.together():
            for k in self._world.share(len(pieces)):
                found = (np.asarray(series(name, *pieces[k])) for name in objective.weights)
                mine.append([(values.sum(0), len(values)) for values in found])
        # Added in the pieces' order, whatever the number of ranks.
        by_piece = [piece for part in self._world.allgather(mine) for piece in part]
        return {
            name: sum(total for total, _ in sums) / sum(count for _, count in sums)
            for name, sums in zip(objective.weights, zip(*by_piece, strict=True), strict=True)
        }
