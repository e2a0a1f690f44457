"""From a config to its trusted data, and to the LES problems that they pose."""

import math
from pathlib import Path
from typing import NamedTuple

from hpc_sgs.config.checks import check_drag
from hpc_sgs.config.derived import les_step, physics_of, source_kind
from hpc_sgs.config.evaluation_checks import reference_conflicts
from hpc_sgs.config.meshes import cell_problem, grid_of
from hpc_sgs.config.schema import Config
from hpc_sgs.config.section import source_modules
from hpc_sgs.config.variants import Variant, training_variants
from hpc_sgs.data.dns.origin import run_config
from hpc_sgs.data.source import Judge, Origin, Source
from hpc_sgs.errors import InputError
from hpc_sgs.grid import PerAxis
from hpc_sgs.job.job import Job
from hpc_sgs.physics import Array, Physics

ORIGINS: dict[str, Origin] = source_modules("origin")


class Case(NamedTuple):
    """An LES on one mesh at one Stokes number, with the data that it should match."""

    source: Source
    physics: Physics
    forcing: Array
    stokes: float
    statistics: dict[str, float]  # what its chains aim at
    note: str = ""  # what else tells it from the others of one training

    @property
    def label(self) -> str:
        unknown = math.isnan(self.stokes)
        inertia = f"tau_p={self.physics.tau_p:.3g}" if unknown else f"St={self.stokes:.3g}"
        if (count := len(self.physics.species)) > 1:
            inertia = f"{count} species"
        grid = self.physics.grid
        return (
            f"n={grid.name if isinstance(grid.n, tuple) else grid.n} {inertia} {self.note}".strip()
        )

    @property
    def reference_name(self) -> str:
        """The same for any two cases that have the same filtered data."""
        return f"{self.source.name}/{self.physics.n}"

    @property
    def is_off_step(self) -> bool:
        """Whether a record was made for another LES step, so that its times don't match ours."""
        if self.physics.walls:  # whose profiles need no common step
            return False
        recorded = les_step(self.source.config)
        return self.source.is_record and not math.isclose(self.physics.dt, recorded, rel_tol=1e-6)

    @property
    def judge(self) -> Judge | None:
        """The source's, as far as it holds for this LES."""
        judge = self.source.judge
        return judge._replace(sees=judge.sees - {"time"}) if judge and self.is_off_step else judge


def origin_of(config: Config) -> Origin:
    return ORIGINS[source_kind(config)]


def judging_source(folder: Path) -> Source:
    """The data of another run, or of an import whose config lacks nothing."""
    config = run_config(folder)
    return origin_of(config).reference(config, folder)


def check_inputs(config: Config) -> None:
    origin_of(config).check(config)
    if config.evaluate.dns:
        _judging_case(config)


def case_of(config: Config, source: Source, n: PerAxis, dt: float | None = None) -> Case:
    given = config.particles
    stokes = given.stokes if given.tau_p is None else given.tau_p * source.omega_rms
    stokes *= not given.tracers
    physics = physics_of(config, n, dt or les_step(config), source.tau_p)
    return Case(source, physics, source.forcing(n), stokes, config.train.chains.statistics)


def _cases(job: Job, variant: Variant, meshes: list[PerAxis]) -> list[Case]:
    config = variant.config
    source = origin_of(config).open_source(job, config)
    with job.world.together():
        cases = [case_of(config, source, n)._replace(note=variant.note) for n in meshes]
    return cases


def judging_case(job: Job) -> Case:
    """Collective. The physics and the DNS of `evaluate.dns`, on this run's mesh and step."""
    with job.world.together():
        case = _judging_case(job.config)
    return case


def _judging_case(own: Config) -> Case:
    source = judging_source(Path(own.evaluate.dns or ""))
    if (theirs := source.config.flow.dimensions) != own.flow.dimensions:
        raise InputError(
            f"evaluate.dns is a flow in {theirs} dimensions, not {own.flow.dimensions}"
        )
    if source.config.flow.walls != own.flow.walls:
        kinds = "a periodic box", "a channel"
        raise InputError(
            f"evaluate.dns is of {kinds[not own.flow.walls]}, but this is {kinds[own.flow.walls]}"
        )
    if problem := cell_problem(own, grid_of(source.config, own.les.n)):
        raise InputError(f"in the box of evaluate.dns, les.n {problem}")
    if 2 * own.evaluate.every % source.field_stride and not own.flow.walls:
        raise InputError(
            f"evaluate.every ({own.evaluate.every}) must be a multiple of the dns.fields_every "
            f"of evaluate.dns ({source.field_stride // 2})"
        )
    check_drag(own.model_copy(update={"particles": source.config.particles}), source.tau_p)
    case = case_of(source.config, source, own.les.n, les_step(own))
    if case.is_off_step and source.config.flow.decaying:
        raise InputError(
            f"the decay of evaluate.dns is compared step by step, but it was recorded for an "
            f"LES step of {les_step(source.config):.4g}, not {case.physics.dt:.4g}"
        )
    problems = []
    if source.is_record:
        problems += [*reference_conflicts(own, source.config, "evaluate.dns")]
    elif own.evaluate.starts > (states := len(source.stored(source.held_out_runs[0]))):
        problems.append(f"evaluate.starts exceeds the {states} held-out snapshots of evaluate.dns")
    if problems:
        raise InputError("\n".join(problems))
    return case


def main_case(job: Job) -> Case:
    """Collective. The case for `les.n` and `particles.stokes`."""
    return _cases(job, Variant(job.config), [job.config.les.n])[0]


def training_cases(job: Job) -> list[Case]:
    """Collective. For each of `train.cases`, each pair from `train.stokes` and `train.meshes`."""
    variants = training_variants(job.config)
    return [case for each in variants for case in _cases(job, each, each.meshes)]
