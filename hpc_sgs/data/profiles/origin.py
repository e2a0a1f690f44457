"""A table of profiles as reference data, and the functions through which the stages reach it."""

from pathlib import Path

import numpy as np

from hpc_sgs.config.channel import wall_units
from hpc_sgs.config.meshes import grid_of
from hpc_sgs.config.schema import Config
from hpc_sgs.config.species import channel_tau_p, particle_count
from hpc_sgs.data.profiles.rules import table_of
from hpc_sgs.data.source import Judge, Source
from hpc_sgs.grid import PerAxis
from hpc_sgs.job.job import Job
from hpc_sgs.physics import Array
from hpc_sgs.statistics.wall_profiles import WallProfiles
from hpc_sgs.storage.digests import digest


class Table(Source):
    """It has targets and no starts, and its one run both trains and judges."""

    starts, n_snapshots = "random starts", 0

    def __init__(self, config: Config) -> None:
        table, units = table_of(config.profiles.file), wall_units(config)
        self.config, self._mark = config, digest(table.arrays())
        self._profiles = table.scaled_to(units.half_height, units.viscosity)
        self.name, self.n_particles = f"profiles-{self._mark}", particle_count(config)
        self.tau_p, self.omega_rms = channel_tau_p(config), 1 / units.time
        self.judge = Judge(
            name="table",
            sees=frozenset({"flow", "particles"} if table.species else {"flow"}),
            extent=f"the profiles at Re_tau = {table.re_tau:.0f}",
            remedy="A longer evaluate.time gives more.",
            overlap="the closure was trained on the table that tests it",
        )

    def profiles(self, run: int) -> WallProfiles:
        return self._profiles

    def marks(self, run: int) -> list[str]:
        return [self._mark]

    def forcing(self, n: PerAxis) -> Array:
        return np.zeros((3, *grid_of(self.config, n).shape))


def prepare(job: Job) -> None:
    job.progress.say("no DNS is needed: profiles.file takes its place")


def check(config: Config) -> None:
    Table(config)


def open_source(job: Job, config: Config) -> Source:
    with job.world.together():
        source = Table(config)
    return source


def reference(config: Config, folder: Path) -> Source:
    return Table(config)


def preview(config: Config, n: PerAxis) -> Source:
    return Table(config)


def les_forcing(config: Config) -> Array:
    return np.zeros((3, *grid_of(config).shape))
