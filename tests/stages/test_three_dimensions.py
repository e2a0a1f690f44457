"""The commands in three dimensions, and what came with them: species, cases and decays."""

import csv
import json
import shutil
from xml.etree import ElementTree

import h5py
import numpy as np
import pytest

import hpc_sgs as sgs
from hpc_sgs.cli.main import main
from hpc_sgs.config.loader import load_config
from hpc_sgs.storage.dataset import Dataset
from hpc_sgs.storage.model import model_attributes

ONE_WAY = "particles.mass_loading=0"
BRIEF = "train={iterations: 0, chains.iterations: 2}"


@pytest.fixture
def command(smoke_3d_config, tmp_path, monkeypatch):
    """command(name, folder, *settings) gives the folder."""
    monkeypatch.setattr("hpc_sgs.reporting.report._write", lambda *_: None)

    def run(name, folder, *settings, config=smoke_3d_config):
        assert (
            main([name, config, "--out", tmp_path / folder, *(f"--set={k}" for k in settings)]) == 0
        )
        return tmp_path / folder

    return run


def dataset(run, species=0):
    [folder] = run.glob("dns/*")
    return Dataset(folder, species)


def metrics(run):
    return json.loads((run / "metrics.json").read_text())


def test_a_run_has_a_scorecard_slices_and_files_of_the_later_format(smoke_3d_run):
    found = metrics(smoke_3d_run)
    assert (
        found["format_version"]
        == model_attributes(smoke_3d_run / "model.h5")["format_version"]
        == 2
    )
    assert found["dns"]["scorecard"]["stretching_skewness"]["value"] < -0.1
    assert {"flow_anisotropy_zz", "collision_kernel"} <= found["closure"]["scorecard"].keys()
    assert isinstance(sgs.load_model(smoke_3d_run / "model.h5"), sgs.ScaleFreeClosure)
    with h5py.File(smoke_3d_run / "snapshots.h5") as file:
        assert file["case0/dns/vorticity"].shape == (8, 8)
        assert file["case0/closure/film_x"].shape[1:] == (200 // 8, 2)
    assert "8³ cells" in (smoke_3d_run / "report.html").read_text("utf-8")
    with h5py.File(next(smoke_3d_run.glob("dns/*/dataset.h5"))) as file:
        assert file.attrs["format_version"] == 2
        assert file["n8/u"].shape == (3, 17, 3, 8, 8, 8)
        assert file["n8/E_u"].shape == (3, 33, 5)
        assert np.array_equal(
            file["v_before"][1, 2], dataset(smoke_3d_run).read("v", 1, slice(10, 11), 8)[0]
        )


def test_seldom_fields_are_some_of_those_that_a_full_record_has(command, smoke_3d_run, monkeypatch):
    monkeypatch.setattr("hpc_sgs.storage.layout._SEGMENT_SNAPSHOTS", 7)
    full, seldom = (
        dataset(command("dns", "full", "dns.fields_every=0")),
        dataset(command("dns", "cut")),
    )
    for name, snapshots in {
        "u": np.s_[::4],
        "x": np.s_[8::12],
        "v": np.s_[2::4],
        "E_p": np.s_[::2],
    }.items():
        for other in (seldom, dataset(smoke_3d_run)):
            assert np.array_equal(
                other.read(name, 2, snapshots, 6), full.read(name, 2, snapshots, 6)
            )
    with pytest.raises(sgs.InputError, match="fields only every 2 LES step"):
        seldom.state(0, 2, 8)
    whole, filtered = (full.read(name, 0, slice(None), 8) for name in ("whole_k_u", "k_u"))
    assert (whole > filtered).all()


def test_paraview_files_point_at_the_stored_fields(smoke_3d_run):
    data = dataset(smoke_3d_run)
    for name, expected in (
        ("n8", data.state(1, 8, 8).u[2]),
        ("particles", data.state(1, 8, 8).v[:, 2:]),
    ):
        frame = ElementTree.parse(data.folder / f"run1_{name}.xmf").findall(".//Grid/Grid")[2]
        assert float(frame.find("Time").get("Value")) == pytest.approx(8 * data.interval)
        assert frame.find("Geometry").get("GeometryType") == "XYZ"
        slab = frame.findall("Attribute")[2].find("DataItem")
        (selection, stored), shape = slab, tuple(map(int, slab.get("Dimensions").split()))
        start, _, count = np.array(selection.text.split(), int).reshape(3, -1)
        path, variable = stored.text.split(":")
        with h5py.File(data.folder / path) as file:
            assert file[variable].shape == tuple(map(int, stored.get("Dimensions").split()))
            assert np.array_equal(
                file[variable][tuple(map(slice, start, start + count))].reshape(shape), expected
            )


def test_each_species_moves_as_it_would_alone(command):
    exact = ONE_WAY, "dns={precision: float64, fields_every: 0, record_time: 0.4}"
    shared = command("dns", "shared", *exact, "dns.stokes=[3, 1]")
    config = load_config(shared / "config.yaml")
    light, heavy = dataset(shared, 0), dataset(shared, 1)
    assert heavy.tau_p == pytest.approx(3 * light.tau_p) == pytest.approx(3 / light.omega_rms)
    assert np.array_equal(
        light.state(0, 8, 8).u, dataset(command("dns", "alone", *exact)).state(0, 8, 8).u
    )
    fine = dataset(command("dns", "fine", *exact, "dns.stokes=[3, 1]", "les.other_meshes=[16]"), 1)
    physics = sgs.Physics(
        n=16,
        length=config.flow.length,
        dt=0.025,
        viscosity=0.06,
        dimensions=3,
        power=0.27,
        tau_p=heavy.tau_p,
    )
    alone = sgs.Simulation(physics, fine.state(0, 0, 16))
    alone.advance(16)
    np.testing.assert_allclose(alone.state.v, heavy.state(0, 8, 8).v, atol=1e-5)
    assert heavy.read("k_p", 0, slice(8, 9), 8) == pytest.approx(
        np.square(alone.state.v).sum(1).mean() / 2
    )


def test_a_stokes_study_pays_for_the_flow_once(smoke_3d_config, tmp_path, monkeypatch):
    monkeypatch.setattr("hpc_sgs.reporting.report._write", lambda *_: None)
    (tmp_path / "sweep.yaml").write_text(
        f"base: {smoke_3d_config}\nset: {{particles.mass_loading: 0, dns.stokes: [0.5, 4]}}\n"
        "grid: {particles.stokes: [0.5, 4]}\n"
    )
    for action in (["run", tmp_path / "sweep.yaml"], ["collect"]):
        assert main(["sweep", *action, "--out", tmp_path]) == 0
    assert len([*tmp_path.glob("dns/*")]) == 1
    light, heavy = (metrics(run)["dns"] for run in sorted(tmp_path.glob("tasks/*")))
    assert light["k_u"] == heavy["k_u"]
    assert light["k_p"] > 1.2 * heavy["k_p"]
    with (tmp_path / "results.csv").open() as file:
        assert all(row["stretching_skewness_ratio"] for row in csv.DictReader(file))


def test_one_training_spans_cases_and_judges_those_with_held_out_runs(command, capsys):
    cases = [
        {"train.meshes": [6, 8]},
        {"flow": {"viscosity": 0.1, "gravity": [0, 0, -2]}, "les.step_ratio": 2, "les.n": 6},
        {"particles.stokes": 3, "dns": {"runs": 1, "held_out": 0}},
    ]
    cases[2]["train.chains.statistics"] = {"flow_energy": 0.5}
    run = command("run", "cases", BRIEF, f"train.cases={json.dumps(cases)}")
    warnings = [line for line in capsys.readouterr().out.splitlines() if "warning" in line]
    assert [line.partition("warning: ")[2] for line in warnings] == [
        "train.steps and train.batch have no effect, since train.iterations is 0"
    ]
    assert len([*run.glob("dns/*")]) == 3
    found = metrics(run)["cases"]
    assert [*found] == ["n=6 St=1", "n=6 St=1 viscosity=0.1 gravity=[0.0,0.0,-2.0] step_ratio=2"]
    settling = found[[*found][1]]
    terminal = 2 * settling["case"]["tau_p"]
    for model in ("dns", "closure"):
        assert settling[model]["scorecard"]["settling_speed"]["value"] == pytest.approx(
            terminal, rel=0.25
        )
    with h5py.File(max(run.glob("checkpoints/train-*"))) as file:
        assert [len(errors) == 1 for errors in file["shared/mean_error"].values()] == [0, 0, 0, 1]


@pytest.mark.parametrize("d", [2, 3])
def test_a_decaying_vortex_is_followed_in_time(command, d, tmp_path):
    (tmp_path / "decay.yaml").write_text(
        f"flow: {{dimensions: {d}, decaying: true, length: {2 * np.pi}, viscosity: 0.5,\n"
        "  hyperviscosity: 0, hypofriction: 0}\n"
        "particles: {count: 50, tau_p: 0.2, mass_loading: 0}\n"
        "dns: {n: 16, dt: 0.01, runs: 2, record_time: 0.8, fields_every: 2,\n"
        "  start: {kind: taylor_green, energy: 0.001}}\nles: {n: 8, step_ratio: 4}\n"
        "closure: {kind: scale_free, hidden: 3}\ntrain: {steps: 2, batch: 1, iterations: 1}\n"
        "evaluate: {time: 0.8, every: 2}\n"
    )
    run = command("run", "decay", config=tmp_path / "decay.yaml")
    data, found = dataset(run), metrics(run)
    assert data.read("whole_k_u", 0, slice(1), 8) == pytest.approx(0.001)
    assert data.read("k_p", 0, slice(1), 8) == pytest.approx(0.001, rel=0.4)
    first = data.read("k_u", 1, slice(1), 8)
    for model, n in (("dns", 16), ("no_model", 8)):
        rate = 2 * 0.5 * d * (n / np.pi * np.sin(np.pi / n)) ** 2
        expected = first * np.exp(-rate * 0.08 * np.arange(1, 11))
        np.testing.assert_allclose(found[model]["curves"]["k_u"]["values"], expected, rtol=1e-3)


def test_a_decay_is_predicted_from_a_tabulated_spectrum(smoke_3d_run, tmp_path, capsys):
    table = "dns.start.spectrum=[[1, 0.1], [4, 0.1]]"
    settings = [
        "flow={decaying: true, viscosity: 1e-4}",
        "les.n=16",
        "dns.dt=1e-4",
        table,
        "evaluate.time=2e-3",
    ]
    assert (
        main(
            [
                "predict",
                smoke_3d_run / "model.h5",
                "--out",
                tmp_path,
                *(f"--set={k}" for k in settings),
            ]
        )
        == 0
    )
    assert "warning: the cell Reynolds number" in capsys.readouterr().out
    filtered = sum(0.1 * np.exp(-((2 * np.pi * k / 16) ** 2) / 12) for k in range(1, 5))
    assert metrics(tmp_path)["closure"]["curves"]["k_u"]["values"][0] == pytest.approx(
        filtered, rel=0.02
    )
    assert "The flow decays" in (tmp_path / "report.html").read_text("utf-8")


def test_baselines_are_tuned_and_a_priori_training_runs(command, smoke_3d_run, tmp_path):
    shutil.copytree(smoke_3d_run, tmp_path / "tuned")
    short = "evaluate={baselines: [vreman], starts: 1, time: 1.2}"
    found = metrics(command("evaluate", "tuned", short))
    assert found["vreman"]["E_u_mismatch"] < found["no_model"]["E_u_mismatch"] / 2
    settings = (
        "dns.subgrid=true",
        "train={objective: a_priori, iterations: 30, learning_rate: 0.01, chains.iterations: 0}",
    )
    with (command("run", "a priori", *settings) / "history.csv").open() as file:
        losses = [float(row["loss"]) for row in csv.DictReader(file)]
    assert np.mean(losses[-5:]) < 0.9 * np.mean(losses[:5])


def test_gradcheck_passes(smoke_3d_config, capsys):
    statistics = "{particle_spectrum: 1, close_pairs: 1, vorticity_flatness: 1, velocity_change: 1}"
    options = ["--set=closure.kind=langevin", f"--set=train.chains.statistics={statistics}"]
    assert main(["gradcheck", smoke_3d_config, *options]) == 0
    assert capsys.readouterr().out.count("passed") == 2


def test_check_gives_the_disk_that_the_dataset_takes(smoke_3d_config, smoke_3d_run, capsys):
    assert main(["check", smoke_3d_config]) == 0
    stated = float(capsys.readouterr().out.split("disk: ")[1].split(" MB")[0]) * 1e6
    found = sum(path.stat().st_size for path in smoke_3d_run.glob("dns/*/segments/*"))
    assert found < stated < 6 * found


def test_too_large_a_run_is_refused_at_once(smoke_3d_config, tmp_path, capsys):
    assert (
        main(
            [
                "run",
                smoke_3d_config,
                "--out",
                tmp_path,
                "--set",
                "dns={n: 8192, dt: 1e-7}",
                "--set",
                "les.step_ratio=1e6",
            ]
        )
        == 2
    )
    assert "the DNS needs about" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ("flow.dimensions=1", "flow.dimensions must be 2 or 3, not 1"),
        ("flow.gravity=[0,-1]", r"flow.gravity needs 3 components"),
        ("flow.hypofriction=1e-6", "flow.hypofriction is for 2D"),
        ("flow.forcing.amplitude=1", "give flow.forcing.power instead"),
        ("flow.forcing.band=[1,3]", "needs les.n above 6"),
        ("flow.forcing.band=[1.1,1.3]", "holds no mode"),
        ("dns.start.energy=0", "amplifies the flow that there is"),
        ("dns.start.spectrum=[[2,1],[1,1]]", "rising wavenumber"),
        ("dns.start.spectrum=[1,2]", r"a list of \[wavenumber, E\] pairs"),
        ("dns.stokes=[1,2]", "particles.mass_loading 0"),
        (f"dns.stokes=[2,3] {ONE_WAY}", "particles.stokes has 1, which is not among"),
        ("dns.held_out=0", "dns.held_out must be at least 1"),
        ("evaluate.every=3", "a multiple of dns.fields_every"),
        ("evaluate.baselines=[leith]", "leith, which is for 2D"),
        ("closure.film=true", "closure.film is of no use"),
        ("train.objective=full_state", "dns.fields_every must be 0 or 1"),
        ("train.sampling=stages train.chains.every=1", "dns.fields_every must be 0"),
        ("train.chains.steps=3", "a multiple of train.chains.every"),
        ("flow.decaying=true evaluate.discard_time=0 train.validation.every=1", "no steady means"),
        ('train.cases=[{"flow.decaying":true}]', "has dns.held_out 0"),
        ("train.cases=[1]", "train.cases must be a list of changes"),
        ("train.cases=[{},{}]", "has a case twice"),
        ("train.cases=[{train.chains.statistics: {close_pairs: 1}}]", "the config's own must too"),
        ("train.cases=[{flow.viscosty: 1}]", "case 1 of train.cases: unknown key"),
        (
            "train.cases=[{},{closure.hidden: 3}]",
            "case 2 of train.cases: closure.hidden must be the same",
        ),
        ("train.cases=[{flow.viscosity: 50}]", "case 1 of train.cases: flow.viscosity makes"),
    ],
)
def test_settings_that_cannot_work_are_named(settings, message, smoke_3d_config):
    with pytest.raises(sgs.InputError, match=message):
        load_config(
            smoke_3d_config,
            [each.replace(":", ": ") for each in settings.replace(": ", ":").split()],
        )


def test_the_papers_kinds_stand_for_the_scale_free_ones_in_space(smoke_3d_config, smoke_config):
    closure = load_config(smoke_3d_config, ["closure.kind=langevin"]).closure
    assert (closure.kind, closure.stress_scale, closure.time_scale) == (
        "scale_free_langevin",
        0.2,
        1,
    )
    assert load_config(smoke_config, ["closure.kind=scale_free"]).closure.acceleration_scale == 0.2
