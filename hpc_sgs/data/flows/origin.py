"""The functions through which the stages reach an imported flow."""

from pathlib import Path

from hpc_sgs.config.schema import Config
from hpc_sgs.data.flows.forcing import steady_force
from hpc_sgs.data.flows.imported import ImportedFlow
from hpc_sgs.data.flows.imported_channel import ImportedChannel
from hpc_sgs.data.source import Source
from hpc_sgs.errors import InputError
from hpc_sgs.grid import PerAxis
from hpc_sgs.job.job import Job
from hpc_sgs.parallel.root import on_root
from hpc_sgs.physics import Array


def _source(config: Config) -> Source:
    return (ImportedChannel if config.flow.walls else ImportedFlow)(config)


def prepare(job: Job) -> None:
    on_root(job.world, check, job.config)
    job.progress.say("no DNS is needed: flows.folder takes its place")


def check(config: Config) -> None:
    source, starts = _source(config), config.evaluate.starts
    for n in (config.les.n, *config.train.meshes):
        source.forcing(n)
    if not config.evaluate.dns and starts > (held_out := len(source.stored(1))):
        raise InputError(
            f"evaluate.starts is {starts}, but only {held_out} snapshot(s) are held out. "
            "Lower it, or raise flows.held_out."
        )


def open_source(job: Job, config: Config) -> Source:
    with job.world.together():
        source = _source(config)
    return source


def reference(config: Config, folder: Path) -> Source:
    return _source(config)


def preview(config: Config, n: PerAxis) -> Source:
    return _source(config)


def les_forcing(config: Config) -> Array:
    return steady_force(config, config.les.n)
