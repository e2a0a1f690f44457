"""Whatever decides a stored result is in its key: a change gives a new result or a refusal."""

import json
import operator
import shutil
from typing import get_args

import numpy as np
import pytest

from hpc_sgs.cli.main import main
from hpc_sgs.config.channel import DRIVE_KEYS
from hpc_sgs.config.keys import with_values
from hpc_sgs.config.loader import FIELDS, load_config
from hpc_sgs.config.yaml_text import dump_yaml
from hpc_sgs.errors import InputError
from hpc_sgs.job.resume import SettingsConflictError, adopt_settings

# They say where and how a job runs. Other tests show that the bits don't depend on them.
INCIDENTAL = {"dns.folder", "dns.subdomains", "train.memory_mb", "job.checkpoint_seconds"}
INCIDENTAL |= {"les.subdomains"}
# The settings that a guess does not change validly, with any others that they need.
CHANGES = {
    "flow.forcing.band": "flow.forcing.band=[2,5]",
    "flow.dimensions": [
        "flow={dimensions: 3, hypofriction: 0, hyperviscosity: 0, forcing.amplitude: 0}",
        "dns.fields_every=0",
    ],
    "particles.tracers": "particles={tracers: true, mass_loading: 0}",
    "flow.drivings": "flow.drivings={power: {power: 1, band: [2, 3]}}",
    "particles.drag": ["particles={drag: schiller_naumann, diameter: 0.01}", "flow.viscosity=0.1"],
    "flow.gravity": "flow.gravity=[0,-1]",
    "flow.decaying": [
        "flow={decaying: true, forcing.amplitude: 0}",
        "evaluate={discard_time: 0, starts: 1}",
    ],
    "dns.start.spectrum": "dns.start.spectrum=[[0.1,1],[1,2]]",
    "dns.stokes": ["dns.stokes=[0.8,2]", "particles.mass_loading=0"],
    "closure.subgrid_energy": "closure={kind: pozorski_apte, subgrid_energy: 0.1}",
    "train.cases": "train.cases=[{flow.viscosity: 0.1}]",
    "train.paths": ["train.paths=2", "closure.noise=0.1"],
    "particles.species": "particles.species=[{stokes: 1}]",
    "particles.interpolation": "particles.interpolation=linear",
    "particles.integrator": "particles.integrator=exponential",
    "closure.once_a_step": [
        "flow={dimensions: 3, hypofriction: 0, hyperviscosity: 0, forcing.amplitude: 0}",
        "dns.fields_every=0",
        "closure.kind=seen_flow",
    ],
    "particles.tau_p": "particles.tau_p=0.2",
    "les.other_meshes": "les.other_meshes=[]",
    "les.step_ratio": "les.step_ratio=2",
    "closure.kind": "closure.kind=langevin",
    "train.chains.asymmetry": ["closure.symmetric=true", "train.chains.asymmetry=0.1"],
    "closure.courant_limit": "closure={kind: scale_free, courant_limit: 0.3}",
    "closure.constant": "closure={kind: leith, constant: 0.1}",
    "closure.backscatter": "closure={kind: jansen_held, backscatter: 0.1}",
    "closure.deconvolution": "closure={kind: deconvolution, deconvolution: 0.1}",
    "train.objective": "train.objective=full_state",
    "train.shell_weights": "train.shell_weights=[1,2]",
    "train.meshes": "train.meshes=[12]",
    "train.stokes": "train.stokes=[2]",
    "train.chains.statistics": "train.chains.statistics={flow_energy: 1}",
    "train.chains.lag": "train.chains={lag: 2, statistics: {velocity_change: 1}}",
    "evaluate.baselines": "evaluate={baselines: [gradient], time: 0.2, discard_time: 0}",
}
WITH_FILES = {"les.dt", "evaluate.dns", "train.term_file", *(k for k in FIELDS if "tracks." in k)}
# tests/training/test_imported_flows.py changes these.
WITH_FILES |= {key for key in FIELDS if key.startswith("flows.")}
# tests/stages/test_predict_cases.py and test_predict_outputs.py change these.
WITH_FILES |= {key for key in FIELDS if key.startswith(("predict.", "units."))}
WITH_FILES |= {"particles.diameter", "particles.density", "flow.density"}
WITH_FILES |= {"closure.subgrid_time"}  # which is for a channel
# tests/config/test_channel.py and test_species.py show that these name another dataset.
WITH_FILES |= {"flow.walls", *DRIVE_KEYS, "dns.stretch", "les.stretch", "particles.at_wall"}
WITH_FILES |= {key for key in FIELDS if key.startswith("particles.distribution.")}
# No change of these alone is valid in the small 2D run.
OF_OTHER_FLOWS = {
    "profiles.file": "profiles.h5",
    "train.chains.feeding": 0.1,
    "train.chains.life": 1.0,
    "train.chains.nudge": 0.1,
    "train.chains.particles": 7,
    "train.frozen": "stress",
    "train.start_from": "best",
}
WITH_FILES |= OF_OTHER_FLOWS.keys()
LATER_TRACK_KEYS = ("tracks.slow_noise", "tracks.fit_view")
TERM = """
import hpc_sgs
@hpc_sgs.term(reads="u")
def mine(state, length):
    u = state.u
    return FACTOR * (u**2).mean(), lambda bar: {"u": 2 * FACTOR * bar * u / u.size}
"""


@pytest.fixture(autouse=True)
def without_figures(monkeypatch):
    monkeypatch.setattr("hpc_sgs.reporting.report._write", lambda *_: None)


def changes(key, config):
    if key in CHANGES:
        return np.ravel(CHANGES[key]).tolist()
    now = operator.attrgetter(key)(load_config(config))
    if isinstance(now, bool):
        guesses = [not now]
    elif isinstance(now, str):
        guesses = [word for word in get_args(FIELDS[key].annotation) if word != now]
    else:
        guesses = [now + 2, now + 1] if isinstance(now, int) else [0.75 * now or 0.1]
    for guess in guesses:
        try:
            load_config(config, found := [f"{key}={dump_yaml(guess, inline=True)}"])
            return found
        except InputError:
            continue
    pytest.fail(f"CHANGES needs a valid other value for {key}")


def results(run):
    metrics = json.loads((run / "metrics.json").read_text())
    return {key: value for key, value in metrics.items() if key != "case"}


@pytest.mark.parametrize("key", OF_OTHER_FLOWS)
def test_a_trained_folder_fixes_the_settings_of_other_flows(key, smoke_config, tmp_path):
    config = adopt_settings(load_config(smoke_config), tmp_path)
    (tmp_path / "model.h5").touch()
    with pytest.raises(SettingsConflictError, match=f"  {key}: "):
        adopt_settings(with_values(config, {key: OF_OTHER_FLOWS[key]}), tmp_path)


@pytest.mark.parametrize("key", sorted(FIELDS.keys() - INCIDENTAL - WITH_FILES))
def test_each_setting(key, smoke_config, smoke_data, smoke_run, tmp_path, capsys):
    run = shutil.copytree(smoke_run, tmp_path / "run")
    options = [
        f"--set={each}" for each in (f"dns.folder={smoke_data}", *changes(key, smoke_config))
    ]
    if key == "evaluate.seed":  # it decides nothing for this closure, but is in the key
        assert main(["run", smoke_config, "--out", run, *options]) == 0
        assert "evaluate: 0/" in capsys.readouterr().out
    elif code := main(["run", smoke_config, "--out", run, *options]):
        assert code == 2
        assert f"\n  {key}: " in capsys.readouterr().err
        assert results(run) == results(smoke_run)
    else:
        assert results(run) != results(smoke_run)


@pytest.fixture
def lab(smoke_run, tmp_path, monkeypatch):
    """A config with every kind of input file. lab(number) writes other content into them."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("hpc_sgs.data.tracks.importing.track_figure", lambda *_: b"")
    (tmp_path / "lab.yaml").write_text(
        "tracks: {file: tracks.h5, forcing: forcing.npy, frames: 2}\n"
        "flow: {hyperviscosity: 0.5, forcing.band: [2, 4]}\nparticles: {count: 100, tau_p: 0.11}\n"
        "les: {n: 16, dt: 0.04}\nevaluate: {starts: 1, discard_time: 0, time: 0.4}\n"
        "train: {iterations: 0, term_file: terms.py}\n"
        "train.chains: {iterations: 1, count: 1, steps: 2, statistics: {mine: 1}}\n"
    )

    def write(key, number):
        if key == "tracks.file":
            table = f"{number}.csv"
            assert main(["export-tracks", smoke_run, "--out", table, "--run", number - 1]) == 0
            assert main(["import-tracks", table, "--out", "tracks.h5"]) == 0
        elif key == "tracks.forcing":
            np.save("forcing.npy", np.random.default_rng(number).normal(size=(2, 8, 8)))
        else:
            (tmp_path / "terms.py").write_text(TERM.replace("FACTOR", str(number)))

    for key in ("tracks.file", "tracks.forcing", "train.term_file"):
        write(key, 1)
    return write


def test_the_content_of_each_input_file_and_the_settings_of_tracks(
    lab, smoke_run, tmp_path, capsys
):
    command = ["run", "lab.yaml", "--out", "run"]
    (tmp_path / "sweep.yaml").write_text("base: lab.yaml\nrepeats: 1")
    sweep = ["sweep", "run", "sweep.yaml", "--out", "sweep"]
    assert (main(command), main(sweep)) == (0, 0)
    first = results(tmp_path / "run")
    for change in (
        "les.dt=0.02",
        "tracks.frames=3",
        "tracks.vortex_radius=3",
        "tracks.vortex_shield=0.5",
        "tracks.auto_scales=false",
        "tracks.held_out=0.5",
        "tracks.mean_flow=uniform",
        "tracks.denoise=false",
        *(f"{key}={json.dumps(not FIELDS[key].default)}" for key in LATER_TRACK_KEYS),
    ):
        assert main([*command, "--set", change]) == 2
        assert f"\n  {change.partition('=')[0]}: " in capsys.readouterr().err
    assert main([*command, "--set", f"evaluate.dns={smoke_run}"]) == 0
    assert results(tmp_path / "run") != first
    for key in ("tracks.file", "tracks.forcing", "train.term_file"):
        lab(key, 2)
        for again in (command, ["train", *command[1:]], sweep):
            assert main(again) == 2
            assert f"{key}: " in capsys.readouterr().err


def test_a_prediction_under_another_forcing_is_not_already_done(lab, tmp_path, capsys):
    assert main(["run", "lab.yaml", "--out", "run"]) == 0
    (tmp_path / "terms.py").write_text("raise SystemExit('a model must not run code')")
    command = ["predict", "run/model.h5", "--out", "prediction"]
    assert main(command) == 0
    np.save("other.npy", 3 * np.load("forcing.npy"))
    assert main([*command, "--set", "tracks.forcing=other.npy"]) == 2
    assert "other.npy has other content" in capsys.readouterr().err
    assert main([*command[:-1], "new", "--set", "tracks.forcing=other.npy"]) == 0
    assert "warning: the forcing's rms" in capsys.readouterr().out
    assert results(tmp_path / "new") != results(tmp_path / "prediction")
