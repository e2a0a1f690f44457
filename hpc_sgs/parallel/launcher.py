"""What the launcher tells a rank, and how to end the job without MPI.

This imports only the standard library, so that it works on a node whose installation is broken.
"""

import contextlib
import math
import os
import select
import socket
import subprocess
import sys
import time
from collections.abc import Iterator
from pathlib import Path

# The (size, rank) variables that Open MPI's and MPICH's launchers set. They come before srun's,
# because an mpirun may start its daemons with srun.
_MPIRUN = (("OMPI_COMM_WORLD_SIZE", "OMPI_COMM_WORLD_RANK"), ("PMI_SIZE", "PMI_RANK"))
_SRUN = ("SLURM_STEP_NUM_TASKS", "SLURM_PROCID")


def launched() -> tuple[int, int]:
    """The size and rank according to the launcher."""
    for size, rank in (_SRUN,) if started_by_srun() else _MPIRUN:
        if size in os.environ:
            return int(os.environ[size]), int(os.environ.get(rank, 0))
    return 1, 0


def started_by_srun() -> bool:
    by_mpirun = "OMPI_COMM_WORLD_SIZE" in os.environ or "MPI_LOCALNRANKS" in os.environ
    return _SRUN[0] in os.environ and not by_mpirun and not _in_a_shell()


def _in_a_shell() -> bool:
    """The shell of `srun --pty` has a step's variables too, and so has a batch job sent from it."""
    task = Path("/proc", os.environ.get("SLURM_TASK_PID", "none"))
    try:
        in_batch_script = b"slurm_script" in (task / "cmdline").read_bytes()
        return in_batch_script or os.readlink(task / "fd/0").startswith("/dev/pts")
    except OSError:
        return False


@contextlib.contextmanager
def hiding_a_shells_step() -> Iterator[None]:
    """Open MPI 4 would take a command typed in such a shell for srun's, and abort with no PMI."""
    alone = launched()[0] == 1 and "PMIX_RANK" not in os.environ and _in_a_shell()
    step = os.environ.pop("SLURM_STEP_ID", None) if alone else None
    try:
        yield
    finally:
        if step is not None:
            os.environ["SLURM_STEP_ID"] = step


def place_of(rank: int, host: str = "") -> str:
    """For the message of an error that only some ranks have."""
    return f" on rank {rank} (host {host or socket.gethostname()})"


def abandon(cause: str, code: int) -> None:
    """Say why this rank cannot join the others, and end them: they may wait in MPI_Init."""
    size, rank = launched()
    # If a lower rank has failed too, it ends this one meanwhile, and so only one speaks.
    time.sleep(5 * math.log2(1 + rank))
    print(f"hpc-sgs: error{place_of(rank) * (size > 1)}: {cause}", file=sys.stderr, flush=True)
    if size == 1:
        return
    time.sleep(1)  # a launcher that aborts drops what it has not yet passed on
    # Open MPI's mpirun needs no telling.
    with contextlib.suppress(OSError, KeyError, ValueError, subprocess.SubprocessError):
        if started_by_srun():
            step = f"{os.environ['SLURM_JOB_ID']}.{os.environ['SLURM_STEP_ID']}"
            subprocess.run(["scancel", "--signal=KILL", step], timeout=30)
        else:
            _abort_through_pmi(int(os.environ["PMI_FD"]), code)


def _abort_through_pmi(descriptor: int, code: int) -> None:
    """MPICH's and Intel's mpirun overlook a rank's exit until it has spoken to them."""
    for request in ("init pmi_version=1 pmi_subversion=1", f"abort exitcode={code}"):
        os.write(descriptor, f"cmd={request}\n".encode())
        if select.select([descriptor], [], [], 5)[0]:
            os.read(descriptor, 1024)
