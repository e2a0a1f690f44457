"""Long LES runs and their DNS reference, spread over the ranks, with checkpoints."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from hpc_sgs.closures.interface import Closure
from hpc_sgs.data.cases import Case
from hpc_sgs.errors import BlowUpError, InputError
from hpc_sgs.evaluation.sampling import Measurement, Sampler, summarize
from hpc_sgs.job.job import Job
from hpc_sgs.parallel.root import on_root
from hpc_sgs.physics import Array
from hpc_sgs.solver.simulation import Simulation
from hpc_sgs.storage.arrays import Arrays, read_arrays, write_arrays
from hpc_sgs.storage.digests import digest
from hpc_sgs.storage.files import DamagedFileError

_STEPS_BETWEEN_PAUSES = 32


class Trial(NamedTuple):
    """A model on one case, started from and judged by the DNS runs `dns_runs`."""

    case: Case
    dns_runs: Sequence[int]
    closure: Closure | None = None


def start_of(trial: Trial, start: int, starts: int) -> tuple[int, int]:
    """The DNS run and the snapshot: evenly spaced along the runs laid end to end."""
    length = trial.case.source.n_snapshots
    if starts > (total := length * len(trial.dns_runs)):
        raise InputError(f"evaluate.starts is {starts}, but there are only {total} states to use")
    run, snapshot = divmod(start * total // starts, length)
    return trial.dns_runs[run], snapshot


class LongRun:
    """One LES from one start, with its samples so far. It ends quietly if it blows up."""

    def __init__(self, trial: Trial, start: int, sampler: Sampler) -> None:
        case, settings = trial.case, sampler.settings
        self._simulation = Simulation(
            case.physics,
            case.source.state(*start_of(trial, start, settings.starts), case.physics.n),
            forcing=case.forcing,
            closure=trial.closure,
            dtype=settings.precision,
            key=(settings.seed, start),
        )
        self._sampler, self._blown_up = sampler, False
        self._samples: dict[str, list[Array]] = {}

    def advance_to(self, last: int) -> None:
        simulation, due = self._simulation, self._sampler.due
        stops = [step for step in range(simulation.steps + 1, last) if step in due]
        for stop in [] if self._blown_up else [*stops, last]:
            try:
                simulation.advance(stop - simulation.steps)
            except BlowUpError:
                self._blown_up = True
                return
            if stop in due:
                for name, value in self._sampler.sample(simulation.view, stop).items():
                    self._samples.setdefault(name, []).append(value)

    def save(self) -> Arrays:
        samples = {f"sampled_{name}": np.array(values) for name, values in self._samples.items()}
        return self._simulation.save() | samples | {"blown_up": np.array(self._blown_up)}

    def restore(self, saved: Arrays) -> None:
        self._simulation.restore(saved)
        self._blown_up = bool(saved["blown_up"])
        self._samples = {
            name.removeprefix("sampled_"): list(values)
            for name, values in saved.items()
            if name.startswith("sampled_")
        }

    def outcome(self) -> "Outcome":
        simulation = self._simulation
        if self._blown_up:
            return Outcome({}, {}, simulation.steps * simulation.physics.dt)
        series = {name: np.array(values) for name, values in self._samples.items()}
        return Outcome(series, self._sampler.picture(simulation.view))


class Outcome(NamedTuple):
    series: Arrays
    picture: Arrays
    blow_up_time: float | None = None


def _pooled(outcomes: Sequence[Outcome]) -> Measurement:
    ends = [each.blow_up_time for each in outcomes if each.blow_up_time is not None]
    counts = {"runs": np.array(len(outcomes)), "runs_blown_up": np.array(len(ends))}
    if ends:  # means over the survivors would flatter the model
        return counts | {"blow_up_time": np.array(min(ends))}
    return counts | summarize([each.series for each in outcomes]) | outcomes[0].picture


def _dealt(job: Job, count: int) -> range:
    """This rank's items. Neighbours cost alike, so they go to different ranks."""
    return range(job.world.rank, count, job.world.size)


def _gathered(job: Job, mine: dict[int, Outcome]) -> list[Outcome]:
    everyone = {item: each for part in job.world.allgather(mine) for item, each in part.items()}
    return [everyone[item] for item in sorted(everyone)]


def _remembered(
    job: Job, keys: Sequence[str], make: Callable[[list[int]], list[Measurement]]
) -> list[Measurement]:
    """The measurement for each key. `make` gets the numbers of those that are not on file."""

    def path(key: str) -> Path:
        return job.folder / "measurements" / f"{key}.h5"

    def stored(key: str) -> Measurement | None:
        try:
            return read_arrays(path(key), "measurement") if path(key).exists() else None
        except DamagedFileError as error:
            job.progress.say(f"measuring again, because {error}")
        return None

    found = on_root(job.world, lambda: {key: each for key in keys if (each := stored(key))})
    if missing := [key for key in dict.fromkeys(keys) if key not in found]:
        made = dict(zip(missing, make([keys.index(key) for key in missing]), strict=True))
        for key in made:
            on_root(job.world, write_arrays, path(key), "measurement", made[key])
        found |= made
    return [found[key] for key in keys]


def measure_reference(job: Job, case: Case, dns_runs: Sequence[int]) -> Measurement:
    """Collective. The statistics of some runs of the filtered DNS."""
    sampler, source = Sampler(job.config.evaluate, case.physics), case.source

    def make(_: list[int]) -> list[Measurement]:
        mine = {}
        with job.world.together():
            for item in _dealt(job, len(dns_runs)):
                last = source.state(dns_runs[item], source.n_snapshots - 1, case.physics.n)
                mine[item] = Outcome(
                    sampler.recorded(source, dns_runs[item]), sampler.picture(last)
                )
        return [_pooled(_gathered(job, mine))]

    settings = sampler.settings.model_dump(include={"every", "rdf_bins", "rdf_reach"})
    key = digest([case.reference_name, list(dns_runs), settings])
    return _remembered(job, [key], make)[0]


def measure(job: Job, stage: str, title: str, trials: Sequence[Trial]) -> list[Measurement]:
    """Collective. The statistics of `evaluate.starts` long runs for each trial.

    `stage` names the checkpoints and `title` the progress bar.
    """
    settings = job.config.evaluate.model_dump(exclude={"baselines", "dns"})
    keys = [
        digest([case.reference_name, list(dns_runs), case.physics, closure, settings])
        for case, dns_runs, closure in trials
    ]
    ran = False

    def make(wanted: list[int]) -> list[Measurement]:
        nonlocal ran
        ran, identity = True, digest([keys[i] for i in wanted])
        return _run(job, stage, title, [trials[i] for i in wanted], identity)

    measurements = _remembered(job, keys, make)
    if ran:
        job.checkpoints(stage).clear()
    return measurements


def _run(
    job: Job, stage: str, title: str, trials: Sequence[Trial], identity: str
) -> list[Measurement]:
    """All runs advance side by side, so that every rank reaches each pause point together."""
    settings, checkpoints = job.config.evaluate, job.checkpoints(stage)
    starts, mark = settings.starts, np.array(identity)
    samplers = [Sampler(settings, trial.case.physics) for trial in trials]
    runs, step, steps = {}, 0, samplers[0].steps
    with job.world.together():
        for item in _dealt(job, len(trials) * starts):
            number, start = divmod(item, starts)
            runs[item] = LongRun(trials[number], start, samplers[number])

    saved = checkpoints.load(runs)
    if saved and np.array_equal(saved[0]["identity"], mark):
        step = int(saved[0]["step"])
        for item, run in runs.items():
            run.restore(saved[1][item])
        job.progress.say(f"{title}: resuming at step {step}")

    def save() -> None:
        rows = {item: run.save() for item, run in runs.items()}
        checkpoints.save({"identity": mark, "step": np.array(step)}, rows)

    with job.progress.task(title, steps, step) as advance:
        while step < steps:
            stride = min(_STEPS_BETWEEN_PAUSES, steps - step)
            step += stride
            with job.world.together():
                for run in runs.values():
                    run.advance_to(step)
            advance(stride)
            job.pause_point(save)
    outcomes = _gathered(job, {item: run.outcome() for item, run in runs.items()})
    return [_pooled(outcomes[first : first + starts]) for first in range(0, len(outcomes), starts)]
