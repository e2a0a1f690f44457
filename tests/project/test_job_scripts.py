"""The scripts in jobs/ against stand-ins for SLURM. tests/cluster runs them under the real one."""

import json
import os
import shutil
import sys
from pathlib import Path

import pytest

from hpc_sgs.cli.main import main
from hpc_sgs.sweep.slurm import own_job

ROOT = Path(__file__).parents[2]
NOISE = "configs/studies/noise.yaml"
AWKWARD = """my "run's" $HOME `id` 100%j; *"""
JOB = {"SLURM_JOB_ID": "7", "SLURM_ARRAY_JOB_ID": "7", "SLURM_ARRAY_TASK_ID": "3"}
RECORDER = f"""#!{sys.executable} -S
import json, os, sys
with open(os.environ["CALLS"], "a+") as calls:
    print(json.dumps([os.path.basename(sys.argv[0]), *sys.argv[1:]]), file=calls)
    calls.seek(0)
    print(len(calls.readlines()), os.environ.get("SUFFIX", ""), sep="")
"""
# As launchers do, it handles SIGUSR1. It asks for the warning when it is ready for it.
LAUNCHER = f"""#!{sys.executable} -S
import os, signal, sys, time
signal.signal(signal.SIGUSR1, lambda *_: sys.exit(int(sys.argv[1])))
if "quietly" not in sys.argv:
    os.kill(int(os.environ["JOB_SHELL"]), signal.SIGUSR1)
time.sleep(200)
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
        for name in ("sbatch", "scancel", "record"):
            self.install(name, RECORDER)
        self.install("scontrol", '#!/bin/sh\n[ "$1" != requeue ] || record "$@"\necho "$CONFIG"\n')
        self.install("launcher", LAUNCHER)
        self.install("squeue", "#!/bin/sh\n")

    def install(self, name, text):
        (self.bin / name).write_text(text)
        (self.bin / name).chmod(0o755)

    def set(self, line):
        with open("jobs/site.sh", "a") as settings:
            print(line, file=settings)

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
        ("exec launcher 75", 0, 75, True),
        ("launcher 75; exit", 0, 75, True),
        ("exec launcher 138", 0, 138, True),
        ("exec launcher 2", 0, 2, False),
        ("kill -USR1 $PPID; sleep 0.5; exec launcher 75 quietly", 0, 75, True),
        ("kill -TERM $PPID; exit 75", 0, 75, False),
    ],
    ids=[
        *("done", "failed", "stopped", "too often", "warned", "warned through a wrapper"),
        *("ranks died of it", "bad input", "warned before the launcher is ready", "cancelled"),
    ],
)
def test_when_a_job_requeues_itself(site, shell, ranks, restarts, status, requeued):
    site.install("mpirun", f"#!/bin/bash\nexport JOB_SHELL=$PPID\n{ranks}\n")
    done = shell("jobs/sweep_array.sbatch", env=JOB | {"SLURM_RESTART_COUNT": str(restarts)})
    assert done.returncode == status
    assert site.calls == [["record", "requeue", "7_3"]] * requeued


@pytest.mark.parametrize(
    ("end", "requeued"), [("5", True), ("99999999999", False), ("NONE", False)]
)
def test_ranks_that_outlast_the_warning_are_requeued_before_the_limit(site, shell, end, requeued):
    # Once the job has asked for its end, it is ended as SLURM would end it: by a SIGTERM.
    site.install("squeue", f"#!/bin/sh\necho {end}\ntouch asked\n")
    ranks = "kill -USR1 $PPID; until [ -e asked ]; do sleep 0.1; done; kill -TERM $PPID; exit 143"
    site.install("mpirun", f"#!/bin/bash\n{ranks}\n")
    done = shell("jobs/sweep_array.sbatch", env=JOB)
    assert site.calls == [["record", "requeue", "7_3"]] * requeued
    assert ("raise warning_seconds" in done.stdout) == requeued


def test_a_warning_while_modules_load_requeues_the_job(site, shell):
    site.set("load_environment() { kill -USR1 $$; }")
    assert shell("jobs/sweep_array.sbatch", env=JOB).returncode == 75
    assert site.calls == [["record", "requeue", "7_3"]]


def test_the_launcher_gets_all_the_tasks_of_unequal_nodes_and_the_arrays_offset(site, shell):
    site.install("mpirun", '#!/bin/sh\nrecord "$SLURM_WAIT" "$@"\n')
    nodes = {"SLURM_TASKS_PER_NODE": "4(x2),3"}
    shell("jobs/sweep_array.sbatch", "--first", 1001, "s.yaml", env=JOB | nodes)
    assert [" ".join(call) for call in site.calls] == [
        "record 30 -n 11 hpc-sgs sweep run s.yaml --index 1004"
    ]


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


def sweep(capsys, *words, status=0):
    capsys.readouterr()
    assert main(["sweep", *words, "--out", "out"]) == status
    return "".join(capsys.readouterr())


def options(site, name):
    """The last value that each call gives an option."""
    given = ([word for word in call if word.startswith(f"--{name}=")] for call in site.calls)
    return [words[-1].partition("=")[2] if words else None for words in given]


@pytest.mark.parametrize(
    ("config", "indices", "arrays"),
    [
        ("MaxArraySize            = 1001", "0-2499", ["0-1000", "0-1000", "0-497"]),
        ("", "3,1000-1002,5005", ["3,1000", "0-1", "0"]),
        (
            "MaxArraySize = 90\nSchedulerParameters = a=1,max_array_tasks=50",
            "0-59",
            ["0-49", "0-9"],
        ),
    ],
)
def test_arrays_keep_within_slurms_limits(site, shell, config, indices, arrays):
    done = shell("jobs/submit_sweep.sh", "s.yaml", "out", indices, env={"CONFIG": config})
    assert done.returncode == 0, done.stderr
    assert options(site, "array") == [None, *arrays]
    assert set(options(site, "dependency")) == {None, "afterany:1"}


def test_arrays_take_turns_under_a_limit_and_those_accepted_are_kept(site, capsys, monkeypatch):
    monkeypatch.setenv("CONFIG", "MaxArraySize = 2")
    site.set("sweep_limit=1")
    refusal = 'case "$*" in *"--first 4"*) echo "job submit limit" >&2; exit 1; esac'
    site.install("sbatch", f'#!/bin/sh\n{refusal}\nrecord "$@"\n')
    said = sweep(capsys, "submit", NOISE, "--repeats", 2, status=1)
    assert "job submit limit" in said
    assert options(site, "dependency") == [None, "afterany:1", "afterany:2"]

    site.install("squeue", "#!/bin/sh\nprintf '2_0 RUNNING\\n2_1 PENDING\\n3_0 PENDING\\n'\n")
    status = sweep(capsys, "status")
    assert "1 failed, 2 pending, 2 queued, 1 running" in status
    assert "logs/task-2+1.log" in status


def test_jobs_follow_the_first_to_its_cluster_and_are_looked_for_there(site, capsys, monkeypatch):
    monkeypatch.setenv("SUFFIX", ";far")
    site.set("sbatch_options=(--clusters=near,far)")
    assert "3 tasks as job 2 on far" in sweep(capsys, "submit", NOISE)
    assert options(site, "clusters") == ["near,far", "far"]

    listing = "printf 'CLUSTER: far\\n2_0 RUNNING\\n2_1 PENDING\\n2_2 PENDING\\n'"
    site.install("squeue", f'#!/bin/sh\ncase "$*" in *--clusters=far*) {listing}; esac\n')
    assert "2 queued, 1 running" in sweep(capsys, "status")
    assert "every task is done, queued or running" in sweep(capsys, "submit")


def test_a_task_knows_its_cluster_and_a_refused_sweep_is_cancelled_there(site, shell, monkeypatch):
    site.install("sbatch", '#!/bin/sh\nrecord "$HPC_SGS_CLUSTER"\n[ -z "$HPC_SGS_CLUSTER" ]\n')
    assert shell("jobs/submit_sweep.sh", "s.yaml", "out", 0, env={"SUFFIX": ";far"}).returncode == 1
    assert site.calls[1:] == [["record", "far"], ["scancel", "--clusters=far", "1"]]
    for name, value in (JOB | {"HPC_SGS_CLUSTER": "far"}).items():
        monkeypatch.setenv(name, value)
    assert own_job() == "7_3 on far"


@pytest.mark.parametrize("kept", [["common.sh", "submit_sweep.sh"], ["submit_sweep.sh"]])
def test_the_first_releases_scripts_still_submit(site, capsys, kept):
    for name in kept:
        shutil.copy(Path(__file__).with_name("first_release_jobs") / name, "jobs")
    assert "3 tasks as job 2;" in sweep(capsys, "submit", NOISE)
    site.install("squeue", "#!/bin/sh\necho 2_2 PENDING\n")
    assert "2 failed, 1 queued" in sweep(capsys, "status")


def test_each_study_has_its_script():
    for study in (ROOT / "configs" / "studies").glob("*.yaml"):
        script = (ROOT / "jobs" / "studies" / f"{study.stem}.sh").read_text()
        assert f'submit_study {study.stem} "$@"' in script
