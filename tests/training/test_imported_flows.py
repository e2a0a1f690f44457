"""An imported flow trains and judges, and a judge is compared only in what it can see."""

import json
import shutil

import numpy as np
import pytest

from hpc_sgs.cli.main import main
from hpc_sgs.config.loader import load_config
from hpc_sgs.data.cases import case_of
from hpc_sgs.data.dns.origin import finished_dns
from hpc_sgs.data.flows.imported import ImportedFlow
from hpc_sgs.evaluation.runs import schedule_of
from hpc_sgs.evaluation.sampling import instant_series
from hpc_sgs.statistics.spectra import spectra

SNAPSHOTS, N = [0, 1, 3, 4, 6, 9, 10, 12], 16
PHYSICS = """
flow: {viscosity: 0.5, forcing: {power: 20, band: [2, 3]}}
particles: {tau_p: 0.2, mass_loading: 0}
closure.hidden: 4
train.chains: {iterations: 2, count: 1, steps: 2}
train.validation: {every: 2, starts: 1, discard_time: 0, time: 0.3}
evaluate: {discard_time: 0, time: 0.8, every: 2, rdf_bins: 3}
"""
OVER_TIME = {"acceleration_rms", "flow_time", "dispersion"}


def metrics(run):
    return json.loads((run / "metrics.json").read_text())


@pytest.fixture(scope="module", autouse=True)
def without_figures():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("hpc_sgs.data.flows.figure.flow_figure", lambda *_: b"")
        patch.setattr("hpc_sgs.reporting.report._write", lambda *_: None)
        yield


@pytest.fixture(scope="module")
def states(smoke_run):
    return [finished_dns(smoke_run).state(0, k, N) for k in SNAPSHOTS]


def import_states(states, folder):
    u, v, x = map(np.array, zip(*states, strict=True))
    np.savez(folder / "theirs.npz", flow=u, v=v, x=x, time=SNAPSHOTS[: len(u)])
    options = "--velocity flow --axes tcxy --staggered low --positions x --particle-velocity v"
    words = [*options.split(), "--length", 16 * np.pi, "--meshes", f"{N},8"]
    assert main(["import-flow", folder / "theirs.npz", "--out", folder / "flow", *words]) == 0
    (folder / "mine.yaml").write_text(f"base: flow/config.yaml{PHYSICS}")
    return folder / "mine.yaml"


@pytest.fixture(scope="module")
def config(states, tmp_path_factory):
    return import_states(states, tmp_path_factory.mktemp("imported"))


@pytest.fixture(scope="module")
def run(config, without_figures):
    assert main(["run", config, "--out", config.parent / "run"]) == 0
    return config.parent / "run"


def test_missing_physics_is_asked_for_by_key(config, tmp_path, capsys):
    for changes in ([], ["--set", "flow.dimensions=3"]):  # whose defaults must not step in
        assert main(["run", config.parent / "flow/config.yaml", "--out", tmp_path, *changes]) == 2
        message = capsys.readouterr().err
        for key in ("viscosity", "forcing.power", "forcing.band", "tau_p", "mass_loading"):
            assert f".{key}: " in message


def test_the_later_snapshots_judge_in_single_instants(run, states):
    found, own = metrics(run), [spectra(state, 16 * np.pi) for state in states[-2:]]
    for name in ("k_u", "k_p", "E_u", "E_n"):
        expected = np.mean([each[name] for each in own], 0)
        np.testing.assert_allclose(found["dns"][name], expected, rtol=1e-4, atol=1e-12)
    assert not OVER_TIME & found["dns"]["scorecard"].keys()
    assert found["closure"]["scorecard"]["acceleration_rms"]["ratio"] is None
    assert found["closure"]["scorecard"]["vorticity_rms"]["ratio"] > 0
    assert (found["case"]["trained_runs"], found["case"]["warnings"]) == ([], [])


def test_training_never_sees_the_held_out_snapshots(run, states, tmp_path):
    other = import_states([*states[:-2], *(s._replace(u=-s.u) for s in states[-2:])], tmp_path)
    speed = load_config(run / "config.yaml").flows.speed
    assert main(["train", other, "--out", tmp_path / "run", f"--set=flows.speed={speed}"]) == 0
    assert (tmp_path / "run/history.csv").read_text() == (run / "history.csv").read_text()


def test_the_stress_alone_trains_beside_a_tuned_baseline(config, tmp_path, capsys):
    changes = ["particles.count=0", "evaluate.baselines=[smagorinsky]", "train.meshes=[8]"]
    assert main(["run", config, "--out", tmp_path, *(f"--set={k}" for k in changes)]) == 0
    printed, found = capsys.readouterr().out, metrics(tmp_path)
    assert "More snapshots, or a larger" in " ".join(printed.split())
    assert "record_time" not in printed + json.dumps(found)
    assert found["closure"]["k_p"] is None
    assert found["smagorinsky"]["k_u_ratio"] > 0
    assert [case["case"]["n"] for case in found["cases"].values()] == [8]


def test_check_gradcheck_and_a_sweep(config, tmp_path, capsys):
    (tmp_path / "sweep.yaml").write_text(f"base: {config}\ngrid: {{les.n: [8]}}")
    assert main(["check", config]) == main(["gradcheck", config]) == 0
    assert "passed" in capsys.readouterr().out
    assert main(["sweep", "run", tmp_path / "sweep.yaml", "--out", tmp_path / "sweep"]) == 0
    assert [metrics(path.parent)["case"]["n"] for path in tmp_path.rglob("metrics.json")] == [8]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ("train.iterations=1", "a window can't follow"),
        ("train.chains.statistics={velocity_change: 1}", "has single snapshots"),
        ("train.stokes=[1]", "train.stokes needs a DNS of our own"),
        ("tracks.file=tracks.h5", "tracks.file is for training from tracks"),
        ("les.n=12", "import it again with --meshes 12"),
        ("flow.length=60", "import it again with --length"),
        ("flow.dimensions=3", "flow.dimensions is 3, but"),
        ("particles.count=99999", "has only"),
        ("evaluate.starts=3", "only 2 snapshot(s) are held out"),
        ("flows.from_time=13", "after the last snapshot"),
        ("flows.folder=nowhere", "holds no imported flow"),
        ("flows.forcing=nowhere.npy", "cannot read nowhere.npy"),
    ],
)
def test_what_snapshots_cannot_give_is_refused(config, change, message, capsys):
    assert main(["check", config, "--set", change]) == 2
    assert message in capsys.readouterr().err


def test_each_setting_and_the_data_are_fixed_by_training(config, run, states, tmp_path, capsys):
    command = ["run", config, "--out", shutil.copytree(run, tmp_path / "run"), "--set"]
    import_states(states[:-1], tmp_path)
    changes = ["held_out=0.5", "from_time=1", "speed=9", "forcing=f.npy", f"folder={tmp_path}/flow"]
    for change in changes:
        assert main([*command, f"flows.{change}"]) == 2
        assert f"\n  flows.{change.partition('=')[0]}: " in capsys.readouterr().err
    moved = shutil.copytree(config.parent / "flow", tmp_path / "moved")
    assert main([*command, f"flows.folder={moved}"]) == 0


def test_predictions_with_and_without_it_as_the_judge(config, run, smoke_run, tmp_path, capsys):
    def predict(model, name, *changes):
        words = [f"--set={each}" for each in ("evaluate={time: 0.8, discard_time: 0}", *changes)]
        assert main(["predict", model / "model.h5", "--out", tmp_path / name, *words]) == 0
        return metrics(tmp_path / name)

    assert predict(run, "alone")["dns"]["runs"] == 0
    assert (
        predict(smoke_run, "ours", f"evaluate.dns={run}")["dns"]["k_u"]
        == metrics(run)["dns"]["k_u"]
    )
    assert "not held out" not in capsys.readouterr().out
    (tmp_path / "config.yaml").write_text(f"base: {config}\nflows.held_out: 0.5")
    assert predict(run, "seen", f"evaluate.dns={tmp_path}")["case"]["trained_runs"] == [1]
    assert "not held out" in capsys.readouterr().out


def test_a_record_at_another_step_judges_no_statistic_over_time(smoke_run, tmp_path, capsys):
    dt = load_config(smoke_run / "config.yaml").dns.dt
    for name, factor in (("same", 1), ("other", 0.5)):
        changes = [f"evaluate.dns={smoke_run}", f"dns.dt={factor * dt}"]
        words = [f"--set={k}" for k in (*changes, "evaluate={time: 0.4, discard_time: 0}")]
        assert main(["predict", smoke_run / "model.h5", "--out", tmp_path / name, *words]) == 0
        is_warned = "warning: the filtered DNS was recorded for" in capsys.readouterr().out
        assert is_warned == (name == "other")
    same, other = (metrics(tmp_path / name)["dns"] for name in ("same", "other"))
    assert "acceleration_rms" in same["scorecard"]
    assert not OVER_TIME & other["scorecard"].keys()
    assert other["k_u"] == same["k_u"]


def test_a_judge_may_see_the_particles_alone(config):
    settings = load_config(config)
    source = ImportedFlow(settings)
    schedule = schedule_of(settings.evaluate, case_of(settings, source, N))
    whole, part = (
        instant_series(schedule, source, 1, k) for k in (source.judge.sees, {"particles"})
    )
    assert part.keys() == {"k_p", "E_p", "E_n", "rdf", "contacts", "particle_harmonics"}
    for name, values in part.items():
        np.testing.assert_array_equal(values, whole[name])
