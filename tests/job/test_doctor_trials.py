"""`doctor --folder` and `doctor --jobs`, on sound set-ups and on broken ones."""

import os
import sys
from pathlib import Path

import pytest

from hpc_sgs.cli.main import main
from hpc_sgs.errors import SgsError
from hpc_sgs.job import folder_trial
from hpc_sgs.job.stop_trial import try_stop
from hpc_sgs.parallel.world import World
from hpc_sgs.storage.lock import FolderLock

# The second rank's locks are its own, as on a file system that keeps them on each node.
LOCAL_LOCKS = """
import sys
from hpc_sgs.cli.main import main
from hpc_sgs.parallel.world import World
from hpc_sgs.storage import lock
if World.current().rank == 1:
    lock.FolderLock.acquire, lock.is_locked = lambda self: True, lambda folder: False
sys.exit(main(sys.argv[1:]))
"""


def problems(folder):
    findings = folder_trial.try_folder(World.current(), folder)
    assert [finding.topic for finding in findings] == ["locks", "renames"]
    assert not list(folder.iterdir())
    return {topic: text for topic, text, is_problem in findings if is_problem}


def test_a_sound_folder_passes_and_is_left_as_it_was(tmp_path):
    assert problems(tmp_path) == {}


@pytest.mark.parametrize(("enforced", "cause"), [(False, "has no locks"), (True, "not kept out")])
def test_locks_that_do_nothing_are_found(tmp_path, monkeypatch, enforced, cause):
    monkeypatch.setattr(FolderLock, "acquire", lambda s: not setattr(s, "enforced", enforced))
    found = problems(tmp_path)
    assert found.keys() == {"locks"}
    assert cause in found["locks"]


def test_a_rename_that_leaves_the_old_file_is_found(tmp_path, monkeypatch):
    monkeypatch.setattr(folder_trial.hosts, "SECONDS_TO_SHOW", 0)
    monkeypatch.setattr(os, "replace", lambda old, new: Path(new).exists() or os.rename(old, new))
    assert "does not see a renamed file" in problems(tmp_path)["renames"]


def test_a_lock_that_another_rank_ignores_is_found(mpirun_python, tmp_path):
    done = mpirun_python(2, "-c", LOCAL_LOCKS, "doctor", "--folder", tmp_path)
    assert done.returncode == 1
    assert done.stdout.count("not kept out") == 1
    assert done.stderr.count("found a problem with: locks\n") == 1


@pytest.mark.parametrize(("option", "cause"), [("--folder", "No such"), ("--jobs", "hpc-sgs init")])
def test_a_missing_folder_is_bad_input(tmp_path, capsys, option, cause):
    assert main(["doctor", option, tmp_path / "missing"]) == 2
    assert cause in capsys.readouterr().err
    assert not list(tmp_path.iterdir())


@pytest.fixture
def jobs_with(tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", f"{Path(sys.executable).parent}:{os.environ['PATH']}")

    def write(launcher):
        assert main(["init", tmp_path]) == 0
        with (tmp_path / "jobs" / "site.sh").open("a") as site:
            site.write(f"launcher=({launcher})\n")
        return tmp_path / "jobs"

    return write


def test_the_warning_passes_a_wrapper_that_would_die_of_it(jobs_with, launcher, capsys):
    jobs = jobs_with(f"""sh -c '"$0" "$@"; exit' '{launcher}' -n 2""")
    assert main(["doctor", "--jobs", jobs]) == 0
    assert "SIGUSR1 reached 2 of 2 ranks" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("launcher", "cause"),
    [
        # It handles SIGUSR1 by killing its rank.
        (
            'python -c "import signal, subprocess, sys; signal.signal(signal.SIGUSR1, '
            'lambda *_: sys.exit(1)); subprocess.run(sys.argv[1:])"',
            "before its ranks could write a checkpoint",
        ),
        ("no-such-mpirun", "did not start the ranks(.|\n)*no-such-mpirun: command not found"),
    ],
    ids=["kills", "missing"],
)
def test_a_launcher_that_would_lose_work_is_found(jobs_with, launcher, cause):
    with pytest.raises(SgsError, match=cause):
        try_stop(jobs_with(launcher))
