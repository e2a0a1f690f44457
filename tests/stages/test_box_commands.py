"""Every command in a box with unequal sides, in SI units. A tiled flow gives the cube's result."""

import json
import shutil
from xml.etree import ElementTree

import h5py
import numpy as np
import pytest

from hpc_sgs import load_model, random_flow
from hpc_sgs.cli.main import main
from hpc_sgs.solver.fields import peaked_spectrum
from hpc_sgs.storage.dataset import Dataset

# Air in a box of some centimetres. The cells of the DNS are no cubes.
AIR = """
flow.forcing: {power: 0.01, band: [1, 2]}
flow: {dimensions: 3, length: [0.03, 0.04, 0.02], viscosity: 1.5e-5}
particles: {count: 300, tau_p: 0.03, mass_loading: 0.02}
dns:
  n: [14, 16, 12]
  dt: 0.003
  runs: 2
  start: {energy: 0.001, peak: 1.5}
  flow_spin_up: {min_time: 0.04, max_time: 0.04}
  particle_spin_up: {min_time: 0, max_time: 0}
  record_time: 0.144
  fields_every: 1
  subgrid: true
les: {n: [12, 16, 8], other_meshes: [6]}
closure: {hidden: 5, symmetric: true}
train: {steps: 2, batch: 2, iterations: 1, chains: {iterations: 1, steps: 2}}
evaluate: {starts: 1, discard_time: 0, time: 0.096, every: 2, rdf_bins: 4, rdf_reach: 0.25}
"""


def command(*words, **settings):
    options = (f"--set={key.replace('__', '.')}={value}" for key, value in settings.items())
    return main([*words, *options])


@pytest.fixture(scope="module")
def config(tmp_path_factory):
    (path := tmp_path_factory.mktemp("box") / "air.yaml").write_text(AIR)
    return path


@pytest.fixture(scope="module")
def run(config):
    assert command("dns", config, "--out", config.parent / "run", "--max-time", "0.001") == 75
    assert command("run", config, "--out", config.parent / "run") == 0
    return config.parent / "run"


@pytest.fixture
def without_figures(run, monkeypatch):
    monkeypatch.setattr("hpc_sgs.reporting.report._write", lambda *_: None)


def dataset(run):
    return Dataset(next(run.glob("dns/*/dataset.h5")).parent)


def test_gradcheck_passes(config, capsys):
    assert command("gradcheck", config) == 0
    assert capsys.readouterr().out.count("passed") == 2


def test_the_dataset_and_its_views_have_each_axis(run):
    data = dataset(run)
    state = data.state(0, 2, (12, 16, 8))
    assert state.u.shape == (3, 12, 16, 8)
    np.testing.assert_allclose(state.x.max(0), [0.03, 0.04, 0.02], rtol=0.05)
    u = data.state(0, 2, 6).u
    divergence = sum((np.roll(u[c], -1, c) - u[c]) / side for c, side in enumerate((3, 4, 2)))
    assert abs(divergence).max() < 1e-6 * abs(u).max()
    view = ElementTree.parse(data.folder / "run0_n12x16x8.xmf")
    assert view.find(".//Topology").get("Dimensions") == "13 17 9"
    with h5py.File(data.folder / "dataset.h5") as file:
        assert file.attrs["format_version"] == 3
        assert file["n12x16x8/corners"][-1, -1, -1].tolist() == [0.03, 0.04, 0.02]


def test_the_other_commands_serve_the_box(config, run, without_figures, tmp_path, capsys):
    assert (run / "report.html").exists()
    copy, shared = shutil.copytree(run, tmp_path / "run"), run / "dns"
    sweep = tmp_path / "sweep.yaml"
    sweep.write_text(
        f"base: {config}\nset: {{dns.folder: {shared}}}\ngrid: {{les.n: [[12, 16, 8]]}}"
    )
    for words in (
        ["check", config],
        ["status", copy],
        ["tune-noise", config, "--out", copy],
        ["export", copy / "model.h5", "--language", "c", "--out", tmp_path / "source"],
        ["export-tracks", copy, "--out", tmp_path / "tracks.csv"],
        ["sweep", "run", sweep, "--out", tmp_path / "sweep"],
        ["predict", copy / "model.h5", "--out", tmp_path / "judged", f"--set=evaluate.dns={run}"],
    ):
        assert main(words) == 0, (words, capsys.readouterr().err)
    tracks = np.genfromtxt(tmp_path / "tracks.csv", delimiter=",", names=True)
    np.testing.assert_allclose([tracks[k].max() for k in "xyz"], [0.03, 0.04, 0.02], rtol=0.05)
    assert command("check", config, les__n=8) == 2
    assert "cubic cells" in capsys.readouterr().err


def test_a_tiled_dns_trains_the_cubes_closure(config, without_figures, tmp_path):
    for copies in (1, 2):
        assert not command(
            *("run", config, "--out", tmp_path / str(copies)),
            flow__length=[0.02, 0.02 * copies, 0.02],
            particles="{count: 0, tau_p: null, mass_loading: 0.1}",
            dns=f"{{n: [10, {12 * copies}, 8], start.kind: taylor_green, precision: float64}}",
            les=f"{{n: [6, {6 * copies}, 6], other_meshes: []}}",
            train="{objective: {flow_spectrum: 1}, iterations: 3, chains.iterations: 0}",
            train__precision="float64",
            evaluate__precision="float64",
        )
    cube, tiled = tmp_path / "1", tmp_path / "2"
    small, large = dataset(cube).state(1, 24, 6).u, dataset(tiled).state(1, 24, (6, 12, 6)).u
    np.testing.assert_allclose(large, np.tile(small, (1, 1, 2, 1)), atol=1e-6 * small.max())
    weights, same = (load_model(each / "model.h5").weights for each in (cube, tiled))
    for name, values in weights.items():
        np.testing.assert_allclose(same[name], values, rtol=0, atol=1e-6)
    scores, same = (json.loads((each / "metrics.json").read_text()) for each in (cube, tiled))
    assert scores["closure"]["k_u"] != scores["no_model"]["k_u"]
    for model in ("dns", "closure", "no_model"):
        assert same[model]["k_u"] == pytest.approx(scores[model]["k_u"], rel=1e-6)


def test_a_tiled_start_with_particles_gives_the_cubes_prediction(run, without_figures, tmp_path):
    u = random_flow(6, 0.02, peaked_spectrum(0.001, 1.5), dimensions=3)
    x = np.random.default_rng(0).uniform(0, 0.02, (40, 3))
    np.savez(tmp_path / "1.npz", u=u, x=x)
    np.savez(
        tmp_path / "2.npz", u=np.tile(u, (1, 1, 1, 2)), x=np.vstack([x, x + np.eye(3)[2] / 50])
    )
    for copies in (1, 2):
        assert not command(
            *("predict", run / "model.h5", "--out", tmp_path / str(copies)),
            flow__length=[0.02, 0.02, 0.02 * copies],
            flow="{viscosity: 1.5e-5, forcing.power: 0.01, gravity: [0, 0, -1]}",
            particles="{diameter: 1e-4, density: 1000, drag: schiller_naumann, mass_loading: 0.1}",
            flow__density=1.2,
            predict__start=tmp_path / f"{copies}.npz",
            evaluate="{discard_time: 0, time: 0.1, precision: float64}",
            les__dt=0.01,
        )
    cube, tiled = (
        np.loadtxt(tmp_path / k / "time_series.csv", delimiter=",", skiprows=1) for k in "12"
    )
    np.testing.assert_allclose(tiled, cube, rtol=1e-8, atol=1e-12)
    last = tmp_path / "2/fields/run0/last.h5"
    with h5py.File(last) as file:
        assert file["velocity"].shape == (12, 6, 6, 3)
        assert file["z"][-1] == pytest.approx(0.04 * 23 / 24)
    view = ElementTree.parse(last.with_name("flow.xmf"))
    assert view.find(".//Topology").get("Dimensions") == "13 7 7"
    finer = {"les__n": [8, 8, 16], "predict__start": last, "evaluate__time": 0.04}
    config = ["--config", tmp_path / "2/config.yaml"]
    assert not command("predict", run / "model.h5", *config, "--out", tmp_path / "finer", **finer)
