"""Refusing, before any work, a job that memory or disk can't hold."""

import contextlib
import shutil
import socket
from collections.abc import Collection, Iterator
from pathlib import Path

import numpy as np

from hpc_sgs.config.datasets import dataset_configs, dataset_folder, dataset_layout
from hpc_sgs.config.schema import Config
from hpc_sgs.config.window_memory import check_budget, window_bytes
from hpc_sgs.data.dns.runs import runs_of, uses_petsc
from hpc_sgs.errors import InputError
from hpc_sgs.job.job import Job
from hpc_sgs.job.memory import available_memory
from hpc_sgs.parallel.world import World
from hpc_sgs.storage.layout import INDEX

# Numbers held for each cell and for each particle, counted from the solver's arrays.
_DNS_CELL, _DNS_PARTICLE = 18, 40
_START_CELL, _MULTIGRID_CELL = 10, 40
_LES_CELL, _LES_PARTICLE = 80, 100
_MODELS_WHILE_TUNING = 6
# Two are kept, and a third is being written.
_CHECKPOINTS = 3


def check_fits(job: Job, stages: Collection[str]) -> None:
    """Collective. Raise InputError, with the estimate, if the stages still to do can't fit."""
    config, world = job.config, job.world
    with world.together():
        folders = [dataset_folder(c, job.folder) for c in dataset_configs(config).values()]
        unmade = [folder for folder in folders if "dns" in stages and not (folder / INDEX).exists()]
    unmade = world.broadcast(unmade)
    needs = {}
    if unmade:
        remedy = "Lower dns.n or particles.count, or spread runs and dns.subdomains over more nodes"
        with world.together():
            needs["the DNS", remedy] = dns_memory(config, world)
    if "train" in stages:
        remedy = "Lower train.memory_mb or particles.count, or put fewer ranks on a node"
        needs["training", remedy] = (
            _les_memory(config) + _reference_memory(config) + window_bytes(config)
        )
    if {"evaluate", "tune-noise"} & set(stages):
        remedy = "Lower evaluate.starts, les.n or particles.count, or put fewer ranks on a node"
        models = max(3 + len(config.evaluate.baselines), _MODELS_WHILE_TUNING)
        held = len(world.share(models * config.evaluate.starts))
        needs["evaluation", remedy] = held * _les_memory(config)
    node = socket.gethostname()
    neighbours = [theirs for name, theirs in world.allgather((node, needs)) if name == node]
    with world.together():
        problems = []
        for stage, remedy in needs:
            need, free = sum(theirs[stage, remedy] for theirs in neighbours), available_memory()
            if need > free:
                problems.append(
                    f"{stage} needs about {_size(need)} of memory for the {len(neighbours)} "
                    f"rank(s) on {node}, but {_size(free)} is available. {remedy}."
                )
        if unmade and world.is_root:
            problems += _disk_problems(config, unmade)
        if problems:
            raise InputError("\n".join(problems))
    if "train" in stages:
        check_budget(config)


def dns_memory(config: Config, world: World) -> float:
    """The bytes of this rank's arrays."""
    dns, layout, runs = config.dns, dataset_layout(config), len(runs_of(config, world))
    cells, number = dns.n**2 / dns.subdomains, np.dtype(dns.precision).itemsize
    run = (_DNS_CELL * cells + _DNS_PARTICLE * layout.n_particles) * number
    if uses_petsc(config) and dns.pressure_solver == "multigrid":
        run += _MULTIGRID_CELL * cells * 8
    run += layout.segment_length * layout.snapshot_bytes
    return runs * run + _START_CELL * cells * 8 if runs else 0


def _les_memory(config: Config) -> float:
    n = max([config.les.n, *config.train.meshes])
    return 8 * (_LES_CELL * n**2 + _LES_PARTICLE * config.particles.count)


def _reference_memory(config: Config) -> float:
    """The snapshots that one window may read."""
    return (2 * config.train.steps + 1) * dataset_layout(config).snapshot_bytes


def dataset_bytes(config: Config) -> float:
    """The most that a dataset takes on disk, which is while its checkpoints exist."""
    layout = dataset_layout(config)
    checkpoint = 8 * (config.dns.n**2 + 4 * layout.n_particles)
    checkpoint += layout.segment_length * layout.snapshot_bytes
    return layout.runs * (layout.n_snapshots * layout.snapshot_bytes + _CHECKPOINTS * checkpoint)


def _disk_problems(config: Config, folders: list[Path]) -> Iterator[str]:
    need = len(folders) * dataset_bytes(config)
    for path in (path for folder in folders for path in folder.glob("*/*.h5")):
        with contextlib.suppress(FileNotFoundError):  # another job may be at work there
            need -= path.stat().st_size
    place = next(parent for parent in folders[0].absolute().parents if parent.exists())
    if need > (free := shutil.disk_usage(place).free):
        yield (
            f"the DNS needs about {_size(need)} of disk in {place}, but {_size(free)} is free. "
            "Lower dns.record_time, dns.runs or particles.count, or set dns.folder."
        )


def _size(count: float) -> str:
    for unit in ("bytes", "kB", "MB", "GB", "TB"):
        if count < 999.5 or unit == "TB":
            break
        count /= 1000
    return f"{count:.3g} {unit}"
