"""Work that the second release left half done ends as that release would have ended it."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest

import hpc_sgs as sgs
from hpc_sgs.cli.main import main
from hpc_sgs.objectives.adam import flatten
from hpc_sgs.storage.dataset import Dataset


@pytest.fixture(autouse=True)
def _in_a_copy(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(Path(__file__).parents[1] / "stored/v2", tmp_path / "v2"))


def test_a_3d_dns_resumes_to_the_stored_dataset(capsys):
    assert main(["dns", "tiny.yaml", "--out", "dns/stopped"]) == 0
    assert "resuming the DNS" in capsys.readouterr().out
    now, then = (Dataset(*Path(run).glob("dns/*")) for run in ("dns/stopped", "runs/finished"))
    assert (then.n_snapshots, then.n_particles, then.meshes) == (25, 6, [4])
    for name in ("u", "v", "x", "k_u", "k_p", "E_u", "E_p", "E_n"):
        found, stored = (each.read(name, 1, slice(None, None, 2), 4) for each in (now, then))
        np.testing.assert_allclose(found, stored, atol=1e-5 * abs(stored).max())


@pytest.mark.parametrize(
    ("config", "runs"), [("tiny", "runs"), ("flow", "flow_runs"), ("tracks", "tracks_runs")]
)
def test_a_stopped_training_ends_with_the_weights_that_it_would_have(config, runs, capsys):
    if config == "tiny":
        shutil.copytree("runs/finished/dns", "runs/stopped/dns")
    assert main(["train", f"{config}.yaml", "--out", f"{runs}/stopped"]) == 0
    assert "resuming training after iteration 1" in capsys.readouterr().out
    now, then = (sgs.load_model(f"{runs}/{state}/model.h5") for state in ("stopped", "finished"))
    np.testing.assert_allclose(flatten(now.weights), flatten(then.weights), atol=1e-6)


def test_a_finished_3d_run_is_compared_as_it_stands_and_evaluated_as_before():
    metrics = Path("runs/finished/metrics.json")
    then = json.loads(metrics.read_text())
    assert main(["compare", "runs/finished", "--out", "compared"]) == 0
    assert main(["evaluate", "tiny.yaml", "--out", "runs/finished"]) == 0
    now = json.loads(metrics.read_text())
    for model in ("dns", "closure", "no_model"):
        for name in ("k_u", "k_p", "E_u", "E_p", "rdf"):
            assert now[model][name] == pytest.approx(then[model][name], rel=1e-5), (model, name)
