"""Chains, classical closures and the scorecard, with no config."""

import numpy as np
import pytest

import hpc_sgs as sgs
from hpc_sgs.objectives.adam import flatten

PHYSICS = sgs.Physics(
    n=8, length=0.2, dt=0.01, viscosity=2e-3, tau_p=0.05, power=1, power_band=(1, 2)
)


def states(steps, closure=None):
    x = np.random.default_rng(0).uniform(0, PHYSICS.length, (60, 2))
    u = sgs.random_flow(8, PHYSICS.length, lambda k: 0.1 / (1 + k))
    run = sgs.Simulation(PHYSICS, sgs.State(u, 0 * x, x), closure=closure)
    run.advance(40)
    return [run.advance() or run.state for _ in range(steps)]


def card_of(run, every=2):
    card = sgs.Scorecard(PHYSICS, len(run), every=every)
    for state in run:
        card.add(state)
    return card


def test_chains_learn_the_energy_of_a_more_damped_flow():
    damped = states(60, sgs.classical_closure("smagorinsky", constant=0.6))
    statistics = {"flow_energy": 1, "velocity_change": 0.1}
    chains = sgs.Chains(sgs.Window(PHYSICS, 6), statistics, damped, count=2, asymmetry=0.01)
    closure = sgs.ScaleFreeClosure.untrained(hidden=4, dimensions=2, symmetric=True)
    adam = sgs.Adam(0.5, 0.99)
    for iteration in range(150):
        _, terms, gradient = chains.evaluate(closure)
        closure = closure.with_weights(
            adam.step(closure.weights, gradient, 0.02 * (1 - iteration / 150))
        )
    assert terms.keys() == {"flow_energy", "velocity_change", "asymmetry"}
    before, after = (card_of(states(60, c)).results(card_of(damped)) for c in (None, closure))
    assert abs(after["k_u_ratio"] - 1) < abs(before["k_u_ratio"] - 1) / 3


def test_a_chain_goes_on_from_its_own_end_and_repeats_with_its_seed():
    def gradients(seed):
        chains = sgs.Chains(
            sgs.Window(PHYSICS, 2), {"flow_spectrum": 1}, states(9), count=1, seed=seed
        )
        closure = sgs.ScaleFreeClosure.untrained(hidden=2, dimensions=2)
        return np.array([flatten(chains.evaluate(closure).gradient) for _ in range(2)])

    np.testing.assert_equal(gradients(0), gradients(0))
    assert not np.allclose(*gradients(0), atol=0)
    assert not np.allclose(gradients(0), gradients(1), atol=0)


def test_a_scorecard_has_the_means_of_its_samples():
    run = states(21)
    results = card_of(run).results(card_of(run))
    assert results["k_u"] == pytest.approx(np.mean([np.square(s.u).mean() for s in run[1::2]]))
    changes = [(later.v - s.v) / PHYSICS.dt for s, later in zip(run[:-1:2], run[1::2], strict=True)]
    acceleration = results["scorecard"]["acceleration_rms"]
    assert acceleration["value"] == pytest.approx(np.sqrt(np.mean(np.square(changes))))
    assert (acceleration["ratio"], results["E_u_mismatch"]) == (1, 0)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: sgs.classical_closure("wall"), "choose from smagorinsky"),
        (lambda: sgs.classical_closure("vreman", backscatter=1), "it has constant"),
        (lambda: sgs.Chains(sgs.Window(PHYSICS, 2), {"flow_state": 1}, states(2)), "no mean"),
        (
            lambda: sgs.Chains(sgs.Window(PHYSICS, 2), {"velocity_change": 1}, states(9), lag=3),
            "lag",
        ),
        (lambda: sgs.Scorecard(PHYSICS, 10).results(), "has had 0"),
        (lambda: card_of(states(8)).results(card_of(states(8), 4)), "the same grid"),
    ],
)
def test_a_mistake_is_named(call, message):
    with pytest.raises(sgs.InputError, match=message):
        call()
