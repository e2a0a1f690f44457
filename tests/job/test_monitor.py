"""What a job says by itself: that it compiles, that it hangs, that the processor has changed."""

import os
import subprocess
import sys
import threading
import types

import numpy as np
import pytest

from hpc_sgs.cli.progress import LogProgress
from hpc_sgs.config.loader import load_config
from hpc_sgs.errors import InputError
from hpc_sgs.job import compiling
from hpc_sgs.job.job import Silent, open_job
from hpc_sgs.job.monitor import Monitor
from hpc_sgs.job.progress import readable_time
from hpc_sgs.kernels import cache
from hpc_sgs.kernels.jit import kernel
from hpc_sgs.parallel.world import World
from hpc_sgs.storage import checkpoints


@pytest.fixture
def opened(smoke_config, tmp_path):
    config = load_config(smoke_config)
    return lambda progress: open_job(config, tmp_path / "run", World.current(), progress)


def doubled(x):
    return 2 * x


def test_compiling_is_announced_once_and_loading_is_not(opened, tmp_path, monkeypatch):
    monkeypatch.setattr(cache, "_build_folder", lambda: tmp_path / "cache")
    monkeypatch.setattr(cache.SharedCache, "has_compiled", cache.SharedCache.has_compiled)
    for expected in (1, 0):
        said = []
        monkeypatch.setattr(compiling._Announcer, "has_spoken", False)
        with opened(types.SimpleNamespace(say=said.append)):
            assert kernel(doubled)(1) == kernel(doubled)(1.0) == 2
        assert [line.split()[0] for line in said] == ["compiling"] * expected


def test_a_line_when_nothing_advances(tmp_path, monkeypatch):
    monkeypatch.setenv("HPC_SGS_STALL_SECONDS", "0.2")
    said, spoke, shown = [], threading.Event(), Silent()
    shown.say = lambda text: (said.append(text), "training" in text and spoke.set())
    monitor = Monitor(shown, tmp_path, ranks=2)
    with monitor.watching(), monitor.task("training", 9, done=4):
        assert spoke.wait(60)
    assert "nothing has advanced" in said[-1]
    assert "since training: 4/9" in said[-1]


def test_a_library_that_hangs_with_pythons_lock_is_shown_too(tmp_path):
    script = (
        "import ctypes, pathlib; from hpc_sgs.job.monitor import Monitor\n"
        "from hpc_sgs.job.progress import Silent\n"
        "with Monitor(Silent(), pathlib.Path(), 2).watching(): ctypes.PyDLL(None).sleep(60)"
    )
    env = {**os.environ, "HPC_SGS_STALL_SECONDS": "0.1"}
    command = [sys.executable, "-c", script]
    with subprocess.Popen(command, cwd=tmp_path, env=env, stderr=subprocess.PIPE) as job:
        line = job.stderr.readline()
        job.kill()
    assert line.startswith(b"Timeout")


@pytest.mark.parametrize("text", ["soon", "0", "nan"])
def test_a_wrong_patience_is_refused(opened, monkeypatch, text):
    monkeypatch.setenv("HPC_SGS_STALL_SECONDS", text)
    with pytest.raises(InputError, match="HPC_SGS_STALL_SECONDS must be"), opened(Silent()):
        pass


def test_resuming_on_another_processor_draws_a_warning(opened, monkeypatch, capsys):
    with opened(LogProgress(sys.stdout)) as job:
        job.checkpoints("train").save({"done": np.array(1)})
        assert job.checkpoints("train").load()
        assert not capsys.readouterr().out
        monkeypatch.setattr(checkpoints, "processor", lambda: "an abacus")
        assert job.checkpoints("train").load()
    assert "another kind of processor" in (printed := capsys.readouterr().out)
    assert "(now an abacus)" in printed


def test_times_are_readable_at_any_length():
    seconds = [0.2, 89, 150, 3000, 3 * 3600, 50 * 3600, 1e7]
    expected = ["0 s", "89 s", "2.5 min", "50 min", "3 h", "50 h", "116 days"]
    assert [readable_time(each) for each in seconds] == expected
