"""Wherever a key is changed, the defaults that follow from it move, and given values stand."""

import json
from pathlib import Path

import pytest

from hpc_sgs.config.keys import FIELDS, flatten
from hpc_sgs.config.loader import config_from_text, dump_config, load_config, mapping_settings
from hpc_sgs.config.releases import ADDED_KEYS
from hpc_sgs.config.variants import training_variants
from hpc_sgs.config.yaml_text import dump_yaml
from hpc_sgs.errors import InputError
from hpc_sgs.job.resume import SettingsConflictError, adopt_settings
from hpc_sgs.sweep.plan import load_sweep

FIRST_RECORD = Path(__file__).parents[1] / "stored/v1/runs/finished/.settings.json"
SIZED = "{particles: {diameter: 0.01, density: 1000}, flow: {density: 1, viscosity: 0.01}}"
TRACKS = (
    "{tracks.file: t.h5, particles.tau_p: 0.1, les.dt: 0.02, train.iterations: 0, "
    "train.chains.iterations: 9}"
)
IMPORTED = (
    "{flows: {folder: f, speed: 2}, flow: {dimensions: 3, length: 6.283185307179586, "
    "viscosity: 0.005, forcing: {power: 0.27, band: [1, 2]}}}"
)


@pytest.fixture
def write(tmp_path):
    def write(name, text):
        (tmp_path / name).write_text(text)
        return tmp_path / name

    return write


@pytest.mark.parametrize(
    ("text", "key", "value", "follower", "expected"),
    [
        ("{}", "closure.kind", "scale_free", "closure.stress_scale", 0.2),
        ("closure.kind: scale_free", "closure.kind", "neural", "closure.stress_scale", 64),
        ("closure.stress_scale: 30", "closure.kind", "scale_free", "closure.stress_scale", 30),
        ("{}", "flow.forcing.power", 2, "flow.forcing.amplitude", 0),
        ("flow.forcing.power: 2", "flow.forcing.power", 0, "flow.forcing.amplitude", 0.5),
        ("{}", "particles.tracers", "true", "particles.mass_loading", 0),
        ("{}", "flow.dimensions", 3, "closure.acceleration_scale", 0.2),
        ("flow.dimensions: 3", "flow.dimensions", 2, "closure.stress_scale", 64),
        ("flow.dimensions: 3", "flow.decaying", "true", "flow.forcing.power", 0),
        (SIZED, "flow.viscosity", 0.02, "particles.tau_p", pytest.approx(5 / 18)),
        (IMPORTED, "les.n", 64, "les.dt", 0.0098),
    ],
)
def test_one_rule_for_every_way_to_change_a_key(write, text, key, value, follower, expected):
    change = f"{key}: {value}"
    typed = write("typed.yaml", text)
    wanted = load_config(typed, [f"{key}={value}"])
    assert flatten(wanted)[follower] == expected
    for base in (typed, write("resolved.yaml", dump_config(load_config(typed)))):
        assert load_config(base, [f"{key}={value}"]) == wanted
        assert load_config(write("heir.yaml", f"base: {base}\n{change}")) == wanted
        for where in (
            f"set: {{{change}}}",
            f"cases: [{{{change}}}]",
            f"grid: {{{key}: [{value}]}}",
        ):
            sweep = load_sweep(write("sweep.yaml", f"base: {base}\nrepeats: 1\n{where}"))
            frozen = load_sweep(write("frozen.yaml", sweep.text()))
            assert sweep.tasks[0].config == frozen.tasks[0].config == wanted
        if key in ("flow.forcing.power", "particles.tracers", "flow.viscosity"):
            config = load_config(base, [f"train.cases=[{{{change}}}]"])
            for each in (config, config_from_text(dump_config(config), "a model")):
                assert training_variants(each)[0].config == wanted


def test_a_typed_value_stands_even_if_it_is_the_default(write):
    typed = write("typed.yaml", "flow.forcing.amplitude: 0.5")
    assert load_config(typed, ["flow.forcing.power=2"]).flow.forcing.amplitude == 0.5
    config = load_config(typed, ["train.cases=[{flow.forcing.power: 2}]"])
    assert training_variants(config)[0].config.flow.forcing.amplitude == 0.5
    assert load_config(write("resolved.yaml", dump_config(config))) == config


def test_a_wrong_type_in_a_resolved_config_is_not_taken_for_the_default(write):
    text = dump_config(load_config(write("a.yaml", "{}"))).replace("paths: 1", "paths: true")
    with pytest.raises(InputError, match="must be a whole number"):
        load_config(write("resolved.yaml", text))


def first_keys():
    return mapping_settings(json.loads(FIRST_RECORD.read_text())["settings"], "").keys()


def test_every_later_key_says_what_the_release_before_it_did():
    added = [key for keys in ADDED_KEYS.values() for key in keys]
    assert sorted(added) == sorted(FIELDS.keys() - first_keys()), "add it to config/releases.py"


def trained_by(release, config, folder, **stored):
    """A run folder with a model, and the record of its settings as that release wrote it."""
    keys = [*first_keys(), *(ADDED_KEYS["0.2"] if release == "0.2" else ())]
    settings = {key: flatten(config)[key] for key in keys} | stored
    folder.mkdir()
    (folder / "model.h5").touch()
    record = {"kind": "settings", "format_version": 1, "settings": settings}
    (folder / ".settings.json").write_text(json.dumps(record))
    (folder / "config.yaml").write_text(dump_yaml(settings))
    return folder


@pytest.mark.parametrize(
    ("release", "text", "stored", "kept"),
    [
        ("0.1", TRACKS, {}, {"tracks.held_out": 0, "tracks.denoise": False}),
        ("0.2", "closure.kind: scale_free", {"closure.stress_scale": 64}, {}),
        ("0.2", "flow.forcing.power: 2", {"flow.forcing.amplitude": 0.5}, {}),
        (
            "0.2",
            "train.cases: [{flow.forcing.power: 2}]",
            {"train.cases": [{"flow.forcing.power": 2}]},
            {},
        ),
        (
            "0.2",
            "{flow.dimensions: 3, train: {noise: 0.2, iterations: 0}}",
            {},
            {"train.noise": 0.2 * 1.5**0.5},
        ),
    ],
)
def test_an_earlier_releases_work_keeps_its_meaning(write, tmp_path, release, text, stored, kept):
    config = load_config(write("typed.yaml", text))
    run, kept = trained_by(release, config, tmp_path / "run", **stored), stored | kept
    for source in (run / "config.yaml", tmp_path / "typed.yaml") * 2:
        said = []
        adopted = flatten(adopt_settings(load_config(source), run, said.append))
        assert {key: adopted[key] for key in kept} == kept
        if source.name == "typed.yaml":
            assert len(said) == 1
            assert all(key in said[0] for key in kept)
    assert adopt_settings(config, tmp_path) == config  # where nothing is stored


def test_other_changes_to_such_work_are_still_refused(write, tmp_path):
    typed = write("typed.yaml", TRACKS)
    run = trained_by("0.1", load_config(typed), tmp_path / "run")
    with pytest.raises(SettingsConflictError, match=r"tracks.held_out: 0.0 before, 0.5 now"):
        adopt_settings(load_config(typed, ["tracks.held_out=0.5"]), run)


def test_todays_work_is_not_taken_for_an_earlier_releases(write, tmp_path):
    typed = write("typed.yaml", "closure.kind: scale_free")
    adopt_settings(load_config(typed, ["closure.stress_scale=64"]), tmp_path)
    (tmp_path / "model.h5").touch()
    with pytest.raises(SettingsConflictError, match=r"closure\.stress_scale"):
        adopt_settings(load_config(typed), tmp_path)
