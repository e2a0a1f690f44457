"""Stokes drag relaxes the slip exponentially, faster by 1 + phi when the fluid gives way."""

import numpy as np
import pytest

from hpc_sgs import Physics, Simulation, State

N, LENGTH, TAU = 8, 4.0, 0.25


@pytest.mark.parametrize(("dtype", "tolerance"), [("float64", 1e-8), ("float32", 2e-5)])
@pytest.mark.parametrize("loading", [0.0, 0.6])
def test_slip_decays_towards_the_common_velocity(loading, dtype, tolerance):
    # One particle to a cell pushes the fluid evenly, wherever the lattice has moved to.
    x = (np.indices((N, N)).reshape(2, -1).T + np.array([0.3, 0.8])) * LENGTH / N
    fluid, particle = np.array([1.0, -0.5]), np.array([-2.0, 3.0])
    start = State(np.ones((2, N, N)) * fluid[:, None, None], np.ones_like(x) * particle, x)
    physics = Physics(n=N, length=LENGTH, dt=0.0025, tau_p=TAU, mass_loading=loading)
    run = Simulation(physics, start, dtype=dtype)
    run.advance(200)

    time, rate = 0.5, (1 + loading) / TAU
    common, left = (fluid + loading * particle) / (1 + loading), np.exp(-rate * time)
    travelled = common * time + (particle - common) * (1 - left) / rate
    u, v, moved = run.state
    assert abs(v - common - (particle - common) * left).max() < tolerance
    assert abs(u.T - common - (fluid - common) * left).max() < tolerance
    assert abs((moved - x - travelled + LENGTH / 2) % LENGTH - LENGTH / 2).max() < tolerance
