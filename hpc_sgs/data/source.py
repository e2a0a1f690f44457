"""Reference data, as training and evaluation see them. Each kind is a folder with an `origin`."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from pathlib import Path
from types import MappingProxyType
from typing import Literal, NamedTuple, Protocol

import numpy as np

from hpc_sgs.config.schema import Config, Evaluate
from hpc_sgs.grid import PerAxis
from hpc_sgs.job.job import Job
from hpc_sgs.objectives.lagged import changes
from hpc_sgs.objectives.objective import Objective
from hpc_sgs.objectives.reference import Reference
from hpc_sgs.objectives.term import Term
from hpc_sgs.parallel.world import World
from hpc_sgs.physics import Array, Physics, State
from hpc_sgs.statistics.probe import Probe
from hpc_sgs.statistics.wall_profiles import WallProfiles

# read(name, run, snapshots, n)
Read = Callable[[str, int, slice, PerAxis], Array]

# Means are read in pieces of this many snapshots, so memory doesn't grow with the dataset.
_PIECE = 256
# A statistic that isn't stored is averaged over about this many states.
_STATES_IN_A_MEAN = 4000


class Judge(NamedTuple):
    """What a source can say of a long run, and how reports speak of it."""

    name: str
    # The statistics of single instants of the flow or of the particles, and those over time.
    sees: frozenset[Literal["flow", "particles", "time"]]
    # How much of it is held out, and what gives more independent samples.
    extent: str
    remedy: str
    # The names of the units under "length" and "time", as far as the data name them.
    units: Mapping[str, str] = MappingProxyType({})
    # Of measured data: whether they can support a closure ("good", "weak" or "bad"), and why.
    grade: str = ""
    verdict: str = ""
    # What a reader of the report must know of how it was measured.
    caveat: str = ""
    # What a warning says if a closure was trained on the held-out {runs}.
    overlap: str = "the closure was trained on the snapshots that test it"


class Sampling(NamedTuple):
    """How long runs are sampled, for a source that takes the same samples in a way of its own."""

    physics: Physics
    settings: Evaluate
    interval: float
    lags: int
    of_flow: Callable[[Array], dict[str, Array]]
    picture: Callable[[State], dict[str, Array]]
    frames_filmed: int


class Source:
    """Runs of snapshots, from any of which an LES can start, or only a channel's profiles."""

    config: Config  # that made it
    name: str  # the same only for the same data
    starts: str  # what a report calls its snapshots
    n_snapshots: int  # in a training run
    n_particles: int
    tau_p: float
    omega_rms: float
    training_runs = held_out_runs = range(1)
    judge: Judge | None = None
    # Whether snapshots follow each other by half an LES step. Only a record can see time.
    is_record = False
    # Fields are this many snapshots apart. Above 1, each comes with the velocities of one LES step
    # before, and every LES step has its statistics.
    field_stride = 1
    # What its instrument sees: a part of the box (see `Probe.view`), and some particles.
    view: Array | None = None
    particles: Array | None = None
    # The attribute of a model's file that lists the `marks` of its training data.
    marks_attribute = "trained_snapshots"

    def forcing(self, n: PerAxis) -> Array:
        raise NotImplementedError

    def state(self, run: int, snapshot: int, n: PerAxis) -> State:
        raise NotImplementedError

    @property
    def has_starts(self) -> bool:
        """A table has none. An LES then starts from `solver.channel_start`, and has to spin up."""
        return self.n_snapshots > 0

    def profiles(self, run: int) -> WallProfiles | None:
        """Of a channel: one run's unfiltered profiles, in the units of the config."""
        return None

    def profile_series(self, run: int) -> list[WallProfiles]:
        """The flow's profiles at each instant, if it has those, from which errors follow."""
        return []

    def read(self, name: str, run: int, snapshots: slice, n: PerAxis) -> Array:
        """A record's quantity (see `storage.layout`), with time as the first axis."""
        raise NotImplementedError

    def stored(self, run: int) -> range:
        """The snapshots that have fields."""
        return range(0, self.n_snapshots, self.field_stride)

    def instants(self, run: int, n: PerAxis) -> Iterator[State]:
        """What a judge that is no record is measured on. What it does not see may be empty."""
        return (self.state(run, snapshot, n) for snapshot in self.stored(run))

    def marks(self, run: int) -> list[str]:
        """Names by which snapshots are known again in other data, if they can be."""
        return []

    def served_training(self, run: int, trained: Config, has_marks: bool) -> bool:
        """Whether the config of a model shows that it was trained on this run."""
        return False

    def instrument(self) -> tuple[Probe | None, dict[str, str]]:
        """A probe, and the terms that stand through it for statistics of the whole box."""
        return None, {}

    def own_samples(self, run: int, how: Sampling) -> tuple[dict[str, Array], ...] | None:
        """If it has no whole states to judge by: its series, and a picture."""
        return None

    def trained_energy(self) -> float | None:
        """The k_p that training saw, if a miss of this source is to be explained."""
        return None

    def adapt(self, config: Config, mean: Callable[[str], float]) -> tuple[Config, str]:
        """The config with what the data settle, and any news. mean(term) is collective."""
        return config, ""

    def means(
        self, objective: Objective, physics: Physics, world: World, noisy: Read | None = None
    ) -> dict[str, Array]:
        """Collective. Each term's quantity over the training runs, through `noisy` if given."""
        runs, whole, probe = self.training_runs, range(self.n_snapshots), objective.probe(physics)
        every, lag = max(1, len(runs) * len(whole) // _STATES_IN_A_MEAN), 2 * objective.lag
        every += -every % self.field_stride

        def read(name: str, run: int, which: range) -> Array:
            part = slice(which[0], which[-1] + 1, which.step)
            return (noisy or self.read)(name, run, part, physics.n)

        def series(term: Term, run: int, piece: range) -> Iterable[Array]:
            if term.stored and probe.has_stored(term.reads) and not noisy:
                return read(term.stored, run, piece[:: min(self.field_stride, 2)])
            snapshots = piece[-piece.start % every :: every]
            if term.lagged:
                snapshots = snapshots[len(range(snapshots.start, lag, every)) :]
            if not snapshots:
                return []
            stretch = Reference(State(np.empty(0)), lambda key: read(key, run, snapshots))
            states = (stretch.state(term.reads, k, float) for k in range(len(snapshots)))
            if term.lagged:
                earlier = range(snapshots.start - lag, snapshots.stop - lag, every)
                states = (
                    changes(*pair) for pair in zip(states, read("v", run, earlier), strict=True)
                )
            return [term.observe(probe, state)[0] for state in states]

        pieces = [(run, whole[k : k + _PIECE]) for k in whole[::_PIECE] for run in runs]
        mine = []
        with world.together():
            for k in world.share(len(pieces)):
                found = (np.asarray(series(term, *pieces[k])) for term in objective.terms.values())
                mine.append([(values.sum(0), len(values)) for values in found])
        # Added in the pieces' order, whatever the number of ranks.
        by_piece = [piece for part in world.allgather(mine) for piece in part]
        return {
            name: sum(total for total, _ in sums) / sum(count for _, count in sums)
            for name, sums in zip(objective.terms, zip(*by_piece, strict=True), strict=True)
        }


class Origin(Protocol):
    """The module that provides one kind of source."""

    def prepare(self, job: Job) -> None:
        """Collective. The `dns` stage."""

    def open_source(self, job: Job, config: Config) -> Source:
        """Collective. `config` is the job's, perhaps at another Stokes number."""

    def check(self, config: Config) -> None:
        """Refuse input files that won't do, without MPI."""

    def reference(self, config: Config, folder: Path) -> Source:
        """The data of the run in `folder`, which has this config, to judge another run by."""

    def preview(self, config: Config, n: PerAxis) -> Source:
        """A small source that needs no run folder, for `gradcheck`."""

    def les_forcing(self, config: Config) -> Array:
        """The force on `les.n`, without the data."""
