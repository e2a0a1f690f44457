"""Jobs whose ranks are on different hosts, which .ci/on_hosts.sh makes from namespaces."""

import contextlib
import os
import re
import subprocess
import time

import h5py
import numpy as np
import psutil
import pytest
from mpi_stacks import ROOT, select

from hpc_sgs.cli.main import main
from hpc_sgs.storage.files import datasets_in

ON_HOSTS = ROOT / ".ci" / "on_hosts.sh"
BRIEF = [f"dns.{name}_spin_up={{min_time: 0, max_time: 0}}" for name in ("flow", "particle")]
SETTINGS = [*BRIEF, "dns.runs=2", "dns.record_time=0.32"]
EVERY_PAUSE = "job.checkpoint_seconds=0"


@pytest.fixture(scope="module", autouse=True)
def _hosts_can_be_made(shell):
    trial = shell(ON_HOSTS, "true")
    if trial.returncode == 77:
        pytest.skip(f"network namespaces can't be made here: {trial.stderr.strip()}")
    assert trial.returncode == 0, trial.stderr


@pytest.fixture(scope="module")
def words(smoke_config):
    def words(command, out, *more):
        return [command, smoke_config, "--out", out, *(f"--set={s}" for s in (*SETTINGS, *more))]

    return words


@pytest.fixture(scope="module")
def one_rank(words, tmp_path_factory):
    folder = tmp_path_factory.mktemp("one-rank")
    assert main(words("dns", folder)) == 0
    return folder


def arrays(folder, pattern):
    with h5py.File(next(folder.glob(pattern))) as file:
        return {name: values[...] for name, values in datasets_in(file).items()}


def assert_same_bits(found, expected, pattern):
    np.testing.assert_equal(arrays(found, pattern), arrays(expected, pattern))


@contextlib.contextmanager
def started(command, log):
    """Gives the process, and a function that waits until something holds."""
    with log.open("w") as output:
        streams = {"stdin": subprocess.DEVNULL, "stdout": output, "stderr": output}
        job = psutil.Popen([str(word) for word in command], env=dict(os.environ), **streams)

    def wait_for(condition):
        deadline = time.monotonic() + 240
        while not condition():
            assert job.poll() is None, log.read_text()
            assert time.monotonic() < deadline, log.read_text()
            time.sleep(0.005)

    try:
        yield job, wait_for
    finally:
        with contextlib.suppress(psutil.NoSuchProcess):
            for holder in job.children():
                holder.kill()  # the namespaces end with it
        job.wait()


def second_rank(job):
    for process in job.children(recursive=True):
        with contextlib.suppress(psutil.Error):
            variables = process.environ()
            if variables.get("PMI_RANK", variables.get("OMPI_COMM_WORLD_RANK")) == "1":
                return process
    raise AssertionError("there is no rank 1")


def on_node2(variable):
    """Words to put before a command."""
    return ["sh", "-c", f'[ "$(hostname)" != node2 ] || export {variable}; exec "$@"', "-"]


@pytest.mark.parametrize("mpi", ["MPICH", "Open MPI 4"])
def test_training_survives_a_kill_with_one_ranks_bits(
    mpi, words, one_rank, shell, tmp_path, monkeypatch, capsys
):
    """Open MPI's ranks write through parallel HDF5."""
    select(mpi, monkeypatch)
    out = tmp_path / "run"
    command = [ON_HOSTS, "hpc-sgs", *words("run", out, EVERY_PAUSE, "train.iterations=9999")]
    with started(command, tmp_path / "log") as (job, wait_for):
        wait_for(lambda: "DNS" in (tmp_path / "log").read_text())
        victim = second_rank(job)
        wait_for(lambda: any(out.glob("checkpoints/train-*.h5")))
        victim.suspend()
        assert main(["status", out]) == 0
        assert re.search(r"is running: process \d+ on node1, with 2 ranks", capsys.readouterr().out)
        victim.kill()
        assert job.wait(240) not in (0, 2, 75)
    assert_same_bits(out, one_rank, "dns/*/dataset.h5")

    # The rate is constant, so the first iterations don't depend on how many were asked for.
    total = max(int(path.stem[-6:]) for path in out.glob("checkpoints/train-*.h5")) + 2
    done = shell(
        ON_HOSTS, "--hosts", 3, "hpc-sgs", *words("train", out, f"train.iterations={total}")
    )
    assert done.returncode == 0, done.stderr
    assert "resuming training" in done.stdout
    assert "warning" not in done.stdout
    expected = tmp_path / "unbroken"
    same = [f"train.iterations={total}", f"dns.folder={one_rank / 'dns'}"]
    assert main(words("train", expected, *same)) == 0
    assert_same_bits(out, expected, "model.h5")


def test_petsc_spreads_one_dns_over_hosts(words, one_rank, shell, tmp_path, monkeypatch):
    select("Open MPI 4", monkeypatch)
    done = shell(ON_HOSTS, "hpc-sgs", *words("dns", tmp_path, "dns.subdomains=2"))
    assert done.returncode == 0, done.stderr
    found = arrays(tmp_path, "dns/*/dataset.h5")
    for name, values in arrays(one_rank, "dns/*/dataset.h5").items():
        # Snapshots are rounded to float32.
        np.testing.assert_allclose(found[name], values, 0, 1e-6 * abs(values).max())


def test_a_folder_that_the_hosts_do_not_share_is_named_before_any_work(
    words, shell, tmp_path, monkeypatch
):
    select("MPICH", monkeypatch)
    done = shell(ON_HOSTS, "--private", tmp_path, "hpc-sgs", *words("run", tmp_path / "run"))
    assert done.returncode == 2
    (line,) = done.stderr.splitlines()
    assert f"{tmp_path / 'run'} is not shared" in line
    assert "written there on node1 did not appear on node2" in line
    assert not done.stdout


def test_an_error_of_one_host_names_it(smoke_config, shell, tmp_path, monkeypatch):
    select("MPICH", monkeypatch)
    script = f'[ "$(hostname)" = node2 ] || cp {smoke_config} {tmp_path}; exec "$@"'
    command = ["hpc-sgs", "run", tmp_path / smoke_config.name, "--out", tmp_path / "run"]
    done = shell(ON_HOSTS, "--private", tmp_path, "sh", "-c", script, "-", *command)
    assert done.returncode == 2
    assert re.fullmatch(r"hpc-sgs: error on rank 1 \(host node2\): cannot read .*\n", done.stderr)


def test_unlike_processors_and_a_lost_link_draw_warnings(words, one_rank, tmp_path, monkeypatch):
    select("MPICH", monkeypatch)
    monkeypatch.setenv("HPC_SGS_STALL_SECONDS", "1")
    log, settings = tmp_path / "log", [f"dns.folder={one_rank / 'dns'}", "train.iterations=999999"]
    oldest = "Nehalem" if os.uname().machine == "x86_64" else "ARMV8"
    command = [*on_node2(f"OPENBLAS_CORETYPE={oldest}"), "hpc-sgs"]
    with started([ON_HOSTS, *command, *words("train", tmp_path, *settings)], log) as (
        job,
        wait_for,
    ):
        wait_for(lambda: "training: 0/" in log.read_text())
        assert re.search(
            rf"(?is)unlike processors.*node1: .*node2: .*BLAS for {oldest}", log.read_text()
        )
        inside = ["nsenter", "--target", str(second_rank(job).pid), "--net"]
        subprocess.run([*inside, "/sbin/ip", "link", "set", "eth0", "down"], check=True)
        before = len(log.read_text())
        wait_for(
            lambda: re.search("nothing has advanced .* since training", log.read_text()[before:])
        )
