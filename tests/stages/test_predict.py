"""`hpc-sgs predict`, and the shipped closures."""

import json
import shutil

import pytest

import hpc_sgs as sgs
from hpc_sgs.cli.main import main
from hpc_sgs.config.loader import config_from_text, load_config
from hpc_sgs.stages.predict.plan import plan_prediction
from hpc_sgs.storage.model import PRETRAINED, model_attributes

BRIEF = ["--set", "evaluate={starts: 1, discard_time: 1, time: 2}"]


def metrics(folder):
    return json.loads((folder / "metrics.json").read_text())


def test_the_best_closure_has_vortices_and_not_the_energy_that_the_bare_les_piles_up(
    tmp_path, capsys, text_reports
):
    options = ["--set", "evaluate={starts: 1, discard_time: 25, time: 25}"]
    assert main(["predict", "--out", tmp_path, *options]) == 0
    found = metrics(tmp_path)
    assert 90 < found["closure"]["k_u"] < 170 < 220 < found["no_model"]["k_u"]
    flatness = {
        name: found[name]["scorecard"]["vorticity_flatness"]["value"]
        for name in ("closure", "no_model")
    }
    assert flatness["no_model"] < 4 < 10 < flatness["closure"]
    assert found["closure"]["k_u_ratio"] is None
    assert "k_u" in capsys.readouterr().out
    assert "random starts" in (tmp_path / "report.html").read_text()


@pytest.mark.parametrize("model", sorted(PRETRAINED.glob("*.h5")), ids=lambda path: path.stem)
def test_each_shipped_closure_has_the_config_that_made_it(model, smoke_config):
    stored = config_from_text(model_attributes(model)["config"], model.name)
    beside = load_config(model.with_suffix(".yaml"))
    dropped = {"evaluate": True, "les": {"other_meshes"}}  # what else its DNS recorded
    assert stored.model_dump(exclude=dropped) == beside.model_dump(exclude=dropped)
    if stored.flow.walls:
        used = plan_prediction(model).config
        assert (used.les.n, used.les.stretch) == (stored.les.n, stored.les.stretch)
        return
    name = "paper.yaml" if stored.flow.dimensions == 2 else "../validation/isotropic/isotropic.yaml"
    flow, used = load_config(smoke_config.parent / name), plan_prediction(model).config
    assert (used.flow, used.particles, used.les.n) == (flow.flow, flow.particles, flow.les.n)


def test_the_closure_in_space_drains_the_last_shell_of_a_mesh_that_it_never_saw(tmp_path):
    settings = [
        "evaluate={starts: 1, discard_time: 5, time: 3}",
        "les.n=16",
        "particles.count=4096",
    ]
    assert main(["predict", "space", "--out", tmp_path, *(f"--set={s}" for s in settings)]) == 0
    found = metrics(tmp_path)
    assert 0.55 < found["closure"]["k_u"] < 0.95
    assert found["closure"]["E_u"][-1] < found["no_model"]["E_u"][-1] / 3


def test_a_prediction_can_be_compared_and_then_judged_against_a_dns(
    smoke_run, smoke_data, tmp_path, capsys
):
    out = tmp_path / "prediction"
    assert main(["predict", smoke_run / "model.h5", "--out", out, *BRIEF]) == 0
    assert metrics(out)["case"]["tau_p"] == pytest.approx(metrics(smoke_run)["case"]["tau_p"])
    assert main(["compare", out, smoke_run, "--out", tmp_path / "both"]) == 0
    shared = ["--set", f"dns.folder={smoke_data}"]
    assert main(["run", out / "config.yaml", "--out", out, *shared]) == 0
    assert "training is already done" in capsys.readouterr().out
    assert metrics(out)["closure"]["k_u_ratio"] > 0
    assert main(["predict", smoke_run / "model.h5", "--out", out, *BRIEF]) == 2
    assert "holds another run" in capsys.readouterr().err


def test_bad_models_and_used_folders_are_refused(smoke_run, tmp_path, capsys):
    sgs.save_model(tmp_path / "bare.h5", sgs.NeuralClosure.untrained())
    for model, out, words in [
        ("bets", tmp_path / "a", "shipped closure (best"),
        (tmp_path / "bare.h5", tmp_path / "a", "which flow"),
        (smoke_run / "model.h5", smoke_run, "holds another run"),
    ]:
        assert main(["predict", model, "--out", out]) == 2
        assert words in capsys.readouterr().err
    options = ["--out", tmp_path / "a", "--set", "closure.noise=3"]
    assert main(["predict", smoke_run / "model.h5", *options]) == 2
    assert not (tmp_path / "a").exists()


def test_a_noise_tuned_closure_predicts_with_its_noise(smoke_run, tmp_path, text_reports):
    run, out = shutil.copytree(smoke_run, tmp_path / "run"), tmp_path / "prediction"
    assert main(["tune-noise", run / "config.yaml", "--out", run, *BRIEF]) == 0
    tuned = run / "model_noise_tuned.h5"
    assert main(["predict", tuned, "--out", out, *BRIEF]) == 0
    assert metrics(out)["closure"]["noise"] == sgs.load_model(tuned).noise


def test_the_advice_on_short_records_can_be_followed(smoke_run, tmp_path, capsys, text_reports):
    assert main(["predict", smoke_run / "model.h5", "--out", tmp_path, *BRIEF]) == 0
    printed = capsys.readouterr().out
    assert "Raise evaluate.time" in printed
    assert "dns.record_time" not in printed
    assert "dns.record_time, in a new --out" in (smoke_run / "report.html").read_text("utf-8")
