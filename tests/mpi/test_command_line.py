import os
import pty
import subprocess
import sys

import pytest


@pytest.mark.parametrize("mistake", [["--set", "train.stepz=1"], ["--stepz"]])
def test_a_mistake_is_printed_once(mpirun, smoke_config, tmp_path, mistake):
    done = mpirun(3, "run", smoke_config, "--out", tmp_path, *mistake)
    assert done.returncode == 2
    assert done.stderr.count("hpc-sgs: error") == 1
    assert "Traceback" not in done.stderr


def test_doctor_is_content(mpirun, tmp_path):
    done = mpirun(2, "doctor", "--folder", tmp_path)
    assert done.returncode == 0, done.stdout + done.stderr
    topics = [line.split()[0] for line in done.stdout.splitlines()]
    assert len(topics) == len(set(topics))
    assert {"MPI", "HDF5", "PETSc", "threads", "vectors", "cache", "locks", "renames"} <= set(
        topics
    )
    assert "2 on 1 node" in done.stdout


@pytest.mark.parametrize("expected", ["BarProgress", "LogProgress"])
def test_progress_suits_where_mpirun_writes(launcher, tmp_path, expected):
    script = (
        "import sys, pathlib; from hpc_sgs.cli.progress import progress_for\n"
        "pathlib.Path('kind').write_text(type(progress_for(sys.stdout)).__name__)"
    )
    screen, terminal = pty.openpty()
    with open(screen), open(terminal, "w") as stream:
        subprocess.run(
            [launcher, "-n", "1", sys.executable, "-c", script],
            stdin=subprocess.DEVNULL,
            stdout=stream if expected == "BarProgress" else subprocess.PIPE,
            env={**os.environ, "TERM": "xterm"},
            cwd=tmp_path,
            timeout=120,
            check=True,
        )
    assert (tmp_path / "kind").read_text() == expected


def test_status_starts_no_mpi_even_with_a_parallel_h5py(shell, smoke_config):
    folder = smoke_config.parents[1] / "tests" / "stored" / "v1" / "runs" / "stopped"
    script = (
        f"import sys; from hpc_sgs.cli.main import main; assert main(['status', '{folder}']) == 0\n"
        "assert 'mpi4py.MPI' not in sys.modules or not sys.modules['mpi4py.MPI'].Is_initialized()"
    )
    done = shell(sys.executable, "-c", script)
    assert done.returncode == 0, done.stderr
