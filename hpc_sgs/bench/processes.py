"""Benchmarks of whole processes: their start, their memory and their ranks."""

import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from hpc_sgs.bench.problems import PROBLEMS
from hpc_sgs.bench.timing import Figures, best_seconds
from hpc_sgs.errors import SgsError
from hpc_sgs.geometry import mesh_name

Named = Iterator[tuple[str, Figures]]


def _run(*command: str, ranks: int = 1, cache: str | None = None) -> str:
    launcher = []
    if ranks > 1:
        mpirun = shutil.which("mpirun", path=Path(sys.executable).parent) or shutil.which("mpirun")
        launcher = [mpirun or "mpirun", "-n", str(ranks)]
    variables = dict(os.environ) | ({"HPC_SGS_CACHE": cache} if cache else {})
    done = subprocess.run(
        [*launcher, sys.executable, "-m", *command], env=variables, capture_output=True, text=True
    )
    if done.returncode:
        raise SgsError(f"a benchmark's process failed:\n{done.stderr.strip()}")
    return done.stdout


def _work(task: str, ranks: int = 1, cache: str | None = None, **arguments: Any) -> Figures:
    worker = "hpc_sgs.bench.worker"
    output = _run(worker, task, json.dumps(arguments), ranks=ranks, cache=cache)
    return json.loads(output.splitlines()[-1])


def _settings(folder: str, record_time: float = 5, **train: Any) -> dict[str, Any]:
    """The paper's LES and training, on a DNS too coarse to cost much."""
    short = {"min_time": 1, "max_time": 1}
    dns = {"n": 64, "dt": 7.08e-3, "runs": 2, "record_time": record_time, "folder": folder}
    return {
        "flow": {"hyperviscosity": 0.3},
        "particles": {"tau_p": 0.07},
        "dns": dns | {"flow_spin_up": short, "particle_spin_up": short},
        "les": {"step_ratio": 4},
        "train": {"batch": 8, "iterations": 3} | train,
    }


def training_ranks() -> Named:
    with tempfile.TemporaryDirectory() as folder:
        _work("stages", settings=_settings(folder), names=["dns"])
        yield "training on 2 ranks", _work("training_ranks", 2, settings=_settings(folder))


def dns_ranks(flow: int | str, precision: str) -> Named:
    name = f"{mesh_name(PROBLEMS[flow].shared_dns['dns.n'], 2 if flow == 2 else 3)} DNS on 2 ranks"
    yield name, _work("decomposed_dns", 2, flow=flow, precision=precision)
    for name in ("LES step", "LES step with its gradient") if PROBLEMS[flow].large_les else ():
        given: Any = {"flow": flow, "precision": precision, "gradient": "gradient" in name}
        one, two = (_work("shared_les", ranks, **given) for ranks in (1, 2))
        shares = {"speed_up": one["seconds"] / two["seconds"]}
        shares["memory_ratio"] = two["megabytes"] / one["megabytes"]
        yield f"96x96x96 {name} on 2 ranks", two | shares


def _over(base: Figures, figures: Figures, work: float) -> Figures:
    return figures | {"work_ratio": work, "time_ratio": figures["seconds"] / base["seconds"]}


def growth(flow: int | str, precision: str) -> Named:
    common: dict[str, Any] = {"flow": flow, "precision": precision}
    _work("window", steps=1, **common)  # so that no measured process compiles
    base = _work("window", **common)
    yield "window", base
    for name, (sizes, work) in PROBLEMS[flow].larger.items():
        yield name, _over(base, _work("window", **common, **sizes), work)


def dataset_growth() -> Named:
    with tempfile.TemporaryDirectory() as folder:
        trained = []
        for record_time in (10, 100):
            settings = _settings(folder, record_time, batch=4)
            _work("stages", settings=settings, names=["dns"])
            trained.append(_work("stages", settings=settings, names=["train"]))
        yield "training iteration", trained[0]
        yield "10 times the dataset", _over(trained[0], trained[1], work=1)


def recording() -> Named:
    from hpc_sgs.bench.campaign import recording_actions
    from hpc_sgs.parallel.world import World

    with tempfile.TemporaryDirectory() as folder:
        alone, recorded = best_seconds(*recording_actions(World.current(), Path(folder)), repeats=6)
    yield "recording", {"added_share": recorded / alone - 1}


def startup() -> Named:
    yield "--help", {"seconds": best_seconds(lambda: _run("hpc_sgs", "--help"))[0]}
    with tempfile.TemporaryDirectory() as folder, tempfile.TemporaryDirectory() as cache:
        settings = _settings(folder, 1.2, batch=1, iterations=1)
        start = time.perf_counter()
        cold = _work("stages", cache=cache, settings=settings, names=["dns", "train"])
        yield "cold start", cold | {"seconds": time.perf_counter() - start}
        settings["train"] |= {"steps": 1}
        [seconds] = best_seconds(
            lambda: _work("stages", cache=cache, settings=settings, names=["train"]), repeats=3
        )
        yield "cached start", {"seconds": seconds}


def tracks() -> Named:
    with tempfile.TemporaryDirectory() as folder:
        yield "import of 10 million rows", _work("imported_tracks", folder=folder, rows=10**7)
