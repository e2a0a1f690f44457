"""What a sweep asks of SLURM.

A job is named `12_3`, or `12_3 on NAME` if it was sent to a cluster with --clusters.
"""

import itertools
import os
import re
import shutil
import subprocess
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

from hpc_sgs.errors import InputError, SgsError

_SECONDS_FOR_AN_ANSWER = 10


def queue(jobs: Iterable[str]) -> dict[str, str]:
    """The state of this user's unended jobs, on the clusters of `jobs`; none without SLURM."""
    states = {}
    for cluster in {job.partition(" on ")[2] for job in jobs} if shutil.which("squeue") else ():
        command = ["squeue", "--noheader", "--array", "--all", "--me", "--format=%i %T"]
        done = _run(command + [f"--clusters={cluster}"] * bool(cluster))
        _check(done)
        for job, state in re.findall(r"^(\d\S*) (\S+)", done.stdout, re.MULTILINE):
            states[_name(job, cluster)] = state
    return states


def jobs_of_a_run(logs: Path, number: str) -> list[tuple[str, str, str]]:
    """The number, state and log of this user's jobs that have this number or log to `logs`."""
    if not shutil.which("squeue"):
        return []
    command = ["squeue", "--noheader", "--all", "--me", "--Format=JobID:32,State:32,StdOut:4096"]
    _check(done := _run(command, _SECONDS_FOR_AN_ANSWER))
    found = re.findall(r"^(\d+) +(\S+) +(.*?) *$", done.stdout, re.MULTILINE)
    jobs = [(job, state, log.replace("%%", "%")) for job, state, log in found]
    return sorted(
        (
            job
            for job in jobs
            if job[0] == number or Path(job[2]).parent.resolve() == logs.resolve()
        ),
        key=lambda job: int(job[0]),
    )


def _name(job: str, cluster: str | None) -> str:
    return f"{job} on {cluster}" if cluster else job


def own_job() -> str | None:
    """This process's array task, as the queue names it."""
    array, index = (os.environ.get(f"SLURM_ARRAY_{part}_ID") for part in ("JOB", "TASK"))
    cluster = os.environ.get("HPC_SGS_CLUSTER")
    return _name(f"{array}_{index}", cluster) if array and index else None


def log_name(job: str, index: int) -> str:
    """The log of the task with this index in the sweep, as submit_sweep.sh names it."""
    place = int(job.split()[0].rpartition("_")[2])
    return f"task-{index - place}+{place}.log" if index > place else f"task-{index}.log"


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


def submit_arrays(
    script: Path, sweep_file: Path, out: Path, indices: Sequence[int]
) -> Iterator[tuple[int, str]]:
    """Submit the DNS job and the arrays that follow it. Gives each task's index and job.

    If SLURM refuses an array, the error comes after the tasks that it did take.
    """
    paths = [str(path.absolute()) for path in (script, sweep_file, out)]
    done = _run(["bash", *paths, index_ranges(indices)])
    arrays = re.findall(r"^array (\d+) (\d+) (\d+) ?(\S*)$", done.stdout, re.MULTILINE)
    if not arrays and not done.returncode:  # the first release's script prints only a number
        arrays = [(done.stdout.split()[-1], 0, max(indices), "")]
    for array, first, last, cluster in arrays:
        for index in indices:
            if int(first) <= index <= int(last):
                yield index, _name(f"{array}_{index - int(first)}", cluster)
    _check(done)


def index_ranges(indices: Sequence[int]) -> str:
    """0-3,7 for [0, 1, 2, 3, 7]."""
    groups = itertools.groupby(enumerate(indices), lambda pair: pair[1] - pair[0])
    runs = [[index for _, index in group] for _, group in groups]
    return ",".join(f"{run[0]}-{run[-1]}" if run[1:] else str(run[0]) for run in runs)


def _run(command: list[str], timeout: float | None = None) -> subprocess.CompletedProcess[str]:
    try:
        return subprocess.run(
            command,
            # Given explicitly, it lacks what MPI may have added, which jobs would inherit.
            env=dict(os.environ),
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            errors="surrogateescape",
            timeout=timeout,
        )
    except subprocess.TimeoutExpired:
        raise SgsError(f"{command[0]} gave no answer within {timeout} s") from None


def _check(done: subprocess.CompletedProcess[str]) -> None:
    if done.returncode:
        cause = done.stderr.strip() or f"{done.args[0]} failed"
        raise SgsError(f"SLURM could not be used: {cause}")
