"""Refusing, before any work, a job that memory or disk can't hold."""

import contextlib
import shutil
import socket
from collections.abc import Collection, Iterator
from pathlib import Path

from hpc_sgs.config.datasets import dataset_configs, dataset_folder
from hpc_sgs.config.schema import Config
from hpc_sgs.config.sizes import (
    dataset_bytes,
    dns_bytes,
    evaluation_bytes,
    readable_size,
    training_bytes,
)
from hpc_sgs.config.window_memory import check_budget
from hpc_sgs.data.dns.runs import runs_of
from hpc_sgs.errors import InputError
from hpc_sgs.job.job import Job
from hpc_sgs.job.memory import available_memory
from hpc_sgs.storage.layout import INDEX


def check_fits(job: Job, stages: Collection[str]) -> None:
    """Collective. Raise InputError, with the estimate, if the stages still to do can't fit."""
    config, world = job.config, job.world
    with world.together():
        folders = {dataset_folder(c, job.folder): c for c in dataset_configs(config).values()}
        unmade = {k: c for k, c in folders.items() if "dns" in stages and not (k / INDEX).exists()}
    unmade = world.broadcast(unmade)
    needs = {}
    if unmade:
        remedy = "Lower dns.n or particles.count, or spread runs and dns.subdomains over more nodes"
        with world.together():
            needs["the DNS", remedy] = max(
                dns_bytes(c, len(runs_of(c, world))) for c in unmade.values()
            )
    if "train" in stages:
        remedy = "Lower train.memory_mb or particles.count, or put fewer ranks on a node"
        needs["training", remedy] = training_bytes(config)
    if {"evaluate", "tune-noise"} & set(stages):
        remedy = "Lower evaluate.starts, les.n or particles.count, or put fewer ranks on a node"
        needs["evaluation", remedy] = evaluation_bytes(config, world.size)
    node = socket.gethostname()
    neighbours = [theirs for name, theirs in world.allgather((node, needs)) if name == node]
    with world.together():
        problems = []
        for stage, remedy in needs:
            need, free = sum(theirs[stage, remedy] for theirs in neighbours), available_memory()
            if need > free:
                problems.append(
                    f"{stage} needs about {readable_size(need)} of memory for the "
                    f"{len(neighbours)} rank(s) on {node}, but {readable_size(free)} is available. "
                    f"{remedy}."
                )
        if unmade and world.is_root:
            problems += _disk_problems(unmade)
        if problems:
            raise InputError("\n".join(problems))
    if "train" in stages:
        check_budget(config)


def _disk_problems(folders: dict[Path, Config]) -> Iterator[str]:
    need = sum(map(dataset_bytes, folders.values()))
    for path in (path for folder in folders for path in folder.glob("*/*.h5")):
        with contextlib.suppress(FileNotFoundError):  # another job may be at work there
            need -= path.stat().st_size
    place = next(parent for parent in next(iter(folders)).absolute().parents if parent.exists())
    if need > (free := shutil.disk_usage(place).free):
        yield (
            f"the DNS needs about {readable_size(need)} of disk in {place}, but "
            f"{readable_size(free)} is free. Lower dns.record_time, dns.runs or particles.count, "
            "raise dns.fields_every, or set dns.folder."
        )
