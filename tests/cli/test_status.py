"""`hpc-sgs status`. Each command that it advises is tried."""

import json
import os
import re
import shlex
import shutil
import socket
import time
import types
from pathlib import Path

import numpy as np
import pytest

from hpc_sgs.cli.main import main
from hpc_sgs.config.loader import load_config
from hpc_sgs.errors import Stopped
from hpc_sgs.job import monitor
from hpc_sgs.job.job import Job, Silent, open_job
from hpc_sgs.parallel.world import World
from hpc_sgs.storage.lock import is_locked

STORED = Path(__file__).parents[1] / "stored" / "v1"


@pytest.fixture
def status(capsys):
    def files_in(folder):
        return {path: path.stat().st_mtime_ns for path in [folder, *folder.rglob("*")]}

    def status(folder):
        capsys.readouterr()
        before = files_in(folder)
        assert main(["status", folder]) == 0, capsys.readouterr().err
        assert files_in(folder) == before
        return re.sub(" +", " ", capsys.readouterr().out)

    return status


@pytest.fixture
def follow(monkeypatch):
    def follow(text):
        move, _, command = text.splitlines()[-1].rpartition(" && ")
        with monkeypatch.context() as patch:
            patch.chdir(shlex.split(move)[1] if move else ".")
            assert main(shlex.split(command)[1:]) == 0

    return follow


@pytest.fixture
def stop_in(monkeypatch):
    """Runs a command until a stage has its first checkpoint."""

    def stop_in(stage, command):
        def stop(job, save):
            save()
            if any(job.folder.rglob(f"{stage}-*.h5")):
                raise Stopped("stopped")

        with monkeypatch.context() as patch:
            patch.setattr(Job, "pause_point", stop)
            assert main(command) == 75

    return stop_in


@pytest.fixture(autouse=True)
def _plain_report(monkeypatch):
    """Figures take seconds."""

    def report(job):
        (job.folder / "report.html").write_text("")

    monkeypatch.setattr("hpc_sgs.reporting.report.report", report)


def edit_record(folder, **changes):
    path = folder / ".progress.json"
    path.write_text(json.dumps(json.loads(path.read_text()) | changes))


def test_a_run_from_its_first_stop_to_its_end(
    smoke_config, status, follow, stop_in, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    out = tmp_path / os.fsdecode(b"it's a r\xc3\xbcn")
    command = ["run", smoke_config, "--out", out.name, "--set", "dns.folder=shared"]
    assert main([*command, "--max-time", "0.001"]) == 75
    monkeypatch.chdir("/")
    text = status(out)
    assert re.search(r"was stopped on .*, at DNS flow spin-up", text)
    assert "DNS begun saved during the flow spin-up\ntraining to do" in text
    with monkeypatch.context() as patch:
        patch.chdir(tmp_path)
        stop_in("train", command)
    text = status(out)
    assert f"DNS done {tmp_path / 'shared'}" in text
    assert "training begun 1 of 6 iterations saved" in text
    assert re.search(
        r"Time left: \d+ s for training, at its last rate, and then an estimated", text
    )
    follow(text)
    text = status(out)
    assert "is finished" in text
    assert "Continue" not in text

    monkeypatch.chdir(tmp_path)
    stop_in("evaluate", [*command, "--set", "evaluate.time=3"])
    assert "evaluation begun saved at step 32\nreport to do" in status(out)
    assert main(command) == 0
    assert "is finished" in status(out)
    assert main(["train", *command[1:], "--set", "train.iterations=7"]) == 0
    text = status(out)
    assert "training done 7 iterations\nevaluation " in text
    assert "is unfinished" in text


def test_a_running_job_shows_its_rate(smoke_config, status, tmp_path, monkeypatch):
    clock = types.SimpleNamespace(now=0.0, time=time.time)
    clock.monotonic = lambda: clock.now
    monkeypatch.setattr(monitor, "time", clock)
    monkeypatch.setattr(monitor, "SECONDS_BETWEEN_RECORDS", 1e3)
    monkeypatch.setenv("HPC_SGS_STALL_SECONDS", "1e4")
    opened = open_job(load_config(smoke_config), tmp_path, World.current(), Silent())
    with opened as job, job.progress.task("DNS recording", 103) as advance:
        for clock.now in (500, 560, 620):  # the first step compiles
            advance(note="k_u 3e-07")
        monitor.write_activity(tmp_path, job.progress._activity)
        text = status(tmp_path)
        assert is_locked(tmp_path)
    assert f"is running: process {os.getpid()} on {socket.gethostname()}" in text
    assert "Now: DNS recording: 3/103, 1.7 h left, k_u 3e-07" in text


def test_killed_failed_and_out_of_sight(smoke_config, status, tmp_path):
    assert main(["dns", smoke_config, "--out", tmp_path, "--set", "dns.start.energy=1e9"]) == 1
    assert re.search("failed on .*\nThe error was: .*CFL", status(tmp_path))
    edit_record(tmp_path, state="running")
    assert "was killed" in status(tmp_path)
    edit_record(tmp_path, host="node7")
    assert "Its lock can't be seen from this host" in status(tmp_path)
    edit_record(tmp_path, written=time.time() - 3600)
    assert "was killed" in status(tmp_path)
    (tmp_path / ".progress.json").write_text("{")
    assert "is unfinished" in status(tmp_path)


def test_folders_of_the_first_release(status, tmp_path):
    assert "DNS begun 8 of 11 snapshots saved" in status(STORED / "serial" / "stopped")
    assert "training begun 3 of 5 iterations saved" in status(STORED / "runs" / "stopped")
    assert "5 iterations\nevaluation done" in status(STORED / "runs" / "finished")


def test_a_job_that_keeps_no_record_is_timed_by_its_checkpoints(
    smoke_config, smoke_data, status, tmp_path
):
    config = load_config(smoke_config, ["train.iterations=130", f"dns.folder={smoke_data}"])
    with open_job(config, tmp_path, World.current(), Silent()) as job:
        for number, done in enumerate((10, 30), 1):
            job.checkpoints("train").save({"done": np.array([done, 0])})
            moment = time.time() + 600 * number
            os.utime(tmp_path / "checkpoints" / f"train-{number:06d}.h5", (moment, moment))
        assert "Time left: 50 min for training" in status(tmp_path)


@pytest.mark.parametrize("is_recorded", [True, False])
def test_a_prediction(smoke_run, status, follow, stop_in, tmp_path, is_recorded):
    settings = ["evaluate={time: 3, discard_time: 0, starts: 1}", "particles.count=50"]
    command = ["predict", smoke_run / "model.h5", "--out", tmp_path / "first", "--max-time=1h"]
    stop_in("*", [*command, *(f"--set={each}" for each in settings)])
    out = shutil.move(tmp_path / "first", tmp_path / "moved")
    if not is_recorded:
        (out / ".progress.json").unlink()
    before, text = (out / "config.yaml").read_text(), status(out)
    assert text.startswith("The prediction in")
    assert "simulation begun" in text
    follow(text)
    assert "is finished" in status(out)
    assert (out / "config.yaml").read_text() == before
    assert not (out / "earlier").exists()  # where a prediction that starts anew puts the old one


def test_a_sweep(smoke_config, smoke_data, status, follow, stop_in, tmp_path, capsys):
    path, out = tmp_path / "sweep.yaml", tmp_path / "out"
    settings = {"dns.folder": str(smoke_data), "train.iterations": 2}
    path.write_text(json.dumps({"base": str(smoke_config), "set": settings, "repeats": 2}))
    stop_in("train", ["sweep", "run", path, "--out", out])
    text = status(out)
    assert "stopped at a checkpoint, training: 1/2" in text
    assert "1 pending, 1 stopped\nTime left: about" in text
    assert main(["sweep", "status", "--out", out]) == 0
    assert re.sub(" +", " ", capsys.readouterr().out) == text
    assert status(out / "tasks" / "base-r0").splitlines()[-1] == text.splitlines()[-1]
    follow(text)
    text = status(out)
    assert "2 done" in text
    follow(text)
    assert (out / "summary.csv").exists()


def test_slurm_is_asked_and_may_fail(status, tmp_path, monkeypatch):
    (logs := tmp_path / "run" / "logs").mkdir(parents=True)
    squeue = tmp_path / "squeue"
    squeue.write_text(f"#!/bin/sh\necho '7 PENDING {logs}/dns.log  '; echo '8 RUNNING /other.log'")
    squeue.chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path))
    assert status(logs.parent).splitlines()[1:] == [
        f"SLURM job 7 is pending; its log is {logs}/dns.log"
    ]
    squeue.write_text("#!/bin/sh\necho no controller >&2; exit 1")
    assert "SLURM could not be used: no controller" in status(logs.parent)


def test_other_folders_are_refused(smoke_data, tmp_path, capsys):
    assert main(["status", tmp_path / "none"]) == main(["status", smoke_data.parent]) == 2
    missing, parent = capsys.readouterr().err.splitlines()
    assert missing.endswith("does not exist")
    assert parent.endswith(f"Try {smoke_data.parent / 'run'}.")
