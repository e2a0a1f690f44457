"""Files that earlier releases wrote, with either build of h5py, still open and resume."""

import shutil
from pathlib import Path

import numpy as np
import pytest

from hpc_sgs.cli.main import main
from hpc_sgs.storage.dataset import Dataset
from hpc_sgs.storage.layout import OF_A_CHANNEL, QUANTITIES

STORED = Path(__file__).parents[1] / "stored" / "v1"


def only_dataset(run):
    (folder,) = run.glob("dns/*")
    return Dataset(folder)


def quantities(dataset):
    of_other_kinds = {"v_before", "whole_k_u", "whole_omega2", *OF_A_CHANNEL}
    names = QUANTITIES.keys() - of_other_kinds
    return {name: dataset.read(name, 1, slice(None), 4) for name in names}


def test_both_builds_stored_the_same_dataset():
    serial, mpio = (only_dataset(STORED / build / "finished") for build in ("serial", "mpio"))
    assert (serial.n_snapshots, serial.n_particles, serial.meshes) == (11, 5, [4])
    assert serial.tau_p * serial.omega_rms == pytest.approx(0.8)
    np.testing.assert_equal(quantities(serial), quantities(mpio))


@pytest.mark.parametrize("build", ["serial", "mpio"])
def test_a_stored_checkpoint_resumes_to_the_stored_dataset(build, tmp_path, capsys):
    run = shutil.copytree(STORED / build / "stopped", tmp_path / "run")
    command = ["dns", STORED / "tiny.yaml", "--out", run]
    assert main([*command, "--set", "dns.seed=1"]) == 2
    assert main(command) == 0
    assert "resuming the DNS" in "".join(capsys.readouterr())
    found = quantities(only_dataset(run))
    for name, values in quantities(only_dataset(STORED / build / "finished")).items():
        np.testing.assert_allclose(found[name], values, atol=1e-5 * abs(values).max())
