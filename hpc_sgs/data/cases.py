"""From a config to its trusted data, and to the LES problems that they pose."""

from pathlib import Path
from typing import NamedTuple

from hpc_sgs.config.checks import check_drag
from hpc_sgs.config.derived import les_step, physics_of, source_kind
from hpc_sgs.config.schema import Config
from hpc_sgs.config.variants import Variant, training_variants
from hpc_sgs.data.dns import origin as dns
from hpc_sgs.data.source import Origin, Source
from hpc_sgs.data.tracks import origin as tracks
from hpc_sgs.errors import InputError
from hpc_sgs.job.job import Job
from hpc_sgs.physics import Array, Physics

ORIGINS: dict[str, Origin] = {"dns": dns, "tracks": tracks}


class Case(NamedTuple):
    """An LES on one mesh at one Stokes number, with the data that it should match."""

    source: Source
    physics: Physics
    forcing: Array
    stokes: float
    note: str = ""  # what else tells it from the others of one training

    @property
    def label(self) -> str:
        return f"n={self.physics.n} St={self.stokes:.3g} {self.note}".strip()

    @property
    def reference_name(self) -> str:
        """The same for any two cases that have the same filtered data."""
        return f"{self.source.name}/{self.physics.n}"


def origin_of(config: Config) -> Origin:
    return ORIGINS[source_kind(config)]


def check_inputs(config: Config) -> None:
    origin_of(config).check(config)
    if config.evaluate.dns:
        dns.finished_dns(Path(config.evaluate.dns))


def case_of(config: Config, source: Source, n: int, dt: float | None = None) -> Case:
    given = config.particles
    stokes = given.stokes if given.tau_p is None else given.tau_p * source.omega_rms
    stokes *= not given.tracers
    physics = physics_of(config, n, dt or les_step(config), source.tau_p)
    return Case(source, physics, source.forcing(n), stokes)


def _cases(job: Job, variant: Variant, meshes: list[int]) -> list[Case]:
    config = variant.config
    source = origin_of(config).open_source(job, config)
    with job.world.together():
        cases = [case_of(config, source, n)._replace(note=variant.note) for n in meshes]
    return cases


def judging_case(job: Job) -> Case:
    """Collective. The physics and the DNS of `evaluate.dns`, on this run's mesh and step."""
    own = job.config
    with job.world.together():
        source = dns.finished_dns(Path(own.evaluate.dns or ""))
        if (theirs := source.config.flow.dimensions) != own.flow.dimensions:
            raise InputError(
                f"evaluate.dns is a flow in {theirs} dimensions, not {own.flow.dimensions}"
            )
        if 2 * own.evaluate.every % source.field_stride:
            raise InputError(
                f"evaluate.every ({own.evaluate.every}) must be a multiple of the dns.fields_every "
                f"of evaluate.dns ({source.field_stride // 2})"
            )
        check_drag(own.model_copy(update={"particles": source.config.particles}), source.tau_p)
        case = case_of(source.config, source, own.les.n, les_step(own))
    return case


def main_case(job: Job) -> Case:
    """Collective. The case for `les.n` and `particles.stokes`."""
    return _cases(job, Variant(job.config), [job.config.les.n])[0]


def training_cases(job: Job) -> list[Case]:
    """Collective. For each of `train.cases`, each pair from `train.stokes` and `train.meshes`."""
    return [
        case for each in training_variants(job.config) for case in _cases(job, each, each.meshes)
    ]
