"""Refusing, before any work, a job that memory or disk can't hold."""

import contextlib
import shutil
import socket
from collections.abc import Collection, Iterator
from pathlib import Path

from hpc_sgs.closures.table import CLASSICAL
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
from hpc_sgs.job.memory import available_memory, memory_of_a_process
from hpc_sgs.storage.layout import INDEX

# Address space for the kernels and the libraries that a stage loads when it first needs them.
_STILL_TO_LOAD = 2e8


def check_fits(job: Job, stages: Collection[str]) -> None:
    """Collective. Raise InputError, with the estimate, if the stages still to do can't fit."""
    config, world, teams = job.config, job.world, 1
    if {*stages} - {"dns"}:  # so that too few ranks for les.subdomains are refused before the DNS
        teams = job.teams.size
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
        remedy = (
            "Lower train.memory_mb, train.batch, train.chains.count or particles.count, or put "
            "fewer ranks on a node"
        )
        needs["training", remedy] = training_bytes(config, teams)
    tunes = "train" in stages and config.closure.kind in CLASSICAL
    if tunes or {"evaluate", "tune-noise", "predict"} & set(stages):
        remedy = (
            "Lower evaluate.starts, evaluate.time, les.n or particles.count, or put fewer ranks on "
            "a node"
        )
        # A prediction runs only its closure and no model.
        needs["evaluation", remedy] = evaluation_bytes(config, teams, 2 * ("predict" in stages))
    node = socket.gethostname()
    neighbours = [theirs for name, theirs in world.allgather((node, needs)) if name == node]
    with world.together():
        problems, ranks = [], "1 rank" if len(neighbours) == 1 else f"{len(neighbours)} ranks"
        for stage, remedy in needs:
            need = sum(theirs[stage, remedy] for theirs in neighbours)
            mine, allowed = needs[stage, remedy] + _STILL_TO_LOAD, memory_of_a_process()
            if mine > allowed:
                problems.append(
                    f"{stage} needs about {readable_size(mine)} more memory in one rank on {node}, "
                    f"but `ulimit -v` or `ulimit -d` leaves it {readable_size(allowed)}. "
                    f"{remedy}, or raise that limit."
                )
            elif need > (free := available_memory(ranks=len(neighbours))):
                problems.append(
                    f"{stage} needs about {readable_size(need)} of memory for "
                    f"{ranks} on {node}, but {readable_size(free)} is available. "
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
