"""Our own DNS as trusted data."""

from pathlib import Path

from hpc_sgs.config.datasets import dataset_folder
from hpc_sgs.config.derived import carried_stokes, source_kind
from hpc_sgs.config.effects import starts_at_random
from hpc_sgs.config.loader import build_config, file_settings
from hpc_sgs.config.schema import Config
from hpc_sgs.data.dns.campaign import run_dns
from hpc_sgs.data.dns.channel_record import run_profiles
from hpc_sgs.data.dns.kinship import began_as_a_training_run
from hpc_sgs.data.dns.preview import ShortDns
from hpc_sgs.data.dns.runs import steady_force
from hpc_sgs.data.source import Judge, Source
from hpc_sgs.errors import InputError
from hpc_sgs.job.job import Job
from hpc_sgs.physics import Array
from hpc_sgs.statistics.wall_profiles import WallProfiles
from hpc_sgs.storage import files
from hpc_sgs.storage.dataset import Dataset
from hpc_sgs.storage.digests import digest
from hpc_sgs.storage.layout import INDEX

prepare, preview = run_dns, ShortDns


class DnsSource(Dataset, Source):
    is_record, starts = True, "held-out starts"
    # Version 0.2 would take a DNS with other marks under the usual name as unseen.
    marks_attribute = "trained_dns_runs"

    def __init__(self, config: Config, run_folder: Path) -> None:
        species = carried_stokes(config).index(config.particles.stokes)
        super().__init__(dataset_folder(config, run_folder), species)
        self.config, self.name = config, self.folder.name + f"-{species}" * bool(species)
        if self.layout.one_cloud or self.layout.has_walls:  # as `physics_of` takes it
            self.tau_p = config.particles.tau_p or config.particles.stokes / self.omega_rms
        other = "with another dns.seed" if starts_at_random(config) else "of another flow"
        self.judge = Judge(
            name="DNS" if config.flow.walls else "filtered DNS",
            sees=frozenset({"flow", "particles", "time"}),
            extent=f"{len(self.held_out_runs)} held-out run{'s' * (len(self.held_out_runs) != 1)}",
            remedy="A longer dns.record_time, in a new --out, gives more.",
            overlap="run {runs} of the reference DNS began from the same state as a run that the "
            f"closure was trained on. Test it on a DNS {other}",
        )

    def profiles(self, run: int) -> WallProfiles | None:
        return run_profiles(self, self.config, run) if self.layout.has_walls else None

    def marks(self, run: int) -> list[str]:
        """Of the spin-up's first steps, which no later setting changes, and of the first fields."""
        path = self.folder / INDEX
        with files.open_checked(path, "dataset") as file, files.reading(path):
            first_steps = file[f"flow_spin_up/run{run}"][:2]
        fields = [self.read("u", run, slice(1), n) for n in self.meshes]
        # Random starts of one spectrum share their first row, and so do not tell runs apart.
        return [digest(each) for each in [first_steps] * (len(first_steps) > 1) + fields]

    def served_training(self, run: int, trained: Config, has_marks: bool) -> bool:
        # Earlier models have no marks of their DNS, and other subdomains change a run's last bits.
        return began_as_a_training_run(self.config, run, trained)


reference = DnsSource


def open_source(job: Job, config: Config) -> Source:
    with job.world.together():
        source = DnsSource(config, job.folder)
    return source


def run_config(run_folder: Path) -> Config:
    if not (run_folder / "config.yaml").is_file():
        raise InputError(f"{run_folder} is not a run folder: it has no config.yaml")
    return build_config(file_settings(run_folder / "config.yaml"), trains=False)


def finished_dns(run_folder: Path) -> DnsSource:
    """Another run's main dataset."""
    config = run_config(run_folder)
    if (kind := source_kind(config)) != "dns":
        raise InputError(f"{run_folder} was trained from {kind}, and has no DNS")
    return DnsSource(config, run_folder)


def check(config: Config) -> None:
    """A DNS has no input file."""


def les_forcing(config: Config) -> Array:
    return steady_force(config, config.les.n)
