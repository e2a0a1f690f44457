"""Whatever befalls one rank, all end, with one message."""

import sys
from pathlib import Path

import pytest

from hpc_sgs.cli.main import main

SCRIPT = Path(__file__).with_name("failing_ranks.py")
NO_SPIN_UP = [f"dns.{name}_spin_up={{min_time: 0, max_time: 0}}" for name in ("flow", "particle")]


@pytest.fixture
def arguments(smoke_config, tmp_path):
    settings = [*NO_SPIN_UP, "dns.record_time=0.6", "job.checkpoint_seconds=0"]
    return ["dns", smoke_config, "--out", tmp_path, *(f"--set={item}" for item in settings)]


@pytest.mark.parametrize(
    ("fault", "size", "ranks"), [("bug in shared work", 2, "1"), ("bug elsewhere", 3, "1,2")]
)
def test_an_exception_ends_all_ranks(mpirun_python, arguments, fault, size, ranks):
    result = mpirun_python(size, SCRIPT, fault, ranks, *arguments)
    assert result.returncode == 1
    assert result.stderr.count("ZeroDivisionError: a planted bug") == 1
    assert "on rank 1" in result.stderr


def test_a_full_disk_is_named_once_and_costs_no_checkpoint(mpirun_python, arguments, tmp_path):
    result = mpirun_python(2, SCRIPT, "full disk", "0,1", *arguments)
    assert result.returncode == 1
    assert result.stderr.count("cannot write") == 1
    assert "File too large" in result.stderr
    assert "Traceback" not in result.stderr
    assert not list(tmp_path.rglob("*draft*"))
    assert main(arguments) == 0


def test_a_signal_to_one_rank_stops_all_at_a_checkpoint(mpirun_python, arguments, capsys):
    result = mpirun_python(2, SCRIPT, "SIGTERM", "1", *arguments)
    assert result.returncode == 75
    assert result.stderr.count("stopped at a checkpoint on SIGTERM") == 1
    assert main(arguments) == 0
    assert "resuming the DNS" in "".join(capsys.readouterr())


@pytest.mark.parametrize(("options", "code"), [([], 0), (["--max-time=0.001"], 75)])
def test_a_warning_that_comes_during_the_exit_is_ignored(shell, arguments, options, code):
    """The job scripts repeat it, and can't know that the job is already over."""
    script = (
        "import atexit, signal, sys; from hpc_sgs.cli.main import main\n"
        "atexit.register(signal.raise_signal, signal.SIGUSR1); sys.exit(main())"
    )
    assert shell(sys.executable, "-c", script, *arguments, *options).returncode == code
