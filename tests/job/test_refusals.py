"""A command that is refused leaves every file as it was."""

import json
import shutil

import pytest

from hpc_sgs.cli.main import main
from hpc_sgs.config.loader import load_config
from hpc_sgs.errors import InputError
from hpc_sgs.job.job import Silent, open_job
from hpc_sgs.parallel.world import World


def snapshot(folder):
    found = (path for path in folder.rglob("*") if path.is_file())
    return {path: (path.read_bytes(), path.stat().st_mtime_ns) for path in found}


@pytest.fixture
def run(smoke_run, tmp_path):
    return shutil.copytree(smoke_run, tmp_path / "run")


@pytest.mark.parametrize(
    ("command", "setting", "cause"),
    [
        ("train", "train.iterations=2", "must be at least that"),
        ("run", "train.iterations=2", "must be at least that"),
        ("run", "train.batch=2", "other settings"),
        ("evaluate", "evaluate.dns=nowhere", "nowhere"),
    ],
)
def test_a_refused_stage_changes_no_file(run, command, setting, cause, capsys):
    (run / ".lock").write_text("process 1 on elsewhere")
    before = snapshot(run)
    assert main([command, run / "config.yaml", "--out", run, "--set", setting]) == 2
    assert cause in capsys.readouterr().err
    assert snapshot(run) == before


def test_the_advice_of_a_refusal_can_be_followed(run, capsys):
    shutil.rmtree(run / "checkpoints")
    command = ["train", run / "config.yaml", "--out", run]
    assert main([*command, "--set", "train.iterations=200"]) == 2
    assert "Restore the iterations" in capsys.readouterr().err
    assert main(command) == 0


def test_a_users_own_config_survives_a_refusal(smoke_config, tmp_path):
    shutil.copy(smoke_config, tmp_path / "config.yaml")
    before = snapshot(tmp_path)
    assert main(["report", tmp_path / "config.yaml", "--out", tmp_path]) == 2
    (tmp_path / ".lock").unlink()
    assert snapshot(tmp_path) == before


@pytest.mark.parametrize("work", ["a pause", "a result"])
def test_settings_stay_once_there_is_work_that_depends_on_them(smoke_config, tmp_path, work):
    config = load_config(smoke_config)

    def refuse_late():
        with open_job(config, tmp_path, World.current(), Silent()) as job:
            job.pause_point(lambda: None) if work == "a pause" else (tmp_path / "model.h5").touch()
            raise InputError("refused")

    with pytest.raises(InputError, match="refused"):
        refuse_late()
    assert load_config(tmp_path / "config.yaml") == config


def test_a_refused_sweep_keeps_its_plan_and_records(
    smoke_config, smoke_data, tmp_path, monkeypatch
):
    monkeypatch.setattr("hpc_sgs.reporting.report.report", lambda job: None)
    path, out = tmp_path / "sweep.yaml", tmp_path / "out"
    settings = {"dns.folder": str(smoke_data), "train.iterations": 2}
    path.write_text(json.dumps({"base": str(smoke_config), "set": settings, "repeats": 2}))
    assert main(["sweep", "run", path, "--out", out]) == 0
    before = snapshot(out)
    for setting in ("train.batch=2", "train.iterations=1"):
        assert main(["sweep", "run", path, "--out", out, "--set", setting]) == 2
        assert snapshot(out) == before
