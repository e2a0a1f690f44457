"""A model says when it is used outside its training, or judged on it."""

import json
from pathlib import Path

import pytest

from hpc_sgs.cli.main import main

SHORT = "evaluate={starts: 1, discard_time: 0, time: 0.4}"
FIRST_RELEASE = Path(__file__).parents[1] / "stored/v1/runs/finished/model.h5"


@pytest.fixture
def predict(tmp_path, capsys, text_reports):
    def run(model, *settings):
        options = [f"--set={each}" for each in (SHORT, *settings)]
        assert main(["predict", model, "--out", tmp_path / "p", *options]) == 0
        stored = json.loads((tmp_path / "p/metrics.json").read_text())["case"]["warnings"]
        return capsys.readouterr().out, stored, (tmp_path / "p/report.html").read_text("utf-8")

    return run


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ("particles.stokes=8", "tau_p (at Stokes number 8)"),
        ("les.n=24", "les.n is 24, but the closure was trained at 16"),
        ("flow.forcing.amplitude=0.2", "flow.forcing.amplitude is 0.2"),
        ("flow.forcing.band=[2,6]", "highest forced mode"),
        ("particles.mass_loading=0.1", "particles.mass_loading"),
        ("flow.viscosity=0.1", "flow.viscosity"),
    ],
)
def test_use_outside_the_training_is_told_everywhere(change, words, predict, smoke_run):
    printed, stored, page = predict(smoke_run / "model.h5", change)
    assert words in printed
    assert "outside its training" in printed
    assert words in stored[0]
    assert words.replace("tau_p", "τ<sub>p</sub>") in page


@pytest.mark.parametrize("change", ["particles.stokes=0.82", "flow.forcing.seed=5", "dns.seed=3"])
def test_use_within_it_is_not(change, predict, smoke_run):
    printed, stored, _ = predict(smoke_run / "model.h5", change)
    assert "warning" not in printed
    assert not stored


def test_a_model_of_the_first_release_knows_too(predict):
    assert "at Stokes number 8" in predict(FIRST_RELEASE, "particles.stokes=8")[1][0]


@pytest.mark.parametrize(("seed", "is_seen"), [(0, True), (1, False)])
def test_a_judge_that_was_trained_on_is_marked(
    seed, is_seen, predict, smoke_run, smoke_config, tmp_path
):
    other = f"dns={{runs: 2, held_out: 1, seed: {seed}, record_time: 1, subgrid: false}}"
    assert main(["dns", smoke_config, "--out", tmp_path / "judge", "--set", other]) == 0
    printed, stored, page = predict(smoke_run / "model.h5", f"evaluate.dns={tmp_path / 'judge'}")
    assert ("NOT HELD OUT" in printed) == is_seen
    assert any("run 1 of the reference DNS" in warning for warning in stored) == is_seen
    assert ("held-out run" in page) != is_seen
