"""A run goes on exactly from its own state, and wrong arguments are named."""

import pickle

import numpy as np
import pytest

import hpc_sgs as sgs

CASES = {
    "space": sgs.Physics(
        n=6, length=0.1, dt=0.002, viscosity=1.5e-5, tau_p=5e-3, power=0.04, dimensions=3
    ),
    "langevin": sgs.Physics(n=8, length=12.0, dt=0.02, hyperviscosity=0.01, tau_p=0.08),
}


def begun(name):
    physics, closure = CASES[name], sgs.load_model(name)
    d, length = physics.dimensions, physics.length
    u = sgs.random_flow(physics.n, length, lambda k: 0.1 * length + 0 * k, dimensions=d)
    x = np.random.default_rng(0).uniform(0, length, (20, d))
    run = sgs.Simulation(physics, sgs.State(u, 0 * x, x), closure=closure)
    run.advance(3)
    return physics, closure, run


@pytest.mark.parametrize("name", CASES)
def test_a_simulation_continues_from_its_own_state_bit_for_bit(name):
    physics, closure, run = begun(name)
    state = pickle.loads(pickle.dumps(run.state))
    for _ in range(2):
        second = sgs.Simulation(physics, state, closure=closure)
        second.advance(2)
        state = second.state
    run.advance(4)
    u, v, x = run.state
    np.testing.assert_equal(tuple(state), (u, v, x))


@pytest.mark.parametrize("name", CASES)
def test_a_flow_that_was_changed_is_the_one_that_goes_on(name):
    physics, closure, run = begun(name)
    state = run.state
    replaced = state._replace(u=2 * state.u)
    state.u[...] *= 2
    for start in (state, replaced):
        second = sgs.Simulation(physics, start, closure=closure)
        np.testing.assert_allclose(second.state.u, 2 * run.state.u, atol=1e-12)
        np.testing.assert_equal(second.state.hidden.carried, run.state.hidden.carried)
    fewer = state._replace(v=state.v[:5], x=state.x[:5])
    assert not sgs.Simulation(physics, fewer, closure=closure).state.hidden.carried.any()


def test_a_window_takes_over_the_sub_grid_velocities():
    physics, closure, run = begun("space")
    window = sgs.Window(physics, 1)
    kept, lost = (window.forward(closure, s) for s in (run.state, sgs.State(*run.state)))
    window.forward(closure, sgs.State(*run.state), carried=run.state.hidden.carried)
    np.testing.assert_equal(kept.hidden.carried, window.last_carried())
    assert not np.allclose(kept.v, lost.v)


@pytest.mark.parametrize(
    "wrong",
    [
        {"tau_p": np.array([0.1, 0.2])},
        {"viscosity": "1e-5"},
        {"dt": None},
        {"gravity": -9.81},
        {"power_band": "low"},
    ],
    ids=str,
)
def test_a_wrong_argument_of_the_physics_is_named(wrong):
    with pytest.raises(sgs.InputError, match=next(iter(wrong))):
        sgs.Physics(**{"n": 8, "length": 1.0, "dt": 0.1} | wrong)


def test_an_unknown_closure_lists_the_shipped_ones():
    with pytest.raises(sgs.InputError, match="best, channel, langevin, space"):
        sgs.load_model("spice")
