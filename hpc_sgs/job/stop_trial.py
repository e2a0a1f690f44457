"""A rehearsal of the time limit, through the user's own job scripts and launcher."""

import contextlib
import os
import re
import signal
import subprocess
import tempfile
import time
from pathlib import Path
from typing import NoReturn

from hpc_sgs.errors import InputError, SgsError, Stopped
from hpc_sgs.parallel import signals
from hpc_sgs.parallel.world import World

_SECONDS_TO_START = 180.0
_SECONDS_FOR_THE_SIGNAL = 30.0
# Longer than launchers leave their ranks when they mean to kill them.
_SECONDS_FOR_A_CHECKPOINT = 3.0
_READY, _REQUEUED = "trial: waiting for a signal", "trial: requeue"
# What each .sbatch file does, except that nothing is requeued.
_JOB = f"""
[[ $SLURM_JOB_ID ]] || SLURM_JOB_ID=0 SLURM_NTASKS=2
SLURM_RESTART_COUNT=0
source "$HPC_SGS_JOBS/common.sh" || exit 2
load_environment || die "load_environment in site.sh failed"
scontrol() {{ echo "{_REQUEUED}"; }}
run_resumable doctor --await-stop
"""


def await_stop() -> NoReturn:
    """The ranks' part: wait for a signal, and take as long over stopping as a job might."""
    with signals.listening():
        world = World.current()
        world.allgather("listening")
        if world.is_root:
            print(_READY, flush=True)
        deadline = time.monotonic() + _SECONDS_FOR_THE_SIGNAL
        while not any(world.allgather(signals.received() or time.monotonic() > deadline)):
            time.sleep(0.1)
        time.sleep(_SECONDS_FOR_A_CHECKPOINT)
        reached = sum(map(bool, world.allgather(signals.received())))
        if world.is_root:
            print(f"trial: reached {reached} of {world.size} ranks", flush=True)
    raise Stopped("the trial is over")


def check_scripts(jobs: Path) -> None:
    if not (jobs / "common.sh").is_file():
        raise InputError(f"{jobs} holds no job scripts. `hpc-sgs init` writes them.")


def try_stop(jobs: Path) -> str:
    """Warn a trial job as SLURM would, and say how it went. Raises if work would be lost."""
    status, log = _run_and_warn(jobs)
    if _READY not in log:
        said = "".join(f"\n    {line}" for line in log.splitlines()[-20:])
        raise SgsError(f"the launcher in {jobs / 'site.sh'} did not start the ranks:{said}")
    advice = (
        f"Delete {jobs / 'common.sh'} and run `hpc-sgs init` for this release's, or choose "
        "another launcher in site.sh."
    )
    finished = re.search(r"trial: (reached (\d+) of \d+ ranks)", log.partition(_REQUEUED)[0])
    if not finished:
        raise SgsError(f"SIGUSR1 ended the job before its ranks could write a checkpoint. {advice}")
    if finished[2] == "0":
        raise SgsError(f"SIGUSR1 reached no rank, so jobs would run into their limit. {advice}")
    if _REQUEUED not in log:
        raise SgsError(f"the ranks stopped, but the job would not requeue (exit code {status})")
    return f"SIGUSR1 {finished[1]}, they had time for a checkpoint, and the job would requeue"


def _run_and_warn(jobs: Path) -> tuple[int | None, str]:
    with tempfile.NamedTemporaryFile("a", prefix="hpc-sgs-trial-") as output:
        job = subprocess.Popen(
            ["bash", "-c", _JOB],
            # Given explicitly, the environment lacks what MPI has added to this process's own.
            env={**os.environ, "HPC_SGS_JOBS": str(jobs.absolute())},
            stdin=subprocess.DEVNULL,
            stdout=output,
            stderr=subprocess.STDOUT,
            start_new_session=True,
        )

        def log() -> str:
            return Path(output.name).read_text(errors="replace")

        try:
            deadline = time.monotonic() + _SECONDS_TO_START
            while job.poll() is None and _READY not in log() and time.monotonic() < deadline:
                time.sleep(0.1)
            if _READY in log():
                job.send_signal(signal.SIGUSR1)
                with contextlib.suppress(subprocess.TimeoutExpired):
                    job.wait(_SECONDS_TO_START)
            return job.poll(), log()
        finally:
            with contextlib.suppress(ProcessLookupError):
                os.killpg(job.pid, signal.SIGTERM)  # whatever it has left running
