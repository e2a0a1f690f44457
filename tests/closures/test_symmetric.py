"""A symmetric closure against the plain one on a state that is turned by whole arrays."""

import collections
import dataclasses

import numpy as np
import pytest

import hpc_sgs as sgs
from hpc_sgs.closures.orientation import ORIENTATIONS, drawn_orientation
from hpc_sgs.geometry import orientations
from hpc_sgs.storage.model import model_attributes

PHYSICS = sgs.Physics(n=8, length=9.0, dt=0.01, viscosity=0.1, tau_p=0.2, mass_loading=0.3)


def active(kind, **settings):
    rng, closure = np.random.default_rng(0), kind.untrained(hidden=6, **settings)
    return closure.with_weights({k: rng.normal(w, 0.1) for k, w in closure.weights.items()})


def turned(state, orientation):
    axes, signs = map(list, orientation)
    u = np.transpose(state.u[axes], (0, *(1 + axis for axis in axes)))
    for axis in np.flatnonzero(np.array(signs) < 0):
        u = np.flip(u, 1 + axis).copy()
        u[axis] = -np.roll(u[axis], 1, axis)
    return sgs.State(u, state.v[:, axes] * signs, state.x[:, axes] * signs % PHYSICS.length)


@pytest.mark.parametrize("kind", [sgs.NeuralClosure, sgs.LangevinClosure])
@pytest.mark.parametrize("orientation", ORIENTATIONS[2])
def test_it_is_the_plain_closure_in_the_turned_box(kind, orientation, monkeypatch):
    monkeypatch.setattr("hpc_sgs.closures.neural.drawn_orientation", lambda *_: orientation)
    rng, plain = np.random.default_rng(1), active(kind)
    if kind is sgs.LangevinClosure:  # the draws themselves are not turned
        plain.weights["langevin/W"][2:] = plain.weights["langevin/b"][2:] = 0
    u = sgs.random_flow(8, 9.0, lambda k: 20 + 0 * k)
    start = sgs.State(u, rng.normal(0, 5, (40, 2)), rng.uniform(0, 9, (40, 2)))
    ours = sgs.Simulation(PHYSICS, start, closure=dataclasses.replace(plain, symmetric=True))
    theirs = sgs.Simulation(PHYSICS, turned(start, orientation), closure=plain)
    unturned = sgs.Simulation(PHYSICS, start, closure=plain)
    for run in (ours, theirs, unturned):
        run.advance(3)
    for found, expected in zip(turned(ours.state, orientation), theirs.state, strict=True):
        np.testing.assert_allclose(found, expected, atol=1e-10)
    assert np.array_equal(ours.state.v, unturned.state.v) == (orientation == ORIENTATIONS[2][0])


@pytest.mark.parametrize("orientation", [*ORIENTATIONS[2], *ORIENTATIONS[3]])
def test_the_same_for_the_scale_free_closure(orientation, monkeypatch):
    monkeypatch.setattr("hpc_sgs.closures.scale_free.drawn_orientation", lambda *_: orientation)
    d, rng = len(orientation.axes), np.random.default_rng(1)
    physics, plain = (
        dataclasses.replace(PHYSICS, n=6, dimensions=d),
        active(sgs.ScaleFreeLangevinClosure, dimensions=d),
    )
    plain.weights["langevin/W"][d:] = plain.weights["langevin/b"][d:] = 0
    start = sgs.State(rng.normal(0, 5, (d, *physics.shape)), *rng.uniform(0, 9, (2, 40, d)))
    ours = sgs.Simulation(physics, start, closure=dataclasses.replace(plain, symmetric=True))
    theirs = sgs.Simulation(physics, turned(start, orientation), closure=plain)
    unturned = sgs.Simulation(physics, start, closure=plain)
    for run in (ours, theirs, unturned):
        run.advance(2)
    for found, expected in zip(turned(ours.state, orientation), theirs.state, strict=True):
        np.testing.assert_allclose(found, expected, atol=1e-10)
    assert np.array_equal(ours.state.v, unturned.state.v) == (orientation == ORIENTATIONS[d][0])


def test_steps_draw_every_orientation_alike():
    counts = collections.Counter(drawn_orientation((3, step), 2) for step in range(2000))
    assert len(counts) == 8
    assert 200 < min(counts.values()) <= max(counts.values()) < 300
    assert len(set(orientations(3))) == 48


@pytest.mark.parametrize(("symmetric", "version"), [(False, 1), (True, 2)])
def test_only_a_symmetric_model_needs_the_later_format(symmetric, version, tmp_path):
    sgs.save_model(tmp_path / "model.h5", active(sgs.NeuralClosure, symmetric=symmetric))
    attributes = model_attributes(tmp_path / "model.h5")
    assert (attributes["symmetric"], attributes["format_version"]) == (symmetric, version)
    assert sgs.load_model(tmp_path / "model.h5").symmetric is symmetric
