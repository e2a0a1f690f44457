"""A force file gives one force, whether it goes with tracks or with an imported flow."""

import h5py
import numpy as np
import pytest

from hpc_sgs.cli.main import main
from hpc_sgs.config.derived import changed
from hpc_sgs.config.loader import load_config
from hpc_sgs.data.flows.forcing import steady_force
from hpc_sgs.data.tracks.forcing import les_forcing
from hpc_sgs.errors import InputError

N, MODE = 8, 3


def shear(m, mode=MODE):
    y = np.indices((m, m))[1] * 2 * np.pi / m
    return np.array([np.sin(mode * y), 0 * y])


@pytest.fixture
def config(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("hpc_sgs.data.flows.figure.flow_figure", lambda *_: b"")
    np.save("u.npy", shear(16, 1))
    assert main(["import-flow", "u.npy", "--axes=cxy", "--length=0.3", "--out=flow"]) == 0
    return load_config("flow/config.yaml", ["flow.viscosity=1e-3", "flows.forcing=force.npy"])


def on_the_mesh(gain):
    along_y = gain * np.sin(MODE * (np.arange(N) + 0.5) * 2 * np.pi / N)
    return pytest.approx(np.array([np.tile(along_y, (N, 1)), np.zeros((N, N))]), abs=1e-12)


@pytest.mark.parametrize("m", [7, 24, 64])
def test_the_force_is_the_mean_over_a_cell_however_it_was_sampled(config, m):
    np.save("force.npy", shear(m))
    assert steady_force(config, N) == on_the_mesh(np.sinc(MODE / N))
    with_tracks = changed(
        config, tracks={"forcing": "force.npy"}, flows={"forcing": None, "folder": None}
    )
    np.testing.assert_array_equal(les_forcing(with_tracks), steady_force(config, N))


def test_runs_on_an_earlier_import_keep_their_force(config):
    np.save("force.npy", shear(3 * N))
    with h5py.File("flow/flow.h5", "r+") as file:
        del file.attrs["force_filter"]
    mean_of_three_points = (1 + 2 * np.cos(2 * np.pi * MODE / (3 * N))) / 3
    assert steady_force(config, N) == on_the_mesh(mean_of_three_points)


def test_a_force_that_the_mesh_cannot_hold_is_refused(config):
    np.save("force.npy", shear(32, 5))
    with pytest.raises(InputError, match="has no solenoidal mode below 4"):
        steady_force(config, N)
