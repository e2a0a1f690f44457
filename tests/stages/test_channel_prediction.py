"""A prediction in a channel: its numbers, its files, and how it starts and goes on."""

import json
import shutil
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from hpc_sgs.cli.main import main
from hpc_sgs.closures.seen_flow import SeenFlowClosure
from hpc_sgs.config.derived import les_step
from hpc_sgs.config.loader import config_from_dict, dump_config
from hpc_sgs.errors import InputError
from hpc_sgs.evaluation.domain import Domain
from hpc_sgs.grid import channel
from hpc_sgs.stages.predict.plan import plan_prediction
from hpc_sgs.storage.model import model_path, save_model


@pytest.fixture(scope="module", autouse=True)
def without_figures():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("hpc_sgs.reporting.figures.sheet", lambda *_: None)
        patch.setattr("hpc_sgs.reporting.page.Page.add_film", lambda *_: None)
        yield


@pytest.fixture(scope="module")
def model(tmp_path_factory):
    closure = SeenFlowClosure.untrained(hidden=16, symmetric=True, once_a_step=True)
    for weight in (each for each in closure.weights.values() if not each.any()):
        weight[...] = 0.003 * np.random.default_rng(0).normal(size=weight.shape)
    config = config_from_dict({"flow.bulk_reynolds": 2800.0, "particles.stokes": 5.0})
    path = tmp_path_factory.mktemp("model") / "model.h5"
    save_model(path, closure, {"config": dump_config(config), "omega_rms": 180.0})
    return path


def duct(metres=1.0, seconds=1.0, time=0.08):
    """Air between walls 4 cm apart, with glass beads that rebound and others that stick."""
    sizes = [{"diameter": 2e-5 * metres}, {"diameter": 8e-5 * metres, "at_wall": "deposit"}]
    return {
        "flow.viscosity": 1.5e-5 * metres**2 / seconds,
        "flow.bulk_velocity": 2.1 * metres / seconds,
        "flow.length": [0.06 * metres, 0.04 * metres, 0.03 * metres],
        "flow.gravity": [0, -9.81 * metres / seconds**2, 0],
        "flow.density": 1.2,
        "particles": {"density": 2500, "count": 100, "species": sizes},
        "les.n": [8, 11, 8],
        "les.dt": 2e-3 * seconds,
        "evaluate.starts": 1,
        "evaluate.every": 4,
        "evaluate.discard_time": 0.02 * seconds,
        "evaluate.time": time * seconds,
        "predict.snapshot_interval": 0.02 * seconds,
    }


def predict(model, out, settings):
    return main(["predict", model, "--out", out, *(f"--set={k}={v}" for k, v in settings.items())])


def metrics(folder):
    return json.loads((folder / "metrics.json").read_text())


@pytest.fixture(scope="module")
def done(model, tmp_path_factory):
    out = tmp_path_factory.mktemp("duct")
    assert predict(model, out, duct()) == 0
    return out


def test_the_means_are_those_of_the_time_series(done):
    found, series = metrics(done), pd.read_csv(done / "time_series.csv")
    sampled = series[series.step > 10]
    assert found["format_version"] == 3
    assert found["closure"]["re_tau"] == pytest.approx(np.sqrt((sampled.re_tau**2).mean()))
    assert found["closure"]["wall_stress_ratio"] is None
    np.testing.assert_allclose(series.bulk_velocity, 2.1, rtol=1e-5)
    assert series.near_wall_share_0[series.step < 10].isna().all()
    share = found["closure"]["species"][0]["scorecard"]["near_wall_share"]["value"]
    assert share == pytest.approx(sampled.near_wall_share_0[-2:].mean())
    assert 0 < sampled.deposited_share_1.iloc[0] < sampled.deposited_share_1.iloc[-1]
    profiles = pd.read_csv(done / "profiles.csv").query("model == 'closure'")
    assert profiles.mean_velocity.tolist() == pytest.approx(
        found["closure"]["curves"]["mean_velocity"]["values"]
    )
    assert {*pd.read_csv(done / "particle_profiles.csv").species} == {0, 1}
    assert "McCoy and Hanratty" in (done / "report.html").read_text()


def test_snapshots_lie_on_the_stretched_mesh(done):
    axis = channel((8, 11, 8), (0.06, 0.04, 0.03), metrics(done)["case"]["stretch"]).axes[1]
    with xr.open_dataset(done / "fields/run0/last.h5", engine="h5netcdf") as last:
        np.testing.assert_allclose(last.y, axis.points(0.5))
        mean = last.velocity.sel(component=0).mean(["x", "z"])
        assert np.average(mean, weights=axis.widths) == pytest.approx(2.1, rel=1e-5)
        turning = last.vorticity.sel(component=2).mean(["x", "z"])
        assert float(turning[0]) == pytest.approx(-float(mean[0] / last.y[0]), rel=0.3)
        assert np.bincount(last.particle_species.astype(int)).tolist() == [100, 100]
    flow, particles = (
        ElementTree.parse(done / f"fields/run0/{name}.xmf") for name in ("flow", "particles")
    )
    faces = flow.find(".//Geometry[@GeometryType='VXVYVZ']")[1].text.split()
    np.testing.assert_allclose(np.array(faces, float), axis.faces)
    assert [len(each.findall(".//Time")) for each in (flow, particles)] == [6, 5]


def test_other_units_give_the_same_wall_units(model, done, tmp_path):
    assert predict(model, tmp_path, duct(1000, 1 / 60)) == 0
    for name in ("profiles.csv", "particle_profiles.csv"):
        ours, theirs = (pd.read_csv(each / name).select_dtypes(float) for each in (done, tmp_path))
        np.testing.assert_allclose(ours, theirs, rtol=1e-4, atol=1e-5)


def test_an_extended_run_is_the_longer_run(model, done, tmp_path):
    assert predict(model, tmp_path, duct(time=0.04)) == 0
    assert predict(model, tmp_path, duct()) == 0
    for path in (*done.glob("*.csv"), done / "metrics.json", *done.glob("fields/*/*")):
        assert (tmp_path / path.relative_to(done)).read_bytes() == path.read_bytes(), path


def test_a_snapshot_starts_a_run_on_another_mesh(model, done, tmp_path):
    settings = duct(time=0.016) | {"les.n": [8, 14, 10], "evaluate.discard_time": 0}
    assert predict(model, tmp_path, settings | {"predict.start": done / "fields/run0/last.h5"}) == 0
    before = pd.read_csv(done / "time_series.csv").iloc[-1]
    after = pd.read_csv(tmp_path / "time_series.csv").iloc[0]
    assert after.deposited_share_1 == before.deposited_share_1
    assert after.re_tau == pytest.approx(before.re_tau, rel=0.1)
    assert "after their release" in (tmp_path / "report.html").read_text()


def test_deposits_on_the_upper_wall_outlive_single_precision(model, tmp_path):
    np.savez(start := tmp_path / "start.npz", x=np.full((1, 3), 0.1, np.float32))
    plan = plan_prediction(model, None, ["flow.length=[0.3, 0.1, 0.2]", f"predict.start={start}"])
    assert plan.start.x[0, 1] == 0.1


def test_a_blow_up_leaves_a_report_and_keeps_earlier_means(model, done, tmp_path, monkeypatch):
    shutil.copytree(done, tmp_path, dirs_exist_ok=True)
    monkeypatch.setattr("hpc_sgs.solver.simulation.RUNAWAY_CFL", 0.0)
    assert predict(model, tmp_path, duct(time=0.1)) == 1
    assert "blew up in 1 of 1 runs" in (tmp_path / "report.html").read_text()
    assert metrics(tmp_path / "earlier/1") == metrics(done)


def test_a_flow_that_turns_laminar_says_so(model, tmp_path, capsys):
    settings = {"flow.bulk_reynolds": 20, "les.n": [4, 8, 4], "les.stretch": 0}
    assert predict(model, tmp_path, settings | {"evaluate.time": 2, "evaluate.starts": 1}) == 0
    assert "relaminarised in 1 of 1 runs" in capsys.readouterr().out
    found = metrics(tmp_path)
    assert found["closure"]["re_tau"] == pytest.approx(60**0.5, rel=0.03)
    assert (
        "nominal Re_tau is 7.75, but the closure was trained at 179" in found["case"]["warnings"][0]
    )


def test_the_reynolds_number_settles_the_rest(model):
    low, high = (plan_prediction(model, None, [f"flow.bulk_reynolds={k}"]) for k in (2800, 20000))
    assert (low.warnings, low.config.particles.count, high.config.evaluate.starts) == ([], 0, 1)
    assert les_step(high.config) < les_step(low.config) / 4
    assert Domain(model).ranges()["stokes"] == pytest.approx([5, 5])


@pytest.mark.parametrize(
    ("name", "setting", "words"),
    [
        ("best", "flow.bulk_reynolds=2800", "is for a periodic box"),
        (None, "flow.walls=false", "fixed by the trained model"),
        (None, "flow.forcing.power=1", "driven by its flow rate"),
        (None, "flow.bulk_velocity=2", "needs flow.viscosity"),
    ],
)
def test_refusals_name_their_cause(model, name, setting, words):
    with pytest.raises(InputError, match=words):
        plan_prediction(model_path(name) if name else model, None, [setting])
