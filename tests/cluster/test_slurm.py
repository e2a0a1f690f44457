"""The scripts in jobs/ under a real one-node SLURM, which these tests start on loopback."""

import csv
import os
import re
import shutil
import socket
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pytest
from mpi_stacks import select

from hpc_sgs import load_model
from hpc_sgs.cli.main import main

LOCAL_SLURM = Path(__file__).parents[2] / ".ci" / "local_slurm.sh"
AWKWARD = """my "run's" $HOME 100%j"""
SITE = """
dns_options=(--ntasks=1 --time=30) train_options=(--ntasks=2 --time=30)
evaluate_options=(--ntasks=1 --time=30) sweep_options=(--ntasks=1 --time=30)
launcher=(mpirun.openmpi -n "${SLURM_NTASKS:-1}")
"""


def two_free_ports():
    for port in range(16827, 16927, 2):
        with socket.socket() as first, socket.socket() as second:
            try:
                first.bind(("127.0.0.1", port))
                second.bind(("127.0.0.1", port + 1))
            except OSError:
                continue
            return port
    pytest.fail("no free ports for SLURM")


@pytest.fixture(scope="module")
def slurm_conf():
    # Its path must be short, because it holds sockets, and munge wants it open to all.
    folder = Path(tempfile.mkdtemp(prefix="slurm-", dir="/tmp"))
    folder.chmod(0o755)
    env = {**os.environ, "LOCAL_SLURM_PORT": str(two_free_ports()), "LOCAL_SLURM_CPUS": "2"}
    env["LOCAL_SLURM_MAX_ARRAY"] = "2"
    subprocess.run(["bash", LOCAL_SLURM, "start", folder], env=env, check=True, timeout=120)
    yield folder / "slurm.conf"
    subprocess.run(["bash", LOCAL_SLURM, "stop", folder], env=env, check=True, timeout=120)
    shutil.rmtree(folder)


@pytest.fixture
def slurm(slurm_conf, shell, tmp_path, monkeypatch):
    """Runs a command in a folder that is set up as a user's would be, and gives its output."""
    monkeypatch.setenv("SLURM_CONF", str(slurm_conf))
    monkeypatch.setenv("PATH", f"{Path(sys.executable).parent}:{os.environ['PATH']}")
    (tmp_path / "my project").mkdir()
    monkeypatch.chdir(tmp_path / "my project")
    assert main(["init"]) == 0
    with open("jobs/site.sh", "a") as site:
        site.write(SITE)

    def run(*command):
        done = shell(*command)
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout

    yield run
    run("scancel", "--me")
    wait_until(lambda: not run("squeue", "-h"))


def wait_until(condition):
    deadline = time.monotonic() + 400
    while not condition():
        logs = Path().glob("*/logs/*")
        assert time.monotonic() < deadline, "\n".join(log.read_text() for log in logs)
        time.sleep(0.1)


def end_requeue_wait(slurm, job):
    """Start a requeued job without SLURM's two minutes' wait."""
    # slurmd fails a job that starts again in the same whole second in which it revoked the job.
    time.sleep(2)
    slurm("scontrol", "update", f"JobId={job}", "StartTime=now")


def submit_dns(slurm, launcher, *options):
    """Submit a DNS that would go on for hours, and give the job's number and its log."""
    with open("jobs/site.sh", "a") as site:
        site.write(f"launcher=({launcher})\n")
    log = Path("run/logs/dns.log")
    log.parent.mkdir(parents=True)
    log.touch()
    script = ["jobs/dns.sbatch", "configs/smoke.yaml", "--out", "run"]
    endless = "--set=dns.flow_spin_up={min_time: 1e5, max_time: 1e5}"
    return slurm("sbatch", "--parsable", f"--output={log}", *options, *script, endless).strip(), log


def state(slurm, job):
    return slurm("squeue", "-h", "-j", job, "-o", "%T").strip() or "ENDED"


def wait_for_work(slurm, job, log):
    wait_until(lambda: "spin-up" in log.read_text() or state(slurm, job) == "ENDED")
    assert state(slurm, job) == "RUNNING", log.read_text()


def assert_requeued(slurm, job, log):
    wait_until(lambda: state(slurm, job) in ("PENDING", "ENDED"))
    assert state(slurm, job) == "PENDING", log.read_text()


@pytest.mark.parametrize(
    ("mpi", "launcher"),
    [
        ("MPICH", "mpirun -n 2"),
        ("Open MPI 5", "mpirun -n 2"),
        ("Intel MPI", "mpirun -n 2"),
        ("Open MPI 4", "srun --mpi=pmix"),
        ("MPICH", "srun --mpi=pmi2"),
    ],
)
def test_every_launcher_checkpoints_on_the_warning(slurm, monkeypatch, mpi, launcher):
    """Open MPI 4's mpirun has the test that follows a job to its end."""
    select(mpi, monkeypatch)
    job, log = submit_dns(slurm, launcher, "--ntasks=2")
    wait_for_work(slurm, job, log)
    slurm("scancel", "--batch", "--signal=USR1", job)
    assert_requeued(slurm, job, log)
    assert log.read_text().count("stopped at a checkpoint on SIGUSR1") == 1
    assert len(list(Path("run").glob("dns/*/checkpoints/dns-*.h5"))) == 1


def test_a_preempted_job_requeues_though_its_launcher_died(slurm):
    # On several nodes an mpirun's daemons are a step, and die of the grace time's SIGTERM.
    job, log = submit_dns(slurm, "srun -n 1 sh -c 'echo spin-up; exec sleep 600'", "--ntasks=2")
    wait_for_work(slurm, job, log)
    slurm("sbatch", "--partition=urgent", "--ntasks=2", "--wrap=true")
    assert_requeued(slurm, job, log)


def test_a_job_of_whole_nodes_uses_all_their_cores(slurm):
    job, log = submit_dns(slurm, 'echo mpirun -n "${SLURM_NTASKS:-1}"', "--nodes=1", "--exclusive")
    wait_until(lambda: state(slurm, job) == "ENDED")
    assert "mpirun -n 2 hpc-sgs dns" in log.read_text()


def test_srun_without_a_pmi_is_named(slurm, shell, monkeypatch):
    select("MPICH", monkeypatch)
    done = shell("srun", "--mpi=none", "-n", 2, "hpc-sgs", "doctor")
    assert done.returncode == 2
    assert done.stderr.count("srun --mpi=pmi2") == 1


def test_doctor_rehearses_the_time_limit_from_an_interactive_shell(slurm, monkeypatch):
    select("Open MPI 4", monkeypatch)
    with open("jobs/site.sh", "a") as site:
        site.write("launcher=(srun --overlap --mpi=pmix)\n")
    typed = "srun -n 2 --pty sh -c 'if [ -t 0 ]; then hpc-sgs doctor --jobs jobs; fi'"
    assert "SIGUSR1 reached 2 of 2 ranks" in slurm("script", "-qec", typed, "/dev/null")


def test_a_rank_without_mpi_ends_its_step(slurm, shell):
    script = '[ "$SLURM_PROCID" = 1 ] || export MPI4PY_LIBMPI=/missing; exec hpc-sgs doctor'
    done = shell("srun", "--mpi=pmix", "-n", 2, "sh", "-c", script)
    assert done.returncode != 0
    assert done.stderr.count(f"on rank 0 (host {socket.gethostname()}): no MPI library") == 1


def test_a_signalled_job_requeues_and_ends_with_the_unbroken_runs_weights(slurm):
    settings = ["--set", "train.iterations=300", "--set", "job.checkpoint_seconds=0.2"]
    submitted = slurm("jobs/submit.sh", "configs/smoke.yaml", "--out", AWKWARD, *settings)
    job, run = re.search(r"train: job (\d+)", submitted)[1], Path(AWKWARD)

    wait_until(lambda: any(run.glob("checkpoints/train*")) or not slurm("squeue", "-h"))
    slurm("scancel", "--batch", "--signal=USR1", job)
    wait_until(lambda: slurm("squeue", "-h", "-j", job, "-o", "%T").strip() in ("PENDING", ""))
    log = run / "logs" / "train.log"
    assert "stopped at a checkpoint on SIGUSR1" in log.read_text()
    assert not (run / "metrics.json").exists()
    end_requeue_wait(slurm, job)
    assert main(["run", "configs/smoke.yaml", "--out", "unbroken", *settings]) == 0
    wait_until(lambda: not slurm("squeue", "-h"))

    assert re.findall(r"start (\d), 2 ranks", log.read_text()) == ["1", "2"]
    assert (run / "report.html").exists()
    found, expected = (load_model(Path(f, "model.h5")).weights for f in (run, "unbroken"))
    assert found.keys() == expected.keys()
    assert all(np.array_equal(found[name], expected[name]) for name in expected)


def test_an_array_with_a_failing_task_is_reported_repaired_and_collected(slurm, capsys):
    def sweep(*words):
        capsys.readouterr()
        assert main(["sweep", *words, "--out", AWKWARD]) == 0
        return capsys.readouterr().out

    file, out = Path("my sweep.yaml"), Path(AWKWARD)
    text = """
        base: configs/smoke.yaml
        cases:
          - {name: first}
          - {name: "it's wild", dns.start.energy: 1e9}
          - {name: third, train.learning_rate: 0.01}
    """
    file.write_text(text)
    # This SLURM takes arrays of two.
    assert re.findall(r"submitted (\d) task", sweep("submit", file)) == ["2", "1"]
    assert "3 queued" in sweep("status")
    file.write_text("queued jobs no longer depend on this file")
    wait_until(lambda: not slurm("squeue", "-h"))

    status = sweep("status")
    assert "2 done, 1 failed" in status
    assert re.search(r"it's wild +failed .*blew up.*task-1.log", status)
    assert "blew up" in (out / "logs" / "task-1.log").read_text()
    assert "task 2: third" in (out / "logs" / "task-2+0.log").read_text()
    finished = {model: model.stat().st_mtime_ns for model in out.glob("tasks/*/model.h5")}

    file.write_text(text.replace("1e9", "40"))
    assert "submitted 1 task " in sweep("submit", file, "--failed")
    wait_until(lambda: not slurm("squeue", "-h"))

    assert "3 done" in sweep("status")
    assert {model: model.stat().st_mtime_ns for model in finished} == finished
    assert sweep("collect").count("1/1") == 3
    with (out / "results.csv").open() as results:
        rows = list(csv.DictReader(results))
    assert [row["name"] for row in rows] == ["first", "it's wild", "third"]
    assert all(float(row["k_u_ratio"]) > 0 for row in rows)
    assert len(list(out.glob("dns/*/dataset.h5"))) == 2


def test_status_finds_a_runs_jobs_in_the_queue(slurm, capsys):
    with open("jobs/site.sh", "a") as site:
        site.write("sbatch_options=(--hold)\n")
    submitted = slurm("jobs/submit.sh", "configs/smoke.yaml", "--out", AWKWARD)
    capsys.readouterr()
    assert main(["status", AWKWARD]) == 0
    heading, *jobs = capsys.readouterr().out.splitlines()
    assert heading.endswith("is queued.")
    assert jobs == [
        f"SLURM job {job} is pending; its log is {Path.cwd() / AWKWARD}/logs/{stage}.log"
        for stage, job in re.findall(r"^(\w+): job (\d+)", submitted, re.MULTILINE)
    ]
    assert len(jobs) == 3
