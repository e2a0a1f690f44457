"""Benchmarks of whole processes: their start, their memory and their ranks."""

import importlib.util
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

from hpc_sgs.bench.timing import Figures, best_seconds
from hpc_sgs.config.work import window_work
from hpc_sgs.errors import SgsError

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


def ranks() -> Named:
    with tempfile.TemporaryDirectory() as folder:
        _work("stages", settings=_settings(folder), names=["dns"])
        yield "training on 2 ranks", _work("training_ranks", 2, settings=_settings(folder))
    if importlib.util.find_spec("petsc4py"):
        yield "1024x1024 DNS on 2 ranks", _work("decomposed_dns", 2)


def _over(base: Figures, figures: Figures, work: float) -> Figures:
    return figures | {"work_ratio": work, "time_ratio": figures["seconds"] / base["seconds"]}


def growth() -> Named:
    _work("window", steps=1)  # so that no measured process has to compile
    base = _work("window")
    yield "window", base
    larger: tuple[tuple[str, dict[str, Any], float], ...] = (
        ("10 times the particles", {"particles": 20000}, window_work(32, 20000)),
        ("10 times the steps", {"steps": 400}, 10),
        ("96x96 LES", {"n": 96}, window_work(96, 2000)),
        ("64x64 at the same seeding", {"n": 64, "particles": 8000}, window_work(64, 8000)),
        ("128x128 at the same seeding", {"n": 128, "particles": 32000}, window_work(128, 32000)),
    )
    for name, sizes, work in larger:
        yield name, _over(base, _work("window", **sizes), work)
    with tempfile.TemporaryDirectory() as folder:
        trained = []
        for record_time in (10, 100):
            settings = _settings(folder, record_time, batch=4)
            _work("stages", settings=settings, names=["dns"])
            trained.append(_work("stages", settings=settings, names=["train"]))
        yield "training iteration", trained[0]
        yield "10 times the dataset", _over(trained[0], trained[1], work=1)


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
