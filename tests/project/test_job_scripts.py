"""The scripts in jobs/ against stand-ins for SLURM. tests/cluster runs them under the real one."""

import json
import os
import sys
from pathlib import Path

import pytest

from hpc_sgs.cli.main import main

ROOT = Path(__file__).parents[2]
AWKWARD = """my "run's" $HOME `id` 100%j; *"""
RECORDER = f"""#!{sys.executable} -S
import json, os, sys
with open(os.environ["CALLS"], "a+") as calls:
    print(json.dumps([os.path.basename(sys.argv[0]), *sys.argv[1:]]), file=calls)
    calls.seek(0)
    print(f"{{len(calls.readlines())}};cluster")
"""


class Site:
    """A working folder after `hpc-sgs init`, with commands that note how they were called."""

    def __init__(self, root, monkeypatch):
        self.bin, self._calls = root / "bin", root / "calls"
        self.bin.mkdir()
        self._calls.touch()
        monkeypatch.setenv("PATH", f"{self.bin}:{Path(sys.executable).parent}:{os.environ['PATH']}")
        monkeypatch.setenv("CALLS", str(self._calls))
        monkeypatch.chdir(root)
        assert main(["init"]) == 0
        for name in ("sbatch", "scontrol", "scancel"):
            self.install(name, RECORDER)
        self.install("squeue", "#!/bin/sh\n")

    def install(self, name, text):
        (self.bin / name).write_text(text)
        (self.bin / name).chmod(0o755)

    @property
    def calls(self):
        return [json.loads(line) for line in self._calls.read_text().splitlines()]


@pytest.fixture
def site(tmp_path, monkeypatch):
    return Site(tmp_path, monkeypatch)


def test_the_chain_passes_awkward_paths_as_they_are(site, shell, tmp_path):
    settings = Path("jobs/site.sh")
    edited = settings.read_text() + "sbatch_options=(--account='my group')\n"
    settings.write_text(edited, encoding="utf-8-sig", newline="\r\n")
    arguments = ["configs/smoke.yaml", "--out", AWKWARD, "--set", "train.stokes=[0.8, 8]"]
    done = shell("jobs/submit.sh", *arguments)
    assert done.returncode == 0, done.stderr
    dns, train, evaluate = site.calls
    for call, stage in ((dns, "dns"), (train, "train"), (evaluate, "evaluate")):
        assert call[-6:] == [str(tmp_path / "jobs" / f"{stage}.sbatch"), *arguments]
        assert f"--output={tmp_path}/{AWKWARD.replace('%', '%%')}/logs/{stage}.log" in call
        assert "--account=my group" in call
    assert "--dependency=afterok:1" in train
    assert "--dependency=afterok:2" in evaluate
    assert (tmp_path / AWKWARD / "logs").is_dir()


def test_a_bad_config_is_never_submitted(site, shell):
    done = shell("jobs/submit.sh", "configs/smoke.yaml", "--out", "run", "--set", "dns.m=1")
    assert (done.returncode, site.calls) == (2, [])
    assert "unknown key" in done.stderr


@pytest.mark.parametrize(
    ("ranks", "restarts", "status", "requeued"),
    [
        ("exit 0", 0, 0, False),
        ("exit 1", 0, 1, False),
        ("exit 75", 0, 75, True),
        ("exit 75", 100, 75, False),
        (
            "trap 'exit 75' USR1; sleep 0.2; kill -USR1 $PPID; for _ in {1..99}; do sleep .1; done",
            0,
            75,
            True,
        ),
        ("sleep 0.2; kill -USR1 $PPID; exec sleep 10", 0, 138, True),
        ("sleep 0.2; kill -TERM $PPID; sleep 0.2; exit 75", 0, 75, False),
    ],
    ids=["done", "failed", "stopped", "too often", "warned", "warned at start", "cancelled"],
)
def test_when_a_job_requeues_itself(site, shell, ranks, restarts, status, requeued):
    site.install("mpirun", f"#!/bin/bash\n{ranks}\n")
    job = {"JOB_ID": 7, "ARRAY_JOB_ID": 7, "ARRAY_TASK_ID": 3, "RESTART_COUNT": restarts}
    done = shell("jobs/sweep_array.sbatch", env={f"SLURM_{k}": str(v) for k, v in job.items()})
    assert done.returncode == status
    assert site.calls == [["scontrol", "requeue", "7_3"]] * requeued


def test_queued_tasks_are_not_submitted_again_and_lost_ones_are(site, shell, capsys):
    done = shell("jobs/studies/noise.sh", "--out", AWKWARD, "--repeats", "2")
    assert done.returncode == 0, done.stderr
    array = site.calls[1]
    assert {"--array=0-5", "--dependency=afterany:1"} <= set(array)
    assert Path(array[-3]).read_text() == Path(AWKWARD, "last-sweep.yaml").read_text()

    site.install("squeue", "#!/bin/sh\nprintf '2_0 RUNNING\\n2_3 PENDING\\n2_4 PENDING\\n'\n")
    assert main(["sweep", "status", "--out", AWKWARD]) == 0
    assert "3 failed, 2 queued, 1 running" in capsys.readouterr().out
    assert main(["sweep", "submit", "--out", AWKWARD]) == 0
    assert "--array=1-2,5" in site.calls[3]

    site.install("squeue", "#!/bin/sh\necho 'no controller' >&2; exit 1\n")
    assert main(["sweep", "submit", "--out", AWKWARD]) == 1
    assert len(site.calls) == 4


def test_each_study_has_its_script():
    for study in (ROOT / "configs" / "studies").glob("*.yaml"):
        script = (ROOT / "jobs" / "studies" / f"{study.stem}.sh").read_text()
        assert f'submit_study {study.stem} "$@"' in script
