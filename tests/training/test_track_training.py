"""From a DNS to a CSV file and on to a closure, and the tutorial."""

import json
import os
import re
import shutil
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
import pytest
from conftest import BIN, ROOT

from hpc_sgs import BoxFilter, InputError, Objective, Physics, State, band_forcing, load_model
from hpc_sgs.cli.main import main
from hpc_sgs.config.loader import load_config
from hpc_sgs.data.dns.origin import finished_dns
from hpc_sgs.data.tracks.forcing import les_forcing
from hpc_sgs.data.tracks.vortices import VortexFit
from hpc_sgs.geometry import stream_velocity
from hpc_sgs.objectives.table import TERMS
from hpc_sgs.solver.filtering import velocity_at
from hpc_sgs.storage.arrays import read_arrays, write_arrays

LAB = """
tracks: {file: tracks.h5, frames: 5}
flow: {hyperviscosity: 0.5, forcing: {band: [2, 4]}}
particles: {count: 100, tau_p: 0.1134}
les: {n: 16, dt: 0.04}
closure: {hidden: 5}
train: {iterations: 0, chains: {iterations: 4, count: 3, steps: 4}}
evaluate: {starts: 2, discard_time: 1, time: 2}
"""


@pytest.fixture
def lab(smoke_run, tmp_path, monkeypatch):
    """lab(export options) makes tracks.h5 beside lab.yaml, and gives the CSV's table."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("hpc_sgs.data.tracks.importing.track_figure", lambda *_: b"")
    Path("lab.yaml").write_text(LAB)

    def make(options=""):
        Path("lab.csv").unlink(missing_ok=True)
        assert main(["export-tracks", smoke_run, "--out", "lab.csv", *options.split()]) == 0
        assert main(["import-tracks", "lab.csv", "--out", "tracks.h5"]) == 0
        return pd.read_csv("lab.csv")

    return make


def weights(folder):
    return np.concatenate([w.ravel() for w in load_model(f"{folder}/model.h5").weights.values()])


def test_the_tutorial_runs_as_printed(shell, tmp_path):
    blocks = re.findall(r"```sh\n(.*?)```", (ROOT / "docs/tutorial.md").read_text(), re.DOTALL)
    path = {"PATH": f"{BIN}{os.pathsep}{os.environ['PATH']}"}
    done = shell("bash", "-ec", "".join(blocks), cwd=tmp_path, env=path)
    assert done.returncode == 0, done.stderr
    for picture in ("tracks.png", "runs/lab/implied_flows.png", "runs/lab/spectra.png"):
        assert (tmp_path / picture).read_bytes().startswith(b"\x89PNG")
    own, judged = (
        json.loads((tmp_path / "runs" / name / "metrics.json").read_text())
        for name in ("lab", "judged")
    )
    assert own["case"]["judge"] == "tracks"
    assert own["closure"]["k_u_ratio"] > 0
    assert "verdict: this recording can support" in done.stdout
    assert judged["closure"]["k_u_ratio"] > 0


def test_exported_tracks_are_the_dns_with_the_chosen_flaws(lab, smoke_run):
    dataset = finished_dns(smoke_run)
    clean, v = lab(), dataset.read("v", 0, slice(None), 16).reshape(-1, 2)
    assert np.array_equal(clean[["vx", "vy"]].to_numpy(np.float32), v)
    assert clean.groupby("track").x.diff().abs().max() < 1  # none crosses the periodic edge
    noise = (lab("--noise 0.2") - clean).std() / np.sqrt(np.mean(v**2))
    assert noise.vx == pytest.approx(0.2, rel=0.03)
    assert noise.y == pytest.approx(0.2 * dataset.interval / np.sqrt(2), rel=0.03)
    assert len(lab("--keep 0.5")) == len(clean) // 2
    broken = lab("--breaks 0.1")
    assert len(broken) / len(clean) == pytest.approx(0.9, abs=0.01)
    assert broken.groupby("track").frame.diff().max() == 1
    assert len(lab("--view 0,20,0,60")) == (clean.x <= 20).sum()
    assert list(lab("--one-component --bursts 4").columns)[-2:] == ["y", "vx"]
    lab("--positions-only")
    with h5py.File("tracks.h5") as file:
        assert np.mean(file["v"][...] ** 2) == pytest.approx(np.mean(v**2), rel=0.01)
    assert main(["export-tracks", smoke_run, "--out", "lab.csv"]) == 2
    assert main(["export-tracks", smoke_run, "--out", "held-out.csv", "--run", "2"]) == 2


@pytest.mark.parametrize("shield", [0, 0.5])
def test_the_fit_finds_vortices_in_voids(shield):
    length, fine, rng = 50.0, 128, np.random.default_rng(0)
    centres, radius = np.array([[12, 13], [36, 15], [14, 38], [37, 35.5]]), 2.0
    k = 2 * np.pi / length * np.fft.fftfreq(fine, 1 / fine)
    k2 = k[:, None] ** 2 + k**2
    waves = sum(
        sign * np.exp(-1j * (k[:, None] * a + k * b))
        for sign, (a, b) in zip([1, -1, -1, 1], centres, strict=True)
    )
    shape = np.exp(-k2 * radius**2 / 2) - shield * np.exp(-k2 * (4 * radius) ** 2 / 2)
    stream = np.fft.ifft2(waves * shape / np.where(k2, k2, np.inf)).real
    u = stream_velocity(stream, length) + np.array([0.01, 0])[:, None, None]
    x = rng.uniform(0, length, (1500, 2))
    x = x[(np.linalg.norm(x[:, None] - centres, axis=2) > 3 * radius).all(1)]
    found, true = (
        VortexFit(length, radius, 32, shield)(x, velocity_at(u, x, length)),
        BoxFilter(fine, 32)(u),
    )
    assert np.mean(found**2) == pytest.approx(np.mean(true**2), rel=0.15)
    assert np.corrcoef(found.ravel(), true.ravel())[0, 1] > 0.97


def test_a_partial_view_measures_only_what_is_in_it():
    view, rng = np.array([[0.8, 0.25], [0.5, 0.4]]), np.random.default_rng(0)
    probe = Objective("both_spectra").within(view).probe(Physics(n=64, length=2.0, dt=1.0))
    x = rng.uniform(0, 2, (200_000, 2))
    inside = ((x / 2 - view[0]) % 1 < view[1]).all(1, keepdims=True)
    state = State(np.full((2, 64, 64), 3.0), np.where(inside, 2.0, 99.0) * [1, 1], x)
    assert TERMS["flow_energy"].observe(probe, state)[0] == pytest.approx(9, rel=1e-3)
    assert TERMS["particle_energy"].observe(probe, state)[0] == pytest.approx(4, rel=0.03)


@pytest.mark.parametrize("flaws", ["--keep 0.6", "--view 5,40,10,45", "--one-component"])
def test_the_gradient_is_exact_with_flawed_tracks(lab, flaws):
    lab(flaws)
    assert main(["gradcheck", "lab.yaml"]) == 0


def test_training_needs_no_dns_and_has_the_same_bits_after_stops_and_on_more_ranks(lab, mpirun):
    lab("--breaks 0.05")
    assert main(["train", "lab.yaml", "--out", "one"]) == 0
    assert not Path("one/dns").exists()
    assert main(["train", "lab.yaml", "--out", "two", "--max-time", "0.001"]) == 75
    shutil.move("tracks.h5", "moved.h5")
    done = mpirun(2, "train", "lab.yaml", "--out", "two", "--set", "tracks.file=moved.h5")
    assert done.returncode == 0, done.stderr
    assert np.array_equal(weights("one"), weights("two"))


def test_a_trained_run_keeps_flows_that_another_release_fitted(lab, capsys):
    lab("--bursts 3")
    assert main(["train", "lab.yaml", "--out", "run"]) == 0
    path = Path("run/implied_flows.h5")
    stored = read_arrays(path, "implied flows") | {"fit": np.array(b"another")}
    write_arrays(path, "implied flows", stored)
    assert "fitting flows" in "".join(capsys.readouterr())
    assert main(["train", "lab.yaml", "--out", "run", "--set", "train.chains.iterations=5"]) == 0
    assert "fitting flows" not in "".join(capsys.readouterr())


def test_other_tracks_are_refused_on_resume(lab, capsys):
    lab()
    assert main(["train", "lab.yaml", "--out", "run"]) == 0
    lab("--noise 0.1")
    assert main(["train", "lab.yaml", "--out", "run", "--set", "train.chains.iterations=6"]) == 2
    assert "tracks.file: tracks.h5 has other content" in capsys.readouterr().err


def test_the_units_of_the_tracks_do_not_matter(lab):
    table, metres, seconds = lab(), 2.0**-10, 2.0**-3
    assert main(["train", "lab.yaml", "--out", "plain"]) == 0
    table[["x", "y"]] *= metres
    table[["vx", "vy"]] *= metres / seconds
    table.assign(t=table.t * seconds).to_csv("lab.csv")
    assert main(["import-tracks", "lab.csv", "--out", "tracks.h5"]) == 0
    settings = {
        "flow.length": 16 * np.pi * metres,
        "flow.hyperviscosity": 0.5 * metres**4 / seconds,
        "flow.hypofriction": 2.82e-6 / metres**8 / seconds,
        "flow.forcing.amplitude": 0.5 / seconds**2,
        "particles.tau_p": 0.1134 * seconds,
        "les.dt": 0.04 * seconds,
    }
    changes = [f"--set={key}={value!r}" for key, value in settings.items()]
    assert main(["train", "lab.yaml", "--out", "scaled", *changes]) == 0
    assert weights("scaled") == pytest.approx(weights("plain"), abs=1e-6)
    assert main(["predict", "scaled/model.h5", "--out", "later", "--set=evaluate.time=0.2"]) == 0
    assert not json.loads(Path("later/metrics.json").read_text())["closure"]["blew_up"]


def test_a_forcing_field_is_filtered_like_the_band(lab):
    config = load_config("lab.yaml", ["tracks.forcing=force.npy"])
    fine = band_forcing(512, config.flow.length, 0.5, (2, 4))
    corners = [(fine[c] + np.roll(fine[c], 1, 1 - c)) / 2 for c in range(2)]
    np.save("force.npy", np.array(corners)[:, ::16, ::16])
    expected = les_forcing(load_config("lab.yaml"))
    assert les_forcing(config) == pytest.approx(expected, abs=0.01 * np.abs(expected).max())
    np.save("force.npy", fine[0])
    with pytest.raises(InputError, match=r"shape \(2, m, m\)"):
        les_forcing(config)


@pytest.mark.parametrize(
    ("setting", "message"),
    [
        ("particles.tau_p=null", "needs particles.tau_p"),
        ("les.dt=null", "needs les.dt"),
        ("les.dt=1", "les.dt, is 1"),
        ("train.iterations=5", "trains in chains"),
        ("train.noise=0.1", "train.noise needs a DNS"),
        ("closure.stress_scale=3", "tracks.auto_scales"),
        ("tracks.file=null", "les.dt has no effect"),
        ("tracks.file=lab.csv", "not HDF5"),
        ("flow.length=40", "exceeds the box"),
        ("tracks.vortex_radius=0.01", "Raise tracks.vortex_radius"),
        ("tracks.vortex_shield=1", "tracks.vortex_shield"),
        ("evaluate.dns=nowhere", "not a run folder"),
    ],
)
def test_settings_that_cannot_work_with_tracks_are_refused(lab, capsys, setting, message):
    lab("--bursts 3")
    assert main(["run", "lab.yaml", "--out", "run", "--set", setting]) == 2
    assert message in capsys.readouterr().err
    assert not Path("run/model.h5").exists()
