"""Ranks that cannot find each other say why, once, and none is left waiting."""

import os
import pty
import socket
import subprocess
import sys

import pytest

from hpc_sgs.parallel.launcher import launched

DOCTOR = [sys.executable, "-m", "hpc_sgs", "doctor"]


def test_one_rank_without_mpi_ends_the_job(launcher, shell):
    broken = ["env", "MPI4PY_LIBMPI=/missing", *DOCTOR]
    done = shell(launcher, "-n", 1, *DOCTOR, ":", "-n", 1, *broken)
    assert done.returncode == 2
    assert done.stderr.count(f"on rank 1 (host {socket.gethostname()}): no MPI library") == 1
    assert "Traceback" not in done.stderr


def test_one_rank_with_a_broken_installation_ends_the_job(launcher, shell, tmp_path):
    (tmp_path / "numpy.py").write_text("raise ImportError('libopenblas.so is missing')")
    broken = ["env", f"PYTHONPATH={tmp_path}", *DOCTOR]
    done = shell(launcher, "-n", 1, *broken, ":", "-n", 1, *DOCTOR)
    assert done.returncode == 1
    assert done.stderr.count("libopenblas.so is missing") == 1
    assert "Traceback" not in done.stderr


@pytest.mark.parametrize(("rank", "messages"), [("0", 1), ("3", 0)])
def test_copies_that_srun_left_alone_are_refused(shell, rank, messages):
    done = shell(*DOCTOR, env={"SLURM_STEP_NUM_TASKS": "4", "SLURM_PROCID": rank})
    assert (done.returncode, done.stdout) == (2, "")
    assert done.stderr.count("srun --mpi=pmix") == messages


@pytest.mark.parametrize(
    ("name", "on_terminal", "size"),
    [("wrapper.sh", False, 4), ("bash", True, 1), ("slurm_script", False, 1)],
)
def test_a_shell_with_a_steps_variables_is_not_that_step(name, on_terminal, size, monkeypatch):
    screen, terminal = pty.openpty()
    stdin = terminal if on_terminal else subprocess.DEVNULL
    command = ["sh", "-c", "echo; kill -STOP $$", name]
    with subprocess.Popen(command, stdin=stdin, stdout=subprocess.PIPE) as task:
        task.stdout.readline()
        monkeypatch.setenv("SLURM_STEP_NUM_TASKS", "4")
        monkeypatch.setenv("SLURM_TASK_PID", str(task.pid))
        found = launched()
        task.kill()
    os.close(screen)
    os.close(terminal)
    assert found == (size, 0)


@pytest.mark.parametrize("names", [["OMPI_COMM_WORLD_SIZE"], ["PMI_SIZE", "MPI_LOCALNRANKS"]])
def test_the_step_of_an_mpiruns_daemons_does_not_count(names, monkeypatch):
    monkeypatch.setenv("SLURM_STEP_NUM_TASKS", "2")
    for name in names:
        monkeypatch.setenv(name, "8")
    assert launched() == (8, 0)
