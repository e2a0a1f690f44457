"""What a sweep asks of SLURM."""

import itertools
import os
import shutil
import subprocess
from collections.abc import Sequence
from pathlib import Path

from hpc_sgs.errors import InputError, SgsError


def queue() -> dict[str, str]:
    """The state of each of this user's jobs that has not ended; none where there is no SLURM."""
    if shutil.which("squeue") is None:
        return {}
    listing = _output(["squeue", "--noheader", "--array", "--all", "--me", "--format=%i %T"])
    return dict(line.split()[:2] for line in listing.splitlines() if line.strip())


def own_job() -> str | None:
    """This process's array task, as the queue names it."""
    array, index = (os.environ.get(f"SLURM_ARRAY_{part}_ID") for part in ("JOB", "TASK"))
    return f"{array}_{index}" if array and index else None


def submission_script(jobs: Path) -> Path:
    script = jobs / "submit_sweep.sh"
    if not script.is_file():
        raise InputError(
            f"{script} does not exist. `hpc-sgs init` writes the job scripts, and --jobs says "
            "where they are."
        )
    if shutil.which("sbatch") is None:
        raise InputError("sbatch is not on the PATH. Without SLURM, use `hpc-sgs sweep run`.")
    return script


def submit_array(script: Path, sweep_file: Path, out: Path, indices: Sequence[int]) -> str:
    """Submit the DNS job and, to follow it, the array. Gives the array's job number."""
    paths = [str(path.absolute()) for path in (script, sweep_file, out)]
    return _output(["bash", *paths, index_ranges(indices)]).split()[-1]


def index_ranges(indices: Sequence[int]) -> str:
    """0-3,7 for [0, 1, 2, 3, 7]."""
    groups = itertools.groupby(enumerate(indices), lambda pair: pair[1] - pair[0])
    runs = [[index for _, index in group] for _, group in groups]
    return ",".join(f"{run[0]}-{run[-1]}" if run[1:] else str(run[0]) for run in runs)


def _output(command: list[str]) -> str:
    # Given explicitly, the environment lacks what MPI may have added, which jobs would inherit.
    done = subprocess.run(
        command, env=dict(os.environ), stdin=subprocess.DEVNULL, capture_output=True, text=True
    )
    if done.returncode:
        raise SgsError(f"SLURM could not be used: {done.stderr.strip() or command[0] + ' failed'}")
    return done.stdout
