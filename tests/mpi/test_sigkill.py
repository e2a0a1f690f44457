"""A run killed at random moments, on changing rank counts, ends exactly as an unbroken one.

HPC_SGS_KILLS sets the number of kills; 20 is the full test. HPC_SGS_KILL_SEED picks other moments.
"""

import contextlib
import os
import random
import subprocess
import sys
import time

import h5py
import numpy as np
import psutil

from hpc_sgs.cli.main import main

KILLS = int(os.environ.get("HPC_SGS_KILLS", 3))
SETTINGS = [
    "dns.runs=2",
    "dns.record_time=5.4",
    "train.iterations=6",
    "train.chains={iterations: 30, count: 3, steps: 2}",
]
# With a checkpoint at every pause, their numbers tell how far the job is. Some are left at the
# end of training, so that the last kill can't come too late.
MOMENTS = {"dns": range(1, 68), "train": range(2, 15)}


def reached(folder, stage, number):
    def newest(pattern):
        return max((int(path.stem[-6:]) for path in folder.glob(pattern)), default=0)

    if stage == "dns" and any(folder.glob("dns/*/dataset.h5")):
        return True
    return newest(f"{'dns/*/' if stage == 'dns' else ''}checkpoints/{stage}-*.h5") >= number


def drafts(folder):
    patterns = ("checkpoints", "dns/*", "dns/*/checkpoints", "dns/*/segments")
    return {path for pattern in patterns for path in folder.glob(f"{pattern}/.*.draft.*")}


def kill_at(command, folder, stage, number, delay):
    """Kill a job's processes during the write that follows a checkpoint, or `delay` after it.

    Gives whether a file was left half written.
    """
    log, old, deadline = folder.with_name("log"), drafts(folder), time.monotonic() + 240
    with log.open("a") as output:
        job = psutil.Popen(command, env=dict(os.environ), stdout=output, stderr=subprocess.STDOUT)

    def wait_for(condition):
        while not condition():
            assert job.poll() is None, log.read_text()
            assert time.monotonic() < deadline, log.read_text()
            time.sleep(0.001)

    children = []
    try:
        wait_for(lambda: drafts(folder) - old)
        children = job.children(recursive=True)
        if stage == "segment":
            wait_for(lambda: any(folder.glob("dns/*/segments/*.h5")))
        else:
            wait_for(lambda: reached(folder, stage, number) and drafts(folder) - old)
        if delay:
            wait_for(lambda: not drafts(folder) - old)
            time.sleep(delay)
    finally:
        with contextlib.suppress(psutil.NoSuchProcess):
            children = children or job.children(recursive=True)
        for process in (*children, job):
            with contextlib.suppress(psutil.NoSuchProcess):
                process.kill()
        job.wait()
    return bool(drafts(folder) - old)


def contents(path):
    found = {}
    with h5py.File(path) as file:
        file.visititems(lambda k, v: found.update({k: v[...]} if hasattr(v, "dtype") else {}))
    assert all(np.isfinite(values).all() for values in found.values())
    return {name: values.tobytes() for name, values in found.items()}


def test_dataset_and_weights_survive_sigkill(launcher, smoke_config, tmp_path):
    def arguments(command, name, *more):
        settings = [f"--set={setting}" for setting in (*SETTINGS, *more)]
        return [command, str(smoke_config), "--out", str(tmp_path / name), *settings]

    folder, draws = tmp_path / "killed", random.Random(os.environ.get("HPC_SGS_KILL_SEED", "0"))
    in_dns = sorted(draws.sample(MOMENTS["dns"], KILLS - 1 - KILLS // 2))
    in_training = sorted(draws.choices(MOMENTS["train"], k=KILLS // 2))
    plan = [*(("dns", k) for k in in_dns), ("segment", 0), *(("train", k) for k in in_training)]
    run, torn, ranks = arguments("run", "killed", "job.checkpoint_seconds=0"), 0, 0
    for turn, (stage, number) in enumerate(plan):
        ranks = draws.choice([count for count in (1, 2, 3) if count != ranks])
        command = [launcher, "-n", str(ranks), sys.executable, "-m", "hpc_sgs", *run]
        # Every other kill lands in a write, and the rest a random time after one.
        delay = 0 if turn % 2 == 0 or stage == "segment" else draws.uniform(0.001, 0.01)
        torn += kill_at(command, folder, stage, number, delay)
    print(f"{torn} of {KILLS} kills left a file half written")
    assert torn or KILLS < 10

    for name in ("killed", "unbroken"):
        assert main(arguments("dns", name)) == main(arguments("train", name)) == 0
    assert "damaged" not in (tmp_path / "log").read_text()
    assert not drafts(folder)
    for pattern in ("dns/*/dataset.h5", "model.h5"):
        found, expected = (next(tmp_path.glob(f"{k}/{pattern}")) for k in ("killed", "unbroken"))
        assert contents(found) == contents(expected)
    assert (folder / "history.csv").read_text() == (tmp_path / "unbroken/history.csv").read_text()


def test_the_same_in_three_dimensions(launcher, smoke_3d_config, smoke_3d_run, tmp_path):
    folder = tmp_path / "killed"
    run = ["run", str(smoke_3d_config), "--out", str(folder), "--set=job.checkpoint_seconds=0"]
    for ranks, moment in ((2, ("dns", 10)), (3, ("train", 4))):
        kill_at(
            [launcher, "-n", str(ranks), sys.executable, "-m", "hpc_sgs", *run], folder, *moment, 0
        )
    assert main(["train", *run[1:]]) == 0
    for pattern in ("dns/*/dataset.h5", "model.h5"):
        assert contents(next(folder.glob(pattern))) == contents(next(smoke_3d_run.glob(pattern)))
