"""A prediction in SI units: its numbers, its files, and how it starts and goes on."""

import json
import math
import shutil
from pathlib import Path
from xml.etree import ElementTree

import h5py
import numpy as np
import pandas as pd
import pytest
import xarray as xr

from hpc_sgs.cli.main import main
from hpc_sgs.data.own_start import OwnStart, read_start
from hpc_sgs.errors import InputError
from hpc_sgs.evaluation.domain import cell_speed
from hpc_sgs.geometry import curl
from hpc_sgs.grid import box
from hpc_sgs.physics import Physics
from hpc_sgs.solver.fields import peaked_spectrum, random_flow, taylor_green

WITHOUT_A_REPORT = """
from hpc_sgs.cli.main import main, use_one_thread
use_one_thread()
from hpc_sgs.reporting import report
report.report = bool
raise SystemExit(main())
"""


def droplets(metres=1.0, seconds=1.0, time=0.6):
    """40 micrometres wide, in air."""
    return {
        "flow.viscosity": 1.5e-5 * metres**2 / seconds,
        "flow.forcing.power": 0.04 * metres**2 / seconds**3,
        "flow.length": 0.1 * metres,
        "flow.gravity": [0, 0, -9.81 * metres / seconds**2],
        "particles.tau_p": 4.94e-3 * seconds,
        "particles.count": 200,
        "les.n": 8,
        "evaluate.starts": 1,
        "evaluate.discard_time": 0.1 * seconds,
        "evaluate.time": time * seconds,
    }


def command(out, settings):
    return ["predict", "space", "--out", out, *(f"--set={k}={v}" for k, v in settings.items())]


def metrics(folder):
    return json.loads((folder / "metrics.json").read_text())


def results(folder):
    paths = [*folder.glob("*.csv"), folder / "metrics.json", *folder.glob("fields/*/*")]
    return {path.relative_to(folder): path.read_bytes() for path in paths}


@pytest.fixture(scope="module", autouse=True)
def without_a_report():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("hpc_sgs.reporting.report.report", lambda _: None)
        yield


@pytest.fixture(scope="module")
def drops(tmp_path_factory, without_a_report):
    folder = tmp_path_factory.mktemp("drops")
    assert main(command(folder, droplets() | {"units": "{length: m, time: s}"})) == 0
    return folder


def test_the_case_is_in_its_own_kolmogorov_scales(drops):
    case = metrics(drops)["case"]
    assert case["stokes"] == pytest.approx(4.94e-3 / math.sqrt(1.5e-5 / 0.04))
    assert case["kolmogorov_length"] == pytest.approx((1.5e-5**3 / 0.04) ** 0.25)
    assert case["settling_number"] == pytest.approx(4.94e-3 * 9.81 / (1.5e-5 * 0.04) ** 0.25)
    assert 40 < case["taylor_reynolds"] < 80
    assert (case["mass_loading"], case["units"]) == (0, {"length": "m", "time": "s"})
    assert case["training_range"]["stokes"][0] == pytest.approx(0.4)


def test_the_time_series_and_the_spectrum_agree_with_the_means(drops):
    closure = metrics(drops)["closure"]
    series, spectrum = (pd.read_csv(drops / f"{name}.csv") for name in ("time_series", "spectrum"))
    assert series.time[0] == 0
    means = series[series.time > 0.11].mean()
    assert (means.k_u, means.k_p) == pytest.approx((closure["k_u"], closure["k_p"]), rel=1e-5)
    assert means.settling_speed == pytest.approx(4.94e-3 * 9.81, rel=0.3)
    assert spectrum.E.sum() * 2 * math.pi / 0.1 == pytest.approx(closure["k_u"], rel=1e-5)
    assert spectrum.wavenumber[1] == pytest.approx(2 * math.pi / 0.1)


def test_snapshots_open_in_xarray_and_are_where_the_xdmf_says(drops):
    folder, series = drops / "fields/run0", pd.read_csv(drops / "time_series.csv")
    with xr.open_dataset(folder / "last.h5") as last:
        assert float(last.time) == pytest.approx(series.time.iloc[-1])
        assert float((last.u**2).mean()) * 1.5 == pytest.approx(series.k_u.iloc[-1], rel=1e-5)
        centred = last.velocity.sel(component=1).isel(x=1, y=2, z=3)
        assert float(centred) == pytest.approx(float(last.u[1, 1, 2:4, 3].mean()))
        assert (last.x.units, float(last.x[0])) == ("m", pytest.approx(0.1 / 16))
        assert 0 <= last.particle_position.min() < last.particle_position.max() < 0.1
    for name in ("flow.xmf", "particles.xmf"):
        items = ElementTree.parse(folder / name).findall(".//DataItem[@Format='HDF']")
        assert {item.text.split(":")[0] for item in items} == {p.name for p in folder.glob("*.h5")}
        for item in items:
            with h5py.File(folder / item.text.split(":")[0]) as file:
                array = file[item.text.split(":")[1]]
                assert " ".join(map(str, array.shape)) == item.get("Dimensions")
                assert str(array.dtype.itemsize) == item.get("Precision")


def test_the_manuals_reader_joins_the_snapshots(drops):
    page, names = (Path(__file__).parents[2] / "docs/xarray.md").read_text("utf-8"), {}
    exec(page.split("```python")[-1].split("```")[0], {"Path": Path, "pd": pd, "xr": xr}, names)
    fields, series = names["open_prediction"](drops)
    assert fields.velocity.dims == ("time", "z", "y", "x", "component")
    assert float((fields.u[0] ** 2).mean()) * 1.5 == pytest.approx(float(series.k_u[0]), rel=1e-5)


def test_other_units_give_the_same_trajectory(drops, tmp_path, capsys):
    metres, seconds = 39.37, 1 / 60
    assert main(command(tmp_path, droplets(metres, seconds))) == 0
    printed = capsys.readouterr().out
    assert printed.index("Stokes number St") < printed.index("predict: 0/")
    theirs, ours = metrics(tmp_path), metrics(drops)
    for key in ("stokes", "taylor_reynolds", "settling_number"):
        assert theirs["case"][key] == pytest.approx(ours["case"][key], rel=1e-5)
    for name in ("k_u", "k_p"):
        converted = theirs["closure"][name] / (metres / seconds) ** 2
        assert converted == pytest.approx(ours["closure"][name], rel=1e-5)


def test_a_run_that_is_stopped_and_extended_on_other_ranks_equals_one_long_run(
    drops, tmp_path, mpirun_python, capsys, monkeypatch
):
    monkeypatch.setattr("hpc_sgs.stages.predict.ensemble._MOST_STEPS", 5)
    units = {"units": "{length: m, time: s}"}
    assert main([*command(tmp_path, droplets(time=0.3) | units), "--max-time=0.001"]) == 75
    assert main(command(tmp_path, droplets(time=0.3) | units)) == 0
    assert "resuming at step 5" in capsys.readouterr().out
    longer = ["--config", tmp_path / "config.yaml", "--set=evaluate.time=0.6"]
    done = mpirun_python(2, "-c", WITHOUT_A_REPORT, "predict", "space", "--out", tmp_path, *longer)
    assert "resuming at step" in done.stdout, done.stderr
    assert results(tmp_path) == results(drops)


def test_a_shorter_run_in_the_same_folder_loses_nothing(drops, tmp_path):
    folder = shutil.copytree(drops, tmp_path / "copy")
    assert main(command(folder, droplets(time=0.12))) == 0
    assert results(folder / "earlier/1") == results(drops)
    assert pd.read_csv(folder / "time_series.csv").time.max() < 0.25


def test_a_snapshot_starts_another_prediction(drops, tmp_path):
    settings = droplets(time=0.05) | {"predict.start": drops / "fields/run0/last.h5"}
    del settings["les.n"], settings["particles.count"]
    assert main(command(tmp_path, settings)) == 0
    with (
        xr.open_dataset(drops / "fields/run0/last.h5") as last,
        xr.open_dataset(min(tmp_path.glob("fields/run0/step_*"))) as first,
    ):
        for name, array in last.data_vars.items():
            np.testing.assert_allclose(first[name], array, atol=1e-5 * float(abs(array).max()))
        assert last.particle_closure_state.any()


def test_a_users_vortex_decays_at_its_viscous_rate_and_has_no_stokes_number(tmp_path):
    np.save(tmp_path / "u.npy", np.moveaxis(taylor_green(box(16, 1.0, 3), 1e-5), 0, -1))
    settings = {"flow": "{decaying: true, viscosity: 1e-6, length: 0.01}", "les.n": 8}
    settings |= {"predict.start": tmp_path / "u.npy", "particles": "{count: 50, tau_p: 0.5}"}
    assert main(command(tmp_path / "out", settings | {"evaluate.time": 0.5})) == 0
    case, series = metrics(tmp_path / "out")["case"], tmp_path / "out/time_series_no_model.csv"
    assert (case["stokes"], case["tau_p"], case["kolmogorov_time"]) == (None, 0.5, None)
    series, k = pd.read_csv(series), 2 * math.sin(math.pi / 8) / (0.01 / 8)
    expected = series.k_u[0] * np.exp(-2 * 1e-6 * 3 * k**2 * series.time)
    np.testing.assert_allclose(series.k_u, expected, rtol=1e-3)


def test_a_blow_up_fails_with_a_remedy_that_works(tmp_path, capsys):
    settings = droplets() | {"particles.tau_p": 1, "flow.gravity": [], "evaluate.time": 3}
    assert main(command(tmp_path, settings | {"les.dt": 0.2})) == 1
    message = capsys.readouterr().err
    assert "blew up" in message
    assert "--set les.dt=0.1" in message
    assert metrics(tmp_path)["closure"]["blew_up"]
    assert (tmp_path / "time_series.csv").exists()
    assert main(command(tmp_path, settings | {"les.dt": 0.03, "evaluate.time": 0.3})) == 0


def test_a_blow_up_without_a_model_is_only_a_result(tmp_path):
    settings = droplets() | {"particles.tau_p": 1, "flow.gravity": [], "flow.viscosity": 1e-9}
    settings |= {"evaluate.every": 20, "predict.snapshot_interval": 0}
    assert main(command(tmp_path, settings | {"evaluate.time": 9, "les.dt": 0.06})) == 0
    found = metrics(tmp_path)
    assert (found["closure"]["blew_up"], found["no_model"]["blew_up"]) == (False, True)
    assert "cell Reynolds number" in found["case"]["warnings"][0]


def test_the_range_warning_looks_at_the_developed_flow(tmp_path):
    faint = {"dns.start.energy": 1e-6, "evaluate.discard_time": 0.4, "particles.tau_p": 0.02}
    assert main(command(tmp_path, droplets(time=0.15) | faint)) == 0
    assert metrics(tmp_path)["case"]["warnings"] == []


@pytest.mark.parametrize("d", [2, 3])
def test_the_vorticity_gives_the_speed_that_a_closure_sees(d):
    u = random_flow(8, 3.0, peaked_spectrum(1, 2), dimensions=d)
    differences = [np.roll(u, 1, axis) - u for axis in range(1, d + 1)]
    physics, rms = Physics(n=8, length=3, dt=1, dimensions=d), np.sqrt((curl(u, 3.0) ** 2).mean())
    assert cell_speed(physics, rms) == pytest.approx(np.sqrt(np.square(differences).mean()))


@pytest.mark.parametrize("d", [2, 3])
def test_a_coarse_start_is_interpolated_to_the_staggered_points(d):
    fine = OwnStart(taylor_green(box(8, 1.0, d), 1.0)).flow_on(12)
    np.testing.assert_allclose(fine, taylor_green(box(12, 1.0, d), 1.0), atol=1e-12)


@pytest.mark.parametrize(
    ("arrays", "words"),
    [
        ({"velocity": np.ones((3, 4, 4, 4))}, "neither `u` nor `x`"),
        ({"u": np.ones((2, 4, 4))}, r"needs \(3, n, n, n\)"),
        ({"u": np.full((3, 4, 4, 4), np.nan)}, "NaN"),
        ({"x": np.ones((3, 10))}, "one row for each particle"),
        ({"x": np.ones((10, 3)), "v": np.ones((9, 3))}, "`v`"),
        ({"u": np.array([None])}, "damaged"),
    ],
)
def test_a_wrong_start_is_refused(arrays, words, tmp_path):
    np.savez(tmp_path / "start.npz", **arrays)
    with pytest.raises(InputError, match=words):
        read_start(tmp_path / "start.npz", 3, None)
