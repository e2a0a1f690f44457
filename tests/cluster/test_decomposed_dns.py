"""The DNS on PETSc, against the serial solver."""

import json
import shutil
from pathlib import Path

import h5py
import numpy as np
import pytest

from hpc_sgs.cli.main import main
from hpc_sgs.storage.files import datasets_in

CHECKS = Path(__file__).with_name("decomposed_checks.py")
FAULTS = Path(__file__).parents[1] / "mpi" / "failing_ranks.py"
MULTIGRID = Path(__file__).parents[1] / "stored" / "v2" / "multigrid"
BRIEF = [f"dns.{name}_spin_up={{min_time: 0, max_time: 0.1}}" for name in ("flow", "particle")]


@pytest.fixture
def check(mpirun_python):
    def run(ranks, *arguments):
        result = mpirun_python(ranks, "-m", "mpi4py", CHECKS, *arguments)
        assert result.returncode == 0, result.stderr
        return json.loads(result.stdout)

    return run


@pytest.fixture
def dns(smoke_config, tmp_path):
    def arguments(name, *settings, config=smoke_config):
        given = [*BRIEF, "dns.record_time=0.4", *settings]
        return ["dns", config, "--out", tmp_path / name, *(f"--set={item}" for item in given)]

    return arguments


def assert_same_snapshots(*folders):
    first, second = (next(folder.glob("dns/*/dataset.h5")) for folder in folders)
    with h5py.File(first) as found, h5py.File(second) as expected:
        assert found.attrs["tau_p"] == pytest.approx(expected.attrs["tau_p"], rel=1e-10)
        for name, variable in datasets_in(expected).items():
            values = variable[...]
            # Snapshots are rounded to float32.
            np.testing.assert_allclose(found[name], values, 0, 1e-6 * abs(values).max(), False)


@pytest.mark.parametrize("ranks", [2, 3, 4])
def test_twenty_steps_match_the_serial_solver(check, ranks):
    found = check(ranks, "comparisons")
    messages = found.pop("outrunning")
    assert len(messages) == 2 * ranks
    assert all("outran its subdomain's ghost cells" in message for message in messages)
    for name, case in found.items():
        assert max(case["errors"].values()) < (1e-4 if "float32" in name else 1e-10), name
        assert case["numbers"] == list(range({"one particle": 1, "no particles": 0}.get(name, 100)))
        assert case["restart_is_exact"], name
    assert found["fft"]["crossed"] > 10


@pytest.mark.parametrize("dimensions", [2, 3])
def test_no_rank_holds_a_whole_fine_field(check, tmp_path, dimensions):
    assert 1 / 4 < check(4, "largest_array", tmp_path, dimensions) < 1


def test_no_rank_holds_all_the_particles(check, tmp_path):
    assert 1 / 4 <= check(4, "most_particles", tmp_path) < 1 / 2


def test_a_campaign_restarts_on_other_decompositions(mpirun, mpirun_python, dns, tmp_path):
    # Two teams of two with a rank to spare, then one rank alone, then one team of three.
    first = mpirun_python(5, FAULTS, "SIGTERM", "3", *dns("shared", "dns.subdomains=2"))
    assert first.returncode == 75, first.stderr
    assert main([*dns("shared"), "--max-time", "0.001"]) == 75
    last = mpirun(3, *dns("shared", "dns.subdomains=3"))
    assert last.returncode == 0, last.stderr
    assert "resuming the DNS" in last.stdout + last.stderr
    assert main(dns("serial")) == 0
    assert_same_snapshots(tmp_path / "shared", tmp_path / "serial")


def test_the_same_in_an_unequal_box_with_several_species(
    mpirun, mpirun_python, dns, smoke_3d_config, tmp_path
):
    settings = (
        "flow.length=[9,6,12]",
        "dns.n=[18,16,20]",
        "les={n: [6,4,8], other_meshes: [6]}",
        "particles.mass_loading=0",
        "dns={stokes: [1, 2], precision: float64, record_time: 2}",
    )

    def arguments(name, *more):
        return dns(name, *settings, "dns.subgrid=true", *more, config=smoke_3d_config)

    first = mpirun_python(2, FAULTS, "SIGTERM", "1", *arguments("shared", "dns.subdomains=2"))
    assert first.returncode == 75, first.stderr
    assert main([*arguments("shared"), "--max-time", "0.001"]) == 75
    last = mpirun(3, *arguments("shared", "dns.subdomains=3"))
    assert last.returncode == 0, last.stderr
    assert main(arguments("serial")) == 0
    assert_same_snapshots(tmp_path / "shared", tmp_path / "serial")


def test_a_checkpoint_of_the_multigrid_solver_resumes_on_subdomains(mpirun, tmp_path):
    run = shutil.copytree(MULTIGRID, tmp_path / "resumed")
    result = mpirun(2, "dns", run / "config.yaml", "--out", run, "--set=dns.subdomains=2")
    assert result.returncode == 0, result.stderr
    assert "resuming the DNS" in result.stdout + result.stderr
    assert (
        main(["dns", run / "config.yaml", "--out", tmp_path / "anew", "--set=dns.subdomains=1"])
        == 0
    )
    assert_same_snapshots(run, tmp_path / "anew")


def test_a_bug_on_one_subdomain_does_not_hang_its_partner(mpirun_python, dns):
    result = mpirun_python(2, FAULTS, "bug in shared work", "1", *dns("run", "dns.subdomains=2"))
    assert result.returncode == 1
    assert result.stderr.count("ZeroDivisionError: a planted bug") == 1
