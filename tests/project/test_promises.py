"""The calls and files of the releases still work. Each wrote its own `interface.json`."""

import inspect
import json
import re
import shutil
from pathlib import Path

import numpy as np
import pytest
from pydantic import create_model

import hpc_sgs as sgs
from hpc_sgs.cli.main import main
from hpc_sgs.config.datasets import dataset_name
from hpc_sgs.config.loader import (
    build_config,
    config_from_dict,
    flatten,
    load_config,
    override_settings,
)
from hpc_sgs.objectives import adam

ROOT = Path(__file__).parents[2]
STORED = ROOT / "tests/stored/v1"
FIRST, SECOND = (
    json.loads((STORED.parent / name / "interface.json").read_text()) for name in ("v1", "v2")
)


def released(part):
    cases = [
        (number, *each) for number, r in enumerate((FIRST, SECOND), 1) for each in r[part].items()
    ]
    return [pytest.param(name, then, id=f"v{number}-{name}") for number, name, then in cases]


@pytest.mark.parametrize(("name", "then"), released("calls"))
def test_a_call_takes_the_arguments_that_it_took(name, then):
    function = sgs
    for part in name.split("."):
        function = getattr(function, part)
    now = inspect.signature(function).parameters.values()
    described = [[each.name, each.kind.name, repr(each.default)] for each in now]
    positional = [each for each in then if each[1].startswith("POSITIONAL")]
    assert described[: len(positional)] == positional
    assert all(each in described for each in then)
    assert not any("_empty" in each[2] for each in described if each not in then)


@pytest.mark.parametrize(("command", "then"), released("flags"))
def test_a_command_takes_the_flags_that_it_took(command, then, capsys):
    assert main([*command.split(), "--help"]) == 0
    assert set(then) <= set(re.findall(r"--[\w-]+", capsys.readouterr().out))


def test_settings_keep_their_defaults_and_datasets_their_names():
    for release in (FIRST, SECOND):
        assert release["settings"].items() <= flatten(config_from_dict({})).items()
    in_3d = flatten(config_from_dict({"flow.dimensions": 3}))
    assert (SECOND["settings"] | SECOND["settings_3d"]).items() <= in_3d.items()
    for changes, name in FIRST["datasets"].items():
        assert dataset_name(load_config(ROOT / "configs/paper.yaml", changes.split())) == name
    for changes, name in SECOND["datasets"].items():
        assert dataset_name(build_config(override_settings(changes.split()))) == name


@pytest.mark.parametrize("section", ["flow", "particles", "dns", "les"])
def test_a_later_key_renames_a_dataset_only_away_from_its_default(section):
    config = config_from_dict({})
    old = type(getattr(config, section))
    later = create_model(old.__name__, __base__=old, salinity=(float, 0.0))
    names = [
        dataset_name(config.model_copy(update={section: later(salinity=g)})) for g in (0.0, 1.0)
    ]
    assert names[0] == dataset_name(config) != names[1]


def weights(run):
    return adam.flatten(sgs.load_model(run / "model.h5").weights)


def test_a_stopped_training_ends_with_the_weights_that_it_would_have(tmp_path, capsys):
    run = shutil.copytree(STORED / "runs/stopped", tmp_path / "run")
    shutil.copytree(STORED / "serial/finished/dns", run / "dns")
    assert main(["run", STORED / "runs/run.yaml", "--out", run]) == 0
    assert "resuming training after iteration 3" in capsys.readouterr().out
    np.testing.assert_allclose(weights(run), weights(STORED / "runs/finished"), atol=1e-8)
    now, then = (
        json.loads((r / "metrics.json").read_text()) for r in (run, STORED / "runs/finished")
    )
    for key in ("dns", "closure", "no_model"):
        for name, value in then[key].items():
            expected = value if isinstance(value, str | bool | None) else pytest.approx(value, 1e-5)
            assert now[key][name] == expected, (key, name)


def test_a_finished_run_is_reported_and_compared_as_it_stands(tmp_path, capsys):
    run = shutil.copytree(STORED / "runs/finished", tmp_path / "run")
    for stage in ("train", "report"):
        assert main([stage, STORED / "runs/run.yaml", "--out", run]) == 0
    assert main(["compare", run, "--out", tmp_path]) == 0
    assert "training is already done" in capsys.readouterr().out
    assert "Langevin closure" in (run / "report.html").read_text("utf-8")
