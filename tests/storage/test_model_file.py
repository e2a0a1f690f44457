"""The model file, and the code on the pages that describe it and the Python interface."""

import dataclasses
import itertools
import re
import shutil
from pathlib import Path

import h5py
import numpy as np
import pytest

import hpc_sgs as sgs
from hpc_sgs.closures.langevin_head import white_noise
from hpc_sgs.closures.orientation import ORIENTATIONS
from hpc_sgs.kernels.dense import aligned_zeros
from hpc_sgs.objectives.adam import flatten
from hpc_sgs.solver.equations import BoxEquations
from hpc_sgs.storage.model import model_attributes

DOCS, STORED = Path(__file__).parents[2] / "docs", Path(__file__).parents[1] / "stored/v1/models"
PHYSICS = sgs.Physics(n=8, length=9.0, dt=0.01, viscosity=0.1, tau_p=0.2, mass_loading=0.1)


def run_page(name, blocks=1):
    names = {}
    for code in re.findall(r"```python\n(.*?)```", (DOCS / name).read_text(), re.DOTALL)[:blocks]:
        exec(code, names)
    return names


def start():
    """Made without random draws, which a later NumPy may change."""
    waves = 10 * np.sin(np.arange(208.0) ** 2)
    u = sgs.BoxFilter(8, 8)(waves[:128].reshape(2, 8, 8))
    return sgs.State(u, waves[128:168].reshape(20, 2), waves[168:].reshape(20, 2))


def tendencies(closure):
    """The stress, h_p and the drift of u' that the solver finds in `start()`."""
    equations = BoxEquations(PHYSICS, None, 20, float)
    equations.closure = bound = closure.bind(PHYSICS, 20, float)
    frame, drift = equations.frame(aligned_zeros((bound.memo_size,), float)), np.zeros((2, 20))
    equations.load(start(), frame)
    bound.add_acceleration(frame, frame.acceleration, drift)
    return bound.stress(frame)[:3, :64].reshape(3, 8, 8), frame.acceleration.T, drift.T


def test_the_documented_numpy_code_evaluates_a_closure_as_the_solver_does():
    page, path = run_page("model-format.md"), STORED / "neural-1.h5"
    stress, acceleration, _ = tendencies(sgs.load_model(path))
    with h5py.File(path) as model:
        np.testing.assert_allclose(page["stress"](model, start().u), stress, atol=1e-11)
        found = page["acceleration"](model, *start(), PHYSICS.spacing)
    np.testing.assert_allclose(found, acceleration, atol=1e-11)
    assert acceleration.std() > 0.1


@pytest.mark.parametrize("d", [2, 3])
def test_the_documented_scale_free_formulas_are_the_solvers(d, tmp_path):
    page, rng = run_page("model-format.md", blocks=2), np.random.default_rng(0)
    closure = sgs.ScaleFreeLangevinClosure.untrained(hidden=5, dimensions=d, time_scale=0.7)
    closure = closure.with_weights({k: rng.normal(w, 0.2) for k, w in closure.weights.items()})
    sgs.save_model(tmp_path / "model.h5", closure)
    physics = dataclasses.replace(PHYSICS, dimensions=d)
    equations = BoxEquations(physics, None, 20, float)
    equations.closure = bound = closure.bind(physics, 20, float)
    frame, (slope, xi) = equations.frame(), rng.normal(size=(2, d, 20))
    equations.load(sgs.State(rng.normal(size=(d, *[8] * d)), *rng.normal(0, 3, (2, 20, d))), frame)
    frame.carried[...] = xi
    bound.begin_step((0,))
    bound.add_acceleration(frame, frame.acceleration, slope)
    (u, v, x), spacing, tau_p = frame.state(), physics.spacing, physics.tau_p

    with h5py.File(tmp_path / "model.h5") as model:
        stress = page["scale_free_stress"](model, u, spacing, physics.viscosity)
        h_p = page["scale_free_acceleration"](model, u, v, x, spacing, physics.viscosity, tau_p)
        head = {"W4": model["langevin/W"], "b4": model["langevin/b"]}
        network, seen = page["network"], []
        page["network"] = lambda weights, inputs: seen.append(inputs) or network(weights, inputs)
        page["scale_free_acceleration"](model, u, v, x, spacing, physics.viscosity, tau_p)
        drift, diffusion = np.split(network(dict(model["theta_p"]) | head, seen[0]), 2)
    found = bound.stress(frame)[: d * (d + 1) // 2, : 8**d]
    np.testing.assert_allclose(stress.reshape(found.shape), found, atol=1e-11)
    # The input after the shape is tau_p s / (tau_p s + spacing).
    rate = 1 / (1 / seen[0][2 * d * d + 1] - 1) / tau_p
    np.testing.assert_allclose(h_p.T + rate * spacing * xi / tau_p, frame.acceleration, atol=1e-11)
    time = closure.time_scale * np.exp(closure.weights["langevin/log_time"])
    expected = (closure.acceleration_scale * drift - xi / time) * rate
    noise = white_noise((0,), xi.shape, physics.dt)
    expected += diffusion * np.sqrt(2 * rate / closure.time_scale) * noise
    np.testing.assert_allclose(expected, slope, atol=1e-11)
    assert min(stress.std(), h_p.std()) > 0.01


@pytest.mark.parametrize("d", [2, 3])
def test_orientations_are_numbered_as_documented(d):
    formula = re.search(r"item m of `(.*?)`", (DOCS / "model-format.md").read_text())[1]
    assert list(eval(formula, vars(itertools) | {"d": d})) == ORIENTATIONS[d]


def test_the_documented_program_trains_a_closure(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    page = run_page("api.md", 2)
    untrained = page["objective"].evaluate(page["window"], None, page["reference"]).value
    assert page["loss"] < untrained / 2
    saved = sgs.load_model("model.h5")
    assert np.array_equal(flatten(saved.weights), flatten(page["closure"].weights))


def test_every_public_name_is_documented():
    text = (DOCS / "api.md").read_text()
    assert all(f"`{name}" in text and getattr(sgs, name) for name in sgs.__all__)


@pytest.mark.parametrize("name", ["neural-1", "langevin-film-1"])
def test_stored_models_keep_their_meaning_and_survive_a_round_trip(name, tmp_path):
    closure = sgs.load_model(STORED / f"{name}.h5")
    sgs.save_model(tmp_path / "copy.h5", closure)
    copy = sgs.load_model(tmp_path / "copy.h5")
    assert (copy.kind, copy.settings()) == (closure.kind, closure.settings())
    found = np.concatenate([part.ravel() for part in tendencies(copy)])
    np.testing.assert_allclose(found, np.load(STORED / f"{name}.npy"), atol=1e-11)


def test_another_models_attributes_are_kept_under_a_new_header(tmp_path):
    closure = sgs.load_model(STORED / "neural-1.h5")
    sgs.save_model(tmp_path / "bare.h5", closure)
    bare, record = model_attributes(tmp_path / "bare.h5"), {"config": "les: {n: 8}", "tau_p": 0.1}
    older = bare | record | {"format_version": 0, "versions": "older"}
    sgs.save_model(tmp_path / "copy.h5", closure, older)
    assert model_attributes(tmp_path / "copy.h5") == bare | record


def replace(name, values):
    def change(file):
        del file[name]
        file[name] = values

    return change


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda file: file.attrs.update(format_version=99), "99"),
        (lambda file: file.attrs.update(closure="magic"), "magic"),
        (lambda file: file.attrs.pop("stress_scale"), "stress_scale"),
        (lambda file: file.attrs.update(velocity_scale=0.0), "velocity_scale"),
        (lambda file: file.attrs.update(noise="much"), "noise"),
        (lambda file: file.pop("theta_p/b6"), "theta_p/b6"),
        (replace("theta_u/W4", np.zeros((4, 3))), "theta_u/W4 has shape"),
        (replace("theta_u/b4", np.full(3, np.nan)), "NaN"),
    ],
)
def test_a_wrong_model_is_refused_by_cause(change, words, tmp_path):
    path = shutil.copy(STORED / "neural-1.h5", tmp_path)
    with h5py.File(path, "r+") as file:
        change(file)
    with pytest.raises(sgs.InputError, match=words):
        sgs.load_model(path)
