"""What each MPI's own launcher does with signals and failures, as docs/cluster.md states it."""

import os
import shutil
import signal
import socket
import subprocess

import pytest
from mpi_stacks import ROOT, select

from hpc_sgs.cli.main import main

SLOW_TO_STOP = """
import sys, time
from hpc_sgs.parallel import signals
with signals.listening():
    from mpi4py import MPI
    MPI.COMM_WORLD.Barrier()
    print("ready", flush=True)
    while not signals.received():
        time.sleep(0.05)
    time.sleep(float(sys.argv[1]))
    MPI.COMM_WORLD.Barrier()
sys.exit(75)
"""


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM], ids=["Ctrl-C", "SIGTERM"])
@pytest.mark.parametrize(
    ("mpi", "status"), [("MPICH", 75), ("Intel MPI", 75), ("Open MPI 4", 1), ("Open MPI 5", 1)]
)
def test_only_open_mpi_kills_ranks_that_are_slow_to_stop(mpi, status, number, monkeypatch):
    select(mpi, monkeypatch)
    # Ranks that are to be killed never finish, so that a busy machine cannot change the outcome.
    command = ["mpiexec", "-n", "2", "python", "-c", SLOW_TO_STOP, "2" if status == 75 else "300"]
    streams = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen(command, env=dict(os.environ), **streams) as launcher:
        assert "ready" in launcher.stdout.readline()
        launcher.send_signal(number)
        launcher.communicate(timeout=240)
    assert launcher.returncode == status


@pytest.mark.parametrize("mpi", ["Intel MPI", "Open MPI 5"])
def test_a_rank_without_mpi_ends_the_job(mpi, shell, monkeypatch):
    """tests/mpi has this for the other two."""
    select(mpi, monkeypatch)
    broken = ["-n", 1, "env", "MPI4PY_LIBMPI=/missing", "hpc-sgs", "doctor"]
    done = shell("mpirun", *broken, ":", "-n", 1, "hpc-sgs", "doctor")
    assert done.returncode != 0
    assert done.stderr.count(f"on rank 0 (host {socket.gethostname()}): no MPI library") == 1


def test_doctor_sees_that_the_first_releases_scripts_fail_intel_mpi(shell, tmp_path, monkeypatch):
    select("Intel MPI", monkeypatch)
    assert main(["init", tmp_path]) == 0
    shutil.copy(ROOT / "tests/project/first_release_jobs/common.sh", tmp_path / "jobs")
    done = shell("hpc-sgs", "doctor", "--jobs", tmp_path / "jobs")
    assert done.returncode == 1
    assert "PROBLEM: SIGUSR1 ended the job before its ranks could write" in done.stdout
