"""Long LES runs and their DNS reference, spread over the ranks, with checkpoints."""

import dataclasses
import math
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from hpc_sgs.closures.interface import Closure, physics_for
from hpc_sgs.closures.learned import group, prefixed
from hpc_sgs.config.schema import Evaluate
from hpc_sgs.config.species import particle_count
from hpc_sgs.data.cases import Case
from hpc_sgs.errors import BlowUpError, InputError
from hpc_sgs.evaluation.channel import ChannelSampler
from hpc_sgs.evaluation.means import summarize
from hpc_sgs.evaluation.sampling import (
    Measurement,
    Sampler,
    Schedule,
    instant_series,
    picture,
    recorded_series,
)
from hpc_sgs.job.job import Job
from hpc_sgs.objectives.means import MeanObjective
from hpc_sgs.objectives.table import TERMS
from hpc_sgs.parallel.root import on_root
from hpc_sgs.physics import Array, Physics, State
from hpc_sgs.solver.channel_start import channel_start
from hpc_sgs.solver.seeding import moving, seeded
from hpc_sgs.solver.simulation import Simulation
from hpc_sgs.statistics.probe import Probe
from hpc_sgs.statistics.table import ADDED
from hpc_sgs.storage.arrays import Arrays, read_arrays, write_arrays
from hpc_sgs.storage.digests import digest
from hpc_sgs.storage.files import exists, unless_damaged

_STEPS_BETWEEN_PAUSES = 32
# It is part of every key. Raise it when what is sampled changes.
_VERSION = 3
SAMPLING_VERSION: Any = [_VERSION, *ADDED] if ADDED else _VERSION
_PAST_THE_RECORD = "evaluate.time reaches past the end of the decaying DNS's record; lower it"


class Trial(NamedTuple):
    """A model on one case, started from and judged by the DNS runs `dns_runs`."""

    case: Case
    dns_runs: Sequence[int]
    closure: Closure | None = None
    # If given, its relative errors are sampled, and nothing else.
    judge: MeanObjective | None = None
    # A channel's flow alone is several times cheaper.
    particles: bool = True


def as_the_model_runs(
    case: Case, closure: Closure | None, runs: Sequence[int] | None = None
) -> Case:
    """For the closure and all its rivals: with its interpolation, unless the config names one,
    and with a channel's flow rate held at that of the reference's `runs`, or held-out runs."""
    physics, source = physics_for(closure, case.physics), case.source
    records = [source.profiles(run) for run in runs or source.held_out_runs if physics.walls]
    if rates := [each.bulk_velocity for each in records if each]:
        rate = float(np.mean(rates))
        if rate > 0 and not math.isclose(rate, physics.bulk_velocity or 0, rel_tol=1e-4):
            physics = dataclasses.replace(physics, bulk_velocity=rate, pressure_gradient=0.0)
    return case._replace(physics=physics)


def start_of(trial: Trial, start: int, starts: int) -> tuple[int, int]:
    """The DNS run and the snapshot: evenly spaced along the runs laid end to end.

    A decay is followed from its beginning.
    """
    source = trial.case.source
    stored = source.stored(trial.dns_runs[0])
    if source.is_record and source.config.flow.decaying:
        stored = stored[:1]
        if trial.dns_runs == source.training_runs:  # tuning may follow a run twice
            starts = min(starts, len(trial.dns_runs))
    if starts > (total := len(stored) * len(trial.dns_runs)):
        raise InputError(f"evaluate.starts is {starts}, but there are only {total} states to use")
    run, place = divmod(start % starts * total // starts, len(stored))
    return trial.dns_runs[run], stored[place]


def schedule_of(settings: Evaluate, case: Case) -> Schedule:
    source = case.source
    record = source.profiles(source.held_out_runs[0]) if case.physics.walls else None
    last_age = (
        min((each.ages[-1] for each in record.species), default=math.inf) if record else math.inf
    )
    return Schedule(settings, case.physics, source.config.flow.decaying, float(last_age))


def sampler_for(schedule: Schedule, closure: Closure | None) -> Sampler | ChannelSampler:
    """Of an LES."""
    if schedule.physics.walls:
        return ChannelSampler(schedule, closure)
    return Sampler(schedule, schedule.samples)


def followed_runs(trial: Trial, settings: Evaluate) -> list[int]:
    """The run of a decaying DNS that each LES follows."""
    if 2 * schedule_of(settings, trial.case).steps >= trial.case.source.n_snapshots:
        raise InputError(_PAST_THE_RECORD)
    return [start_of(trial, k, settings.starts)[0] for k in range(settings.starts)]


class Inputs(NamedTuple):
    """All that a long run is given, and so the key of its result."""

    physics: Physics
    forcing: Array
    start: State
    closure: Closure | None
    judge: MeanObjective | None
    settings: Evaluate
    number: int
    # Where the judge sees only a part, the LES is cut to the same; see `Source.instrument`.
    probe: Probe | None
    probed: dict[str, str]


def _inputs(trial: Trial, number: int, settings: Evaluate) -> Inputs:
    case = trial.case
    source, physics, key = case.source, case.physics, (settings.seed, number)
    if source.has_starts:
        start = source.state(*start_of(trial, number, settings.starts), physics.n)
    else:
        start = State(channel_start(physics, key))
    if physics.walls:
        start = seeded(
            physics,
            np.asarray(start.u, float),
            particle_count(source.config) * trial.particles,
            key,
        )
    given = case.physics, case.forcing, start, trial.closure, trial.judge, settings, number
    return Inputs(*given, *case.source.instrument())


def _own_settings(job: Job) -> Evaluate:
    """Without those that only choose the trials."""
    return job.config.evaluate.model_copy(update={"baselines": [], "dns": None})


def _simulation_of(inputs: Inputs) -> Simulation:
    physics, forcing, start, closure, _, settings, number = inputs[:7]
    dtype, key = settings.precision, (settings.seed, number)
    start = moving(physics, start, dtype)
    return Simulation(physics, start, forcing=forcing, closure=closure, dtype=dtype, key=key)


class LongRun:
    """One LES from one start, with its samples so far. It ends quietly if it blows up.

    In a channel the start's particles wait until the spin-up ends, and then take the flow's
    velocity.
    """

    def __init__(
        self,
        inputs: Inputs,
        schedule: Schedule | None = None,
        simulate: Callable[[Inputs], Simulation] = _simulation_of,
    ) -> None:
        self._judge, self._probe, self._probed = inputs.judge, inputs.probe, inputs.probed
        schedule, start = schedule or Schedule(inputs.settings, inputs.physics), inputs.start
        self._simulate, self._waiting = simulate, None
        if inputs.physics.walls and len(start.x) and schedule.discarded_steps:
            self._waiting, self._seeding_step = inputs, schedule.discarded_steps
            inputs = inputs._replace(start=State(start.u, start.v[:0], start.x[:0]))
        self._simulation = simulate(inputs)
        self._due, self._sampler = schedule.due, sampler_for(schedule, inputs.closure)
        self._lag, self._blown_up = self._judge.lag if self._judge else 1, False
        self._samples: dict[str, list[Array]] = {}
        # By the step at which they will be needed, the velocities of `lag` steps before.
        self._earlier: dict[str, Array] = {}

    def advance_to(self, last: int) -> None:
        while (simulation := self._simulation).steps < min(last, self._due[-1]):
            if self._blown_up:
                return
            if (later := simulation.steps + self._lag) in self._due:
                self._earlier[str(later)] = simulation.view.v.copy()
            try:
                simulation.advance()
            except BlowUpError:
                self._blown_up = True
                return
            if (earlier_v := self._earlier.pop(str(simulation.steps), None)) is not None:
                for name, value in self._sample(simulation.view, earlier_v).items():
                    self._samples.setdefault(name, []).append(value)
            if self._waiting and simulation.steps == self._seeding_step:
                self._seed(self._waiting, np.array(simulation.view.u, float))

    def _seed(self, inputs: Inputs, u: Array) -> None:
        start = State(u, inputs.start.v[:0], inputs.start.x)
        self._simulation, self._waiting = self._simulate(inputs._replace(start=start)), None
        self._simulation.steps = self._seeding_step

    def _sample(self, state: State, earlier_v: Array) -> Arrays:
        if self._judge:
            return {"errors": self._judge.errors(state, earlier_v)}
        found = self._sampler.sample_les(self._due.index(self._simulation.steps), state, earlier_v)
        if probe := self._probe:
            found |= {k: TERMS[term].observe(probe, state)[0] for k, term in self._probed.items()}
        return found

    def _series(self) -> Arrays:
        return {name: np.array(values) for name, values in self._samples.items()}

    def save(self) -> Arrays:
        saved = self._simulation.save() | {"blown_up": np.array(self._blown_up)}
        held = prefixed("earlier", self._earlier) | prefixed("lags", self._sampler.held)
        return saved | held | prefixed("sampled", self._series())

    def restore(self, saved: Arrays) -> None:
        if self._waiting and saved["particles"].size:
            self._seed(self._waiting, self._waiting.start.u)
        self._simulation.restore(saved)
        self._blown_up = bool(saved["blown_up"])
        self._samples = {name: list(values) for name, values in group(saved, "sampled").items()}
        self._earlier, self._sampler.held = group(saved, "earlier"), group(saved, "lags")

    def outcome(self) -> "Outcome":
        simulation = self._simulation
        if self._blown_up:
            return Outcome({}, {}, simulation.steps * simulation.physics.dt)
        return Outcome(self._series(), self._sampler.picture(simulation.view))


class Outcome(NamedTuple):
    series: Arrays
    picture: Arrays
    blow_up_time: float | None = None


def pooled(outcomes: Sequence[Outcome], schedule: Schedule) -> Measurement:
    ends = [each.blow_up_time for each in outcomes if each.blow_up_time is not None]
    counts = {"runs": np.array(len(outcomes)), "runs_blown_up": np.array(len(ends))}
    if ends:  # means over the survivors would flatter the model
        return counts | {"blow_up_time": np.array(min(ends))}
    return counts | summarize([each.series for each in outcomes], schedule) | outcomes[0].picture


def dealt(job: Job, count: int) -> range:
    """This rank's items. Neighbours cost alike, so they go to different ranks."""
    return range(job.world.rank, count, job.world.size)


def gathered(job: Job, mine: dict[int, Outcome]) -> list[Outcome]:
    everyone = {item: each for part in job.world.allgather(mine) for item, each in part.items()}
    return [everyone[item] for item in sorted(everyone)]


def _remembered(
    job: Job, keys: Sequence[str], make: Callable[[list[int]], list[Measurement]]
) -> list[Measurement]:
    """The measurement for each key. `make` gets the numbers of those that are not on file."""

    def path(key: str) -> Path:
        return job.folder / "measurements" / f"{key}.h5"

    def stored(key: str) -> Measurement | None:
        return unless_damaged(
            lambda: read_arrays(path(key), "measurement") if exists(path(key)) else None,
            lambda error: job.progress.say(f"measuring again, because {error}"),
        )

    found = on_root(job.world, lambda: {key: each for key in keys if (each := stored(key))})
    if missing := [key for key in dict.fromkeys(keys) if key not in found]:
        made = dict(zip(missing, make([keys.index(key) for key in missing]), strict=True))
        for key in made:
            on_root(job.world, write_arrays, path(key), "measurement", made[key])
        found |= made
    return [found[key] for key in keys]


def measure_reference(job: Job, case: Case, dns_runs: Sequence[int]) -> Measurement:
    """Collective. The statistics of some runs of the trusted data, as far as they can judge."""
    settings, source, judge = job.config.evaluate, case.source, case.judge
    assert judge
    schedule, length = schedule_of(settings, case), case.physics.length
    if schedule.decaying:
        dns_runs = followed_runs(Trial(case, dns_runs), settings)

    def last(run: int) -> State:
        return source.state(run, source.stored(run)[-1], case.physics.n)

    def outcome(run: int) -> Outcome:
        if case.physics.walls:
            return Outcome(*ChannelSampler(schedule).of_reference(source, run))
        if own := source.own_samples(run, schedule.for_a_source()):
            return Outcome(own[0], own[1])
        series_of = recorded_series if source.is_record else instant_series
        drawn = picture(last(run), length) if "flow" in judge.sees else {}
        return Outcome(series_of(schedule, source, run, judge.sees), drawn)

    def make(_: list[int]) -> list[Measurement]:
        with job.world.together():
            mine = {item: outcome(dns_runs[item]) for item in dealt(job, len(dns_runs))}
        return [pooled(gathered(job, mine), schedule)]

    def content(run: int) -> object:
        """A run is chaotic, so its last state stands for all of it."""
        record = source.profiles(run) if case.physics.walls else None
        return [record.arrays(), schedule.oldest] if record else last(run)

    ends = on_root(job.world, lambda: digest([content(run) for run in dns_runs]))
    unused = {"starts", "discard_time", "time", "precision", "seed", "baselines", "dns"}
    sampling = [SAMPLING_VERSION, settings.model_dump(exclude=unused), schedule.lags]
    sampling += [schedule.samples] * schedule.decaying
    sampling += [] if "time" in judge.sees else [sorted(judge.sees), [*dns_runs]]
    sampling += [each for each in source.instrument() if each]
    return _remembered(job, [digest([case.reference_name, ends, case.physics, sampling])], make)[0]


def measure(job: Job, stage: str, title: str, trials: Sequence[Trial]) -> list[Measurement]:
    """Collective. The statistics of `evaluate.starts` long runs for each trial.

    `stage` names the checkpoints and `title` the progress bar.
    """
    settings = _own_settings(job)

    def key(trial: Trial) -> str:
        given = [digest(_inputs(trial, number, settings)) for number in range(settings.starts)]
        schedule = schedule_of(settings, trial.case)
        ages = [schedule.oldest] * trial.case.physics.walls
        return digest([SAMPLING_VERSION, given, schedule.decaying, *ages])

    keys = on_root(job.world, lambda: [key(trial) for trial in trials])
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
    settings, checkpoints = _own_settings(job), job.checkpoints(stage)
    starts, mark = settings.starts, np.array(identity)
    schedules = [schedule_of(settings, trial.case) for trial in trials]
    runs, step, steps = {}, 0, max(schedule.steps for schedule in schedules)
    with job.world.together():
        for item in dealt(job, len(trials) * starts):
            number, start = divmod(item, starts)
            runs[item] = LongRun(_inputs(trials[number], start, settings), schedules[number])

    saved = checkpoints.load(runs)
    if saved and np.array_equal(saved[0]["identity"], mark):
        step = int(saved[0]["step"])
        for item, run in runs.items():
            run.restore(saved[1][item])
        job.progress.say(f"{title}: resuming at step {step}")
    elif saved:
        job.progress.say(f"{title}: starting anew, since its checkpoint is of other long runs")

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
    outcomes = gathered(job, {item: run.outcome() for item, run in runs.items()})
    return [
        pooled(outcomes[first : first + starts], schedules[first // starts])
        for first in range(0, len(outcomes), starts)
    ]
