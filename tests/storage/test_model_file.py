"""The model file, and the code on the pages that describe it and the Python interface."""

import re
import shutil
from pathlib import Path

import h5py
import numpy as np
import pytest

import hpc_sgs as sgs
from hpc_sgs.kernels.dense import aligned_zeros
from hpc_sgs.objectives.adam import flatten
from hpc_sgs.solver.equations import BoxEquations
from hpc_sgs.storage.model import model_attributes

DOCS, STORED = Path(__file__).parents[2] / "docs", Path(__file__).parents[1] / "stored/v1/models"
PHYSICS = sgs.Physics(n=8, length=9.0, dt=0.01, viscosity=0.1, tau_p=0.2, mass_loading=0.1)


def run_page(name):
    names = {}
    exec(re.search(r"```python\n(.*?)```", (DOCS / name).read_text(), re.DOTALL)[1], names)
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


def test_the_documented_program_trains_a_closure(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    page = run_page("api.md")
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
