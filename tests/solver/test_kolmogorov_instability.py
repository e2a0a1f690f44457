"""The flow U sin(k y) turns unstable to a wave of k / 4 at Re = U / (nu k) = 1.552."""

import numpy as np
import pytest

from hpc_sgs import Physics, Simulation, State

LENGTH = 8 * np.pi  # four periods of the base flow, with k = nu = 1


def growth_rate(n, reynolds):
    spacing = LENGTH / n
    middles = (np.arange(n) + 0.5) * spacing
    base = np.zeros((2, n, n))
    base[0] = reynolds * np.sin(middles)
    start = base.copy()
    start[1] = 1e-7 * np.cos(middles / 4)[:, None]
    holding = base * (2 * np.sin(spacing / 2) / spacing) ** 2
    physics = Physics(n=n, length=LENGTH, dt=spacing**2 / 4, viscosity=1.0)
    run = Simulation(physics, State(start), forcing=holding)
    run.advance(round(10 / physics.dt))  # the other modes die
    before, steps = np.linalg.norm(run.state.u[1]), round(2 / physics.dt)
    run.advance(steps)
    return np.log(np.linalg.norm(run.state.u[1]) / before) / (steps * physics.dt)


def threshold(n):
    below, above = growth_rate(n, 1.5), growth_rate(n, 1.62)
    assert below < 0 < above
    return 1.5 + 0.12 * below / (below - above)


def test_the_threshold_converges_to_the_known_one():
    coarse, fine = threshold(64), threshold(128)
    assert fine == pytest.approx(1.552, rel=0.01)
    assert fine + (fine - coarse) / 3 == pytest.approx(1.552, abs=0.002)
