"""A particle is the same particle in every image of the box, and is always kept in [0, L)."""

import numpy as np
import pytest

from hpc_sgs import Physics, Simulation, State, random_flow

pytestmark = [
    pytest.mark.parametrize("dtype", ["float64", "float32"]),
    pytest.mark.parametrize("seed", range(6)),
]


def random_box(seed):
    rng = np.random.default_rng(seed)
    n = 2 * int(rng.integers(1, 12))
    length = [16 * np.pi, 1.0, 0.1, 50.0][seed] if seed < 4 else rng.uniform(0.1, 100)
    return rng, Physics(n=n, length=length, dt=0.01 * length / n, tau_p=length, mass_loading=0.1)


def edge_positions(length):
    below = [np.nextafter(kind(length), kind(0)) for kind in (np.float32, np.float64)]
    return np.array([0.0, -0.0, length, -length, -1e-20, 1e-20, -5e-324, -1e-9, *below])


def apart(first, second, length):
    return abs((first.astype(float) - second + length / 2) % length - length / 2).max()


def assert_inside(x, length):
    assert x.min() >= 0
    assert float(x.max()) < length


def test_images_of_a_particle_move_alike(seed, dtype):
    rng, physics = random_box(seed)
    n, length = physics.n, physics.length
    line = np.concatenate([edge_positions(length), rng.uniform(0, length, 5)])
    x = np.stack(np.meshgrid(line, line), -1).reshape(-1, 2)
    u, v = random_flow(n, length, lambda k: 1 / (1 + k), seed) + 1, rng.normal(size=x.shape)
    images = x + length * rng.integers(-1000, 1000, x.shape)
    runs = [Simulation(physics, State(u, v, start), dtype=dtype) for start in (x, images)]
    tolerance = 1e-11 if dtype == "float64" else 1e-5
    for run in runs:
        assert_inside(run.state.x, length)
        assert apart(run.state.x, x, length) < tolerance * length
        run.advance(5)
        assert_inside(run.state.x, length)
    here, there = (run.state for run in runs)
    assert apart(here.x, there.x, length) < tolerance * length
    assert abs(here.v - there.v).max() < tolerance
    assert abs(here.u - there.u).max() < tolerance


def test_particles_cross_the_edges_at_any_speed(seed, dtype):
    rng, physics = random_box(seed)
    n, length = physics.n, physics.length
    line = edge_positions(length)
    x = np.stack(np.meshgrid(line, line), -1).reshape(-1, 2)
    for speed in (1e-20, 1e-7, 1.0, 1000.0):  # the last is ten cells in a step
        velocity = speed * rng.permutation([-1.0, rng.uniform(-1, 1)])
        start = State(np.ones((2, n, n)) * velocity[:, None, None], np.ones_like(x) * velocity, x)
        run = Simulation(
            Physics(n=n, length=length, dt=physics.dt, tau_p=length), start, dtype=dtype
        )
        for step in range(1, 11):
            run.advance()
            assert_inside(run.view.x, length)
            travelled = velocity * step * physics.dt
            round_off = 30 * np.finfo(dtype).eps * (length + abs(travelled).max())
            assert apart(run.view.x, x + travelled, length) < round_off
