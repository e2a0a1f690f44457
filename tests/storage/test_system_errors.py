"""An error of the system is never damage to a file, and loses no work."""

import re
import shutil
import sys
from pathlib import Path

import h5py
import numpy as np
import pytest

from hpc_sgs import load_model
from hpc_sgs.cli.main import main
from hpc_sgs.config.datasets import dataset_layout
from hpc_sgs.config.loader import load_config
from hpc_sgs.objectives.adam import flatten
from hpc_sgs.storage import files, layout
from hpc_sgs.storage.dataset import Dataset
from hpc_sgs.storage.lock import FolderLock, is_locked

HERE = Path(__file__).parent
STORED = HERE.parent / "stored" / "v1"
COMMAND = (sys.executable, "-m", "hpc_sgs")


@pytest.fixture(scope="module")
def preloaded(tmp_path_factory, shell):
    if not shutil.which("cc"):
        pytest.skip("there is no C compiler")
    library = tmp_path_factory.mktemp("refusals") / "refusals.so"
    done = shell("cc", "-shared", "-fPIC", "-o", library, HERE / "refusals.c", "-ldl")
    assert done.returncode == 0, done.stderr
    return {"LD_PRELOAD": str(library)}


def weights(run):
    return flatten(load_model(run / "model.h5").weights)


@pytest.mark.parametrize("scenario", ["run", "resume-dns", "resume-train", "sweep"])
def test_after_any_refusal_the_same_command_finishes(scenario, preloaded, shell, tmp_path):
    script = HERE / "refused_calls.py"
    done = shell(sys.executable, script, scenario, tmp_path, env=preloaded, timeout=3000)
    assert done.returncode == 0, done.stderr
    print(summary := done.stdout.splitlines()[-1])
    assert int(re.search(r"(\d+) of which", summary)[1]) > 10
    assert all(f"'{kind}'" in summary for kind in ("open", "write", "rename", "lock", "read"))


@pytest.fixture
def begun(smoke_config, smoke_data, tmp_path):
    """A run with three iterations done, and the arguments that finish it."""
    arguments = ["train", smoke_config, "--out", tmp_path / "run", f"--set=dns.folder={smoke_data}"]
    assert main([*arguments, "--set=train.iterations=3"]) == 0
    return tmp_path / "run", arguments


@pytest.mark.parametrize("number", ["37", "95", "524"])
def test_a_file_system_without_flock_resumes(number, begun, preloaded, shell, smoke_run):
    run, arguments = begun
    # Some sites' modules ask for HDF5's locks in this way.
    variables = preloaded | {"NO_FLOCK": number, "HDF5_USE_FILE_LOCKING": "TRUE"}
    done = shell(*COMMAND, *arguments, env=variables)
    assert "resuming training after iteration 3" in done.stdout, done.stderr
    assert "warning" not in done.stdout
    assert np.array_equal(weights(run), weights(smoke_run))


def test_the_python_interface_needs_no_flock(preloaded, shell, tmp_path):
    variables = preloaded | {"NO_FLOCK": "37", "HDF5_USE_FILE_LOCKING": "as by default"}
    code = "from hpc_sgs import *; save_model('m', NeuralClosure.untrained()); load_model('m')"
    done = shell(sys.executable, "-c", code, env=variables, cwd=tmp_path)
    assert done.returncode == 0, done.stderr


def test_a_checkpoint_that_someone_holds_open_is_sound(begun, shell, smoke_run):
    run, arguments = begun
    with h5py.File(max(run.glob("checkpoints/*.h5")), "r+"):
        done = shell(*COMMAND, *arguments)
    assert not list(run.rglob("*.damaged"))
    assert "another program has it open for writing" in done.stderr
    assert main(arguments) == 0
    assert np.array_equal(weights(run), weights(smoke_run))


def test_a_disk_that_is_really_full(begun, shell, smoke_run, tmp_path):
    run, arguments = begun
    (disk := tmp_path / "disk").mkdir()
    mounted = ("unshare", "--map-root-user", "--mount", "sh", "-ec")
    mount = f"mount -t tmpfs -o size=2m none {disk}"
    if not shutil.which("unshare") or shell(*mounted, mount).returncode:
        pytest.skip("a private file system can't be mounted here")
    command = " ".join(map(str, [*COMMAND, *arguments])).replace(str(run), f"{disk}/run")
    script = f"""
        {mount}; cp -r {run} {disk}
        cat /dev/zero > {disk}/ballast 2>/dev/null || true
        for freed in 0 24K; do truncate -s -$freed {disk}/ballast; {command} || echo "exit $?"; done
        rm {disk}/ballast; {command}; cp {disk}/run/model.h5 {tmp_path}
    """
    done = shell(*mounted, script)
    assert done.returncode == 0, done.stderr
    assert done.stdout.count("exit 1") == 2
    assert [line.endswith("No space left on device") for line in done.stderr.splitlines()] == [1, 1]
    assert "training: 0/" not in done.stdout
    assert np.array_equal(weights(tmp_path), weights(smoke_run))


def test_the_folders_lock_is_an_fcntl_lock_that_a_look_does_not_release(shell, tmp_path):
    lock = FolderLock(tmp_path)
    assert lock.acquire()
    assert is_locked(tmp_path)
    code = "import fcntl; fcntl.lockf(open('.lock', 'a'), fcntl.LOCK_EX | fcntl.LOCK_NB)"
    assert "BlockingIOError" in shell(sys.executable, "-c", code, cwd=tmp_path).stderr
    lock.close()
    assert shell(sys.executable, "-c", code, cwd=tmp_path).returncode == 0


def test_a_resume_under_other_libraries_says_so(begun, monkeypatch, capsys):
    versions = files._versions().replace(np.__version__, "99.0")
    monkeypatch.setattr(files, "_versions", lambda: versions)
    assert main(begun[1]) == 0
    assert f"written with numpy {np.__version__} (now 99.0)" in capsys.readouterr().out


def test_a_large_dataset_has_fewer_files_than_a_process_may_open():
    config = load_config(HERE.parents[1] / "configs/paper.yaml", ["particles.count=100000"])
    assert 400 < dataset_layout(config).n_segments <= 500


def test_a_dns_that_began_with_shorter_segments_keeps_them(tmp_path, monkeypatch):
    from hpc_sgs.errors import Stopped
    from hpc_sgs.job.job import Job

    def stop(job, save):
        save()
        if list(tmp_path.glob("dns/*/segments/*.h5")):
            raise Stopped("stopped")

    command = ["dns", STORED / "tiny.yaml", "--out", tmp_path]
    monkeypatch.setattr(layout, "_SEGMENT_SNAPSHOTS", 2)
    with monkeypatch.context() as patch:
        patch.setattr(Job, "pause_point", stop)
        assert main(command) == 75
    monkeypatch.setattr(layout, "_MOST_SEGMENTS", 2)
    assert main(command) == 0
    found, stored = (Dataset(*run.glob("dns/*")) for run in (tmp_path, STORED / "serial/finished"))
    assert found.layout.segment_length == 2
    np.testing.assert_allclose(
        *(d.read("v", 1, slice(None), 4) for d in (found, stored)), atol=1e-4
    )
