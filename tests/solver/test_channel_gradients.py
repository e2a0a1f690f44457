"""Gradients through what the conformance cases leave out, against differences of the loss."""

import dataclasses

import numpy as np
import pytest
from channel_tools import SIZES, active_closure, random_state, small_box, small_channel

import hpc_sgs as sgs
from hpc_sgs.objectives.adam import flatten, unflatten

STEPS = 3
STICKY = tuple(dataclasses.replace(each, at_wall="deposit") for each in SIZES)
ONE_WAY = tuple(dataclasses.replace(each, mass_loading=0) for each in SIZES)
TERMS = {"flow_state": 1, "particle_velocity": 1, "particle_position": 30}
LADEN = {"species": SIZES, "gravity": (1, -3, 0), "drag": "schiller_naumann"}
CASES = {
    "held and symmetric": (small_channel(**LADEN), {"once_a_step": True, "symmetric": True}),
    "depositing": (small_channel(**LADEN | {"species": STICKY, "gravity": (40, -900, 0)}), {}),
    "periodic": (small_box(**LADEN), {"once_a_step": True, "symmetric": True}),
    "cubic cells": (small_box(n=4, length=1.5, power=0.3, **LADEN), {"symmetric": True}),
}


def evaluate(physics, closure, terms=TERMS, **options):
    start = random_state(physics, 14)
    if physics.walls:  # some meet each wall
        start.x[:4, 1], start.v[:4, 1] = [0.02, 0.05, 1.36, 1.4], [-3, -3, 3, 0]
        start.x[-2:, 1], start.v[-2:, 1] = [0.06, 1.34], [-3, 9]
    reference = [start, *[random_state(physics, 14, seed=1)] * (2 * STEPS)]
    window = sgs.Window(physics, STEPS, **options)
    return sgs.Objective(terms).evaluate(window, closure, reference, key=(5,))


@pytest.mark.parametrize("sampling", ["steps", "stages"])
@pytest.mark.parametrize("name", CASES)
def test_the_gradient_is_that_of_the_loss(name, sampling):
    physics, closure = CASES[name][0], active_closure(**CASES[name][1])
    gradient = evaluate(physics, closure, sampling=sampling).gradient
    point, rng = flatten(closure.weights), np.random.default_rng(0)
    for network in ("theta_u", "theta_p"):
        direction = flatten(
            {k: rng.normal(size=w.shape) * (network in k) for k, w in gradient.items()}
        )
        after, before = (
            evaluate(
                physics,
                closure.with_weights(unflatten(point + step * direction, gradient)),
                sampling=sampling,
            ).value
            for step in (1e-6, -1e-6)
        )
        slope, round_off = (after - before) / 2e-6, 1e-9 * after
        assert flatten(gradient) @ direction == pytest.approx(slope, rel=1e-6, abs=round_off)
        assert abs(slope) > 1e3 * round_off


@pytest.mark.parametrize("once_a_step", [False, True])
def test_a_window_short_of_memory_gives_the_same_bits(once_a_step):
    physics, closure = (
        small_channel(**LADEN),
        active_closure(once_a_step=once_a_step, symmetric=True),
    )
    whole = flatten(evaluate(physics, closure).gradient)
    for megabytes in (0.6, 1.2):
        assert np.array_equal(
            flatten(evaluate(physics, closure, memory_mb=megabytes).gradient), whole
        )


@pytest.mark.parametrize("species", [ONE_WAY, SIZES], ids=["one-way", "two-way"])
@pytest.mark.parametrize("frozen", ["theta_u", "theta_p"])
def test_freezing_one_network_leaves_the_gradient_of_the_other(frozen, species):
    physics, closure = small_channel(species=species), active_closure(once_a_step=True)
    whole = evaluate(physics, closure).gradient
    part = evaluate(physics, closure.with_frozen(frozen).with_weights(closure.weights)).gradient
    for name, values in whole.items():
        np.testing.assert_allclose(part[name], values * (frozen not in name), atol=1e-13)
