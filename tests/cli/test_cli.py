import argparse
import io
import os
import pty
import re
import sys

import pytest

from hpc_sgs.cli.arguments import duration
from hpc_sgs.cli.main import COMMANDS, main
from hpc_sgs.cli.progress import BarProgress, LogProgress, progress_for

STAMP = r"\d{4}-\d\d-\d\d \d\d:\d\d:\d\d "


def modules_after(shell, *command_lines, env=None):
    script = (
        "import sys; from hpc_sgs.cli.main import main\n"
        f"for line in {command_lines!r}: assert main(line) == 0\n"
        "print(*sys.modules)"
    )
    done = shell(sys.executable, "-c", script, env=env)
    assert done.returncode == 0, done.stderr
    return set(done.stdout.splitlines()[-1].split())


def test_help_loads_no_library(shell):
    loaded = modules_after(shell, ["--help"], ["--version"], *([c, "--help"] for c in COMMANDS))
    assert not loaded & {"numpy", "numba", "pydantic", "h5py", "mpi4py", "yaml", "matplotlib"}


def test_commands_for_the_login_node_start_no_mpi(shell, smoke_config, tmp_path):
    sweep = str(smoke_config.parent / "studies" / "noise.yaml")
    lines = [["init", str(tmp_path)], ["check", str(smoke_config)], ["sweep", "list", sweep]]
    lines.append(["sweep", "status", sweep, "--out", str(tmp_path)])
    assert not modules_after(shell, *lines) & {"mpi4py.MPI", "h5py"}


@pytest.mark.parametrize(("asked", "threads"), [("", 1), ("2", 2)])
def test_one_thread_unless_the_user_says_otherwise(shell, monkeypatch, asked, threads):
    monkeypatch.delenv("OPENBLAS_NUM_THREADS", raising=False)
    done = shell(sys.executable, "-m", "hpc_sgs", "doctor", env={"OMP_NUM_THREADS": asked})
    usable = min(threads, len(os.sched_getaffinity(0)))
    assert re.search(rf"OMP_NUM_THREADS={threads}, \w+ {usable}$", done.stdout, re.MULTILINE)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("trian", "invalid choice: 'trian'"),
        ("run SMOKE", "--out"),
        ("run SMOKE --out OUT --max-time soon", "such as 90s"),
        ("run SMOKE --out OUT --set dns.n=7", "dns.n must be even"),
        ("run missing.yaml --out OUT", "cannot read missing.yaml"),
        ("run SMOKE --out SMOKE", "it is a file"),
        ("check SMOKE --set train.stepz=1", "did you mean 'train.steps'"),
        ("init SMOKE", "is a file"),
        ("sweep list SMOKE", "settings only under `set`"),
        ("sweep status --out OUT", "name a sweep file"),
    ],
)
def test_bad_input_exits_2_with_one_line(line, message, smoke_config, tmp_path, capsys):
    names = {"SMOKE": smoke_config, "OUT": tmp_path / "out"}
    assert main([names.get(word, word) for word in line.split()]) == 2
    (printed,) = capsys.readouterr().err.splitlines()
    assert message in printed
    assert not names["OUT"].exists()


def test_exit_codes_of_a_stop_a_resume_and_a_blow_up(smoke_config, tmp_path, capsys):
    command = ["dns", smoke_config, "--out", tmp_path / "run"]
    assert main([*command, "--max-time", "0.001"]) == 75
    assert main(command) == 0
    assert all(re.match(STAMP, line) for line in capsys.readouterr().out.splitlines())
    assert main([*command[:3], tmp_path / "wild", "--set", "dns.start.energy=1e9"]) == 1
    assert "CFL" in capsys.readouterr().err


def test_durations():
    texts = ["90", "1.5m", "2h", "1:30:00", "1-00:00:10"]
    assert [duration(text) for text in texts] == [90, 90, 7200, 5400, 86410]
    for unclear in ("0", "-5", "10:00", "nan", ""):
        with pytest.raises(argparse.ArgumentTypeError):
            duration(unclear)


def test_init_keeps_what_the_user_has_edited(tmp_path, capsys):
    assert main(["init", tmp_path]) == 0
    assert os.access(tmp_path / "jobs/submit.sh", os.X_OK)
    (tmp_path / "jobs/site.sh").write_text("mine")
    (tmp_path / "configs/smoke.yaml").unlink()
    assert main(["init", tmp_path]) == 0
    assert (tmp_path / "jobs/site.sh").read_text() == "mine"
    assert (tmp_path / "configs/smoke.yaml").exists()
    assert "kept your" in capsys.readouterr().out


def test_doctor_names_a_foreign_mpirun_and_a_cache_it_cannot_write(tmp_path, monkeypatch, capsys):
    from mpi4py import MPI

    other = "HYDRA build details" if MPI.get_vendor()[0] == "Open MPI" else "mpirun (Open MPI) 4.1"
    (tmp_path / "mpirun").write_text(f"#!/bin/sh\necho '{other}'\n")
    (tmp_path / "mpirun").chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.setenv("HPC_SGS_CACHE", str(tmp_path / "mpirun" / "cache"))
    assert main(["doctor"]) == 1
    printed = capsys.readouterr()
    assert "belongs to another MPI" in printed.out
    assert "Set HPC_SGS_CACHE" in printed.out
    assert printed.err.endswith("mpirun, cache\n")


def test_a_log_gets_few_plain_lines_with_the_time_left():
    log, now = io.StringIO(), 0
    with LogProgress(log, lambda: now).task("training", 200, done=100) as advance:
        for now in range(1, 101):
            advance(note=f"loss {now}")
    assert [re.sub(f"^{STAMP}", "@ ", line) for line in log.getvalue().splitlines()] == [
        "@ training: 100/200",
        "@ training: 130/200, 01:10 left, loss 30",
        "@ training: 160/200, 00:40 left, loss 60",
        "@ training: 190/200, 00:10 left, loss 90",
        "@ training: 200/200, after 01:40, loss 100",
    ]


def test_a_terminal_gets_a_bar(monkeypatch):
    monkeypatch.setenv("TERM", "xterm")
    assert isinstance(progress_for(io.StringIO()), LogProgress)
    screen, terminal = pty.openpty()
    with open(screen, "rb", buffering=0) as reader, open(terminal, "w") as stream:
        progress = progress_for(stream)
        assert isinstance(progress, BarProgress)
        with progress.task("training", 4) as advance:
            advance(4, "loss 1")
        shown = b""
        while b"\n" not in shown:
            shown += reader.read(4096)
    assert re.search(r"\rtraining: 100%.*4/4 .*left, loss 1", shown.decode())
