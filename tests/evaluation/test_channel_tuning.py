"""Tuning the classical closures in a small channel of air, for a few steps."""

import json
from pathlib import Path

import pytest

from hpc_sgs.cli.main import main
from hpc_sgs.evaluation import tuning
from hpc_sgs.storage.model import load_model

TABLE = Path(__file__).parents[2] / "configs/tables/channel_180.csv"
AIR = """
flow: {length: [0.08, 0.04, 0.04], viscosity: 1.5e-5, bulk_velocity: 2.1}
particles: {count: 100, species: [{stokes: 1}, {stokes: 25}]}
les.n: [6, 8, 6]
closure: {kind: smagorinsky_deconvolution, once_a_step: true}
evaluate: {starts: 1, discard_time: 0.006, time: 0.03, every: 1}
"""
DNS = "dns={n: [12, 12, 12], record_time: 0.04, flow_spin_up: {min_time: 0.01, max_time: 0.01}}"


@pytest.fixture
def tuned(tmp_path, monkeypatch):
    """Runs a command, and gives each try's trial and score."""
    tries, best = [], tuning._Tuner.best

    def recording(tuner, title, closure_with, score, dial):
        def recorded(trial, measured):
            tries.append((trial, score(trial, measured)))
            return tries[-1][1]

        return best(tuner, title, closure_with, recorded, dial)

    def run(*settings):
        (config := tmp_path / "air.yaml").write_text(AIR)
        options = [f"--set={each}" for each in settings]
        for command in ("dns", "train", "evaluate"):
            assert main([command, str(config), "--out", str(tmp_path / "out"), *options]) == 0
        return load_model(tmp_path / "out/model.h5"), tries

    monkeypatch.setattr(tuning._Tuner, "best", recording)
    return run


def test_the_stress_is_tuned_without_particles_and_their_model_after_it(tuned, tmp_path):
    closure, tries = tuned(DNS)
    of_flow, of_particles = ([t for t in tries if t[0].particles == each] for each in (False, True))
    assert {trial.closure.kind for trial, _ in of_flow} == {"smagorinsky"}
    assert {trial.closure.constant for trial, _ in of_particles} == {closure.constant}
    for name, own in (("constant", of_flow), ("deconvolution", of_particles)):
        assert len({score for _, score in own}) > 5
        assert getattr(min(own, key=lambda each: each[1])[0].closure, name) == getattr(
            closure, name
        )
    for trial, _ in tries:
        assert trial.closure.once_a_step
        assert not {*trial.dns_runs} & {*trial.case.source.held_out_runs}
    metrics = json.loads((tmp_path / "out/metrics.json").read_text())
    assert metrics["closure"]["other_constants"] == {"deconvolution": closure.deconvolution}


def test_a_table_with_no_particles_leaves_their_constant_alone(tuned, capsys):
    closure, tries = tuned(f"profiles.file={TABLE}", "closure.constant=0.03")
    assert (closure.constant, closure.deconvolution, tries) == (0.03, 2, [])
    assert "keeps its usual deconvolution" in "".join(capsys.readouterr())
