"""From a config to its datasets, and to the LES problems that they pose."""

import hashlib
import json
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from hpc_sgs.config.checks import check_drag, les_step
from hpc_sgs.config.loader import load_config
from hpc_sgs.config.schema import Config
from hpc_sgs.errors import InputError
from hpc_sgs.physics import Array, Physics
from hpc_sgs.storage.layout import Layout

if TYPE_CHECKING:
    from hpc_sgs.job.job import Job
    from hpc_sgs.storage.dataset import Dataset


@dataclass(frozen=True)
class Case:
    """An LES on one mesh at one Stokes number, with the DNS that it should match."""

    dataset: "Dataset"
    physics: Physics
    forcing: Array
    stokes: float
    label: str


def recorded_meshes(config: Config) -> tuple[int, ...]:
    return tuple(sorted({config.les.n, *config.les.other_meshes}))


def fingerprint(config: Config) -> str:
    """A name for the settings that decide what the DNS for `particles.stokes` holds.

    Names are kept between releases, so a new setting may count only when it isn't at its default.
    """
    particles = config.particles
    unused = {"stokes"} if particles.tau_p is not None else {"tau_p"}
    deciding = {
        "flow": config.flow.model_dump(),
        "particles": particles.model_dump(exclude=unused),
        "dns": config.dns.model_dump(exclude={"folder", "subdomains"}),
        "les": {"meshes": recorded_meshes(config), "step_ratio": config.les.step_ratio},
    }
    # 6 and 6.0 are one value.
    plain = json.loads(json.dumps(deciding), parse_float=_plain_number)
    return hashlib.sha256(json.dumps(plain, sort_keys=True).encode()).hexdigest()[:16]


def _plain_number(text: str) -> float:
    return int(float(text)) if float(text).is_integer() else float(text)


def _with_stokes(config: Config, stokes: float) -> Config:
    particles = config.particles.model_copy(update={"stokes": stokes, "tau_p": None})
    return config.model_copy(update={"particles": particles})


def dataset_configs(config: Config) -> dict[str, Config]:
    """By fingerprint, a config for each dataset that is needed. The main one is first."""
    if config.tracks.file:
        return {}
    variants = [config, *(_with_stokes(config, stokes) for stokes in config.train.stokes)]
    return {fingerprint(variant): variant for variant in variants}


def dataset_fingerprints(config: Config) -> list[str]:
    return list(dataset_configs(config))


def dataset_folder(config: Config, run_folder: Path) -> Path:
    chosen = config.dns.folder
    return (Path(chosen).expanduser() if chosen else run_folder / "dns") / fingerprint(config)


def dataset_layout(config: Config) -> Layout:
    interval = config.dns.dt * config.les.step_ratio / 2
    return Layout(
        runs=config.dns.runs,
        n_snapshots=round(config.dns.record_time / interval) + 1,
        n_particles=config.particles.count,
        meshes=recorded_meshes(config),
        subgrid=config.dns.subgrid,
        interval=interval,
        length=config.flow.length,
    )


def physics_of(config: Config, n: int, dt: float, tau_p: float) -> Physics:
    return Physics(
        n=n,
        dt=dt,
        tau_p=tau_p,
        mass_loading=config.particles.mass_loading,
        **config.flow.model_dump(exclude={"forcing"}),
    )


def finished_dns(run_folder: Path) -> tuple[Config, "Dataset"]:
    """Another run's settings and its main dataset."""
    from hpc_sgs.storage.dataset import Dataset

    if not (run_folder / "config.yaml").is_file():
        raise InputError(f"{run_folder} is not a run folder: it has no config.yaml")
    config = load_config(run_folder / "config.yaml")
    if config.tracks.file:
        raise InputError(f"{run_folder} was trained from tracks, and has no DNS")
    return config, Dataset(dataset_folder(config, run_folder))


def _case(config: Config, dataset: "Dataset", n: int, dt: float) -> Case:
    given = config.particles
    stokes = given.stokes if given.tau_p is None else given.tau_p * dataset.omega_rms
    physics = physics_of(config, n, dt, dataset.tau_p)
    return Case(dataset, physics, dataset.forcing(n), stokes, f"n={n} St={stokes:.3g}")


def _cases(job: "Job", config: Config, meshes: list[int]) -> list[Case]:
    if config.tracks.file:
        from hpc_sgs.data.tracks.fitting import track_case

        return [track_case(job)]
    from hpc_sgs.storage.dataset import Dataset

    with job.world.together():
        dataset = Dataset(dataset_folder(config, job.folder))
        cases = [_case(config, dataset, n, les_step(config)) for n in meshes]
    return cases


def judging_case(job: "Job") -> Case:
    """Collective. The physics and the DNS of `evaluate.dns`, on this run's mesh and step."""
    own = job.config
    with job.world.together():
        config, dataset = finished_dns(Path(own.evaluate.dns or ""))
        check_drag(own.model_copy(update={"particles": config.particles}), dataset.tau_p)
        case = _case(config, dataset, own.les.n, les_step(own))
    return case


def main_case(job: "Job") -> Case:
    """Collective. The case for `les.n` and `particles.stokes`."""
    return _cases(job, job.config, [job.config.les.n])[0]


def training_cases(job: "Job") -> list[Case]:
    """Collective. A case for each pair from `train.stokes` and `train.meshes`."""
    config = job.config
    variants = [_with_stokes(config, stokes) for stokes in dict.fromkeys(config.train.stokes)]
    meshes = config.train.meshes or [config.les.n]
    return [case for variant in variants or [config] for case in _cases(job, variant, meshes)]
