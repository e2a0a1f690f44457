"""Momentum, mass and energy, which the discrete equations keep exactly."""

import dataclasses

import numpy as np
import pytest

from hpc_sgs import Physics, Simulation, State, random_flow
from hpc_sgs.closures.table import CLASSICAL, CLOSURES

N, LENGTH = 18, 30.0


def turbulent_start(particles=77):
    rng = np.random.default_rng(1)
    u = (
        random_flow(N, LENGTH, lambda k: 25.0 * (k < 5), seed=3)
        + np.array([1.0, -2.0])[:, None, None]
    )
    return State(u, rng.normal(3, 10, (particles, 2)), rng.uniform(0, LENGTH, (particles, 2)))


def active_closure(kind):
    if kind in CLASSICAL:
        return CLASSICAL[kind](**{k: dial.usual for k, dial in CLASSICAL[kind].dials.items()})
    rng, in_a_plane = np.random.default_rng(2), {"dimensions": 2} if "scale_free" in kind else {}
    closure = CLOSURES[kind].untrained(hidden=6, noise=0.5, **in_a_plane)
    return closure.with_weights(
        {name: w + rng.normal(0, 0.2, w.shape) for name, w in closure.weights.items()}
    )


@pytest.mark.parametrize("dtype", ["float64", "float32"])
@pytest.mark.parametrize("kind", [k for k in CLOSURES if CLOSURES[k].dimensions != 3])
def test_momentum_and_divergence_stay_at_round_off(kind, dtype):
    physics = Physics(
        n=N,
        length=LENGTH,
        dt=0.01,
        hyperviscosity=0.01,
        hypofriction=1e-5,
        tau_p=0.2,
        mass_loading=0.3,
    )
    start = turbulent_start()
    runs = [
        Simulation(physics, start, closure=c, dtype=dtype) for c in (active_closure(kind), None)
    ]
    for run in runs:
        run.advance(40)
    u, v, _ = (part.astype(float) for part in runs[0].state)
    round_off = 20 * np.finfo(dtype).eps * abs(u).max()

    assert abs(u - runs[1].state.u).max() > 0.1, "the closure did nothing"
    assert abs(v.mean(0) - start.v.mean(0)).max() > 0.1, "no momentum was exchanged"
    gained = (u - start.u).mean((1, 2)) + physics.mass_loading * (v - start.v).mean(0)
    assert abs(gained).max() < round_off
    assert abs(np.roll(u[0], -1, 0) - u[0] + np.roll(u[1], -1, 1) - u[1]).max() < round_off


def test_convection_does_no_work():
    start = turbulent_start(particles=0)
    physics = Physics(n=N, length=LENGTH, dt=2e-5)

    def changes(physics):
        run = Simulation(physics, start)
        run.advance(100)
        u = run.state.u
        return abs(u - start.u).max(), abs((u**2).sum() / (start.u**2).sum() - 1)

    moved, work = changes(physics)
    assert moved > 0.1
    assert work < 1e-14
    assert changes(dataclasses.replace(physics, viscosity=1e-6))[1] > 1e-10
