"""The solenoidal interpolation, drag that does not limit the step, and particles at a wall."""

import dataclasses

import numpy as np
import pytest
from channel_tools import SIZES, active_closure, random_state, small_box, small_channel

import hpc_sgs as sgs
from hpc_sgs.particles.boundary import deposited
from hpc_sgs.solver.fields import peaked_spectrum
from hpc_sgs.solver.sampling import velocity_at

BOX = small_box(interpolation="solenoidal")


@pytest.mark.parametrize("physics", [small_channel(), BOX], ids=["channel", "box"])
def test_the_interpolated_flow_has_no_divergence(physics):
    u, _, x = random_state(physics, 200)
    steps = 1e-6 * np.eye(3)
    slopes = [
        (velocity_at(physics, u, x + d) - velocity_at(physics, u, x - d)) @ d / 2e-12 for d in steps
    ]
    assert np.median(np.abs(slopes)) > 0.5
    assert abs(sum(slopes)).max() < 1e-7


def test_sorting_the_particles_of_a_fine_mesh_changes_nothing_but_round_off(monkeypatch):
    def final():
        run = sgs.Simulation(physics, random_state(physics, 60))
        run.advance(2)
        return run.state

    physics = small_channel(species=SIZES)
    plain = final()
    monkeypatch.setattr("hpc_sgs.particles.interpolation._MOST_CACHED_NODES", 0)
    for found, expected in zip(final(), plain, strict=True):
        np.testing.assert_allclose(found, expected, atol=1e-13)


def test_it_vanishes_at_a_wall_as_the_true_flow_does():
    physics = small_channel()
    u, _, x = random_state(physics, 20)
    for wall, inwards in ((0, 1), (1.4, -1)):
        near, nearer = (
            velocity_at(physics, u, x * [1, 0, 1] + [0, wall + inwards * y, 0])
            for y in (2e-6, 1e-6)
        )
        np.testing.assert_allclose(near / nearer, np.tile([2, 4, 2], (20, 1)), rtol=0.02)


@pytest.mark.parametrize("physics", [small_channel(), BOX], ids=["channel", "box"])
def test_tracers_stay_evenly_mixed_under_any_potential(physics):
    physics = dataclasses.replace(physics, tau_p=1e-7, viscosity=0.003)
    count, start = 12000, random_state(physics)
    x = np.random.default_rng(2).uniform(0, physics.grid.lengths, (count, 3))
    closure = active_closure(0.5, stress_scale=1e-6, potential_scale=0.5, once_a_step=True)
    run = sgs.Simulation(physics, sgs.State(start.u, 0 * x, x), closure=closure)
    run.advance(80)
    u, v, x = run.state
    assert np.std(v - velocity_at(physics, u, x)) > 0.3 * np.std(v), "the potential did nothing"
    faces = [axis.faces for axis in physics.grid.axes]
    counts, widths = np.histogramdd(x, faces)[0], physics.grid.axes[1].widths
    expected = count * widths[:, None] / widths.mean() / physics.cells
    assert np.mean((counts - expected) ** 2 / expected) == pytest.approx(1, abs=0.3)


def turbulent_box(**changes):
    settings = {"n": 16, "length": 2 * np.pi, "dimensions": 3, "viscosity": 0.02, "dt": 0.1}
    physics, rng = sgs.Physics(**settings | changes), np.random.default_rng(0)
    u = sgs.random_flow(16, 2 * np.pi, peaked_spectrum(1.2, 2), 0, 3)
    x = rng.uniform(0, 2 * np.pi, (1500, 3))
    return physics, sgs.State(u, velocity_at(physics, u, x), x)


def test_a_long_step_gives_the_energy_and_acceleration_of_a_short_one():
    species = [sgs.Species(tau_p=0.14 * stokes) for stokes in (0.01, 0.1, 1, 10, 100)]
    physics, start = turbulent_box(species=species, interpolation="solenoidal")

    def measured(pieces, integrator):
        own = dataclasses.replace(physics, dt=physics.dt / pieces, integrator=integrator)
        run = sgs.Simulation(own, start)
        run.advance(5 * pieces)
        before = run.state.v
        run.advance(pieces)
        parts = np.array([run.state.v, run.state.v - before]).reshape(2, len(species), -1)
        return np.sqrt(np.square(parts).mean(2))

    np.testing.assert_allclose(measured(1, ""), measured(40, "explicit"), rtol=0.01)


@pytest.mark.parametrize("drag", ["stokes", "schiller_naumann"])
def test_stiff_drag_settles_at_its_terminal_velocity(drag):
    grain = sgs.Species(tau_p=1e-4, diameter=30)
    physics = small_box(species=[grain], gravity=(0, 0, -900), drag=drag)
    run = sgs.Simulation(physics, sgs.State(np.zeros((3, *physics.shape)), *np.zeros((2, 1, 3))))
    run.advance(40)
    speed = -run.state.v[0, 2]
    factor = 1 + 0.15 * (30 * speed / physics.viscosity) ** 0.687 * (drag != "stokes")
    assert speed * factor == pytest.approx(900 * 1e-4, rel=1e-9)


@pytest.mark.parametrize("interpolation", ["linear", "solenoidal"])
def test_stiff_drag_conserves_momentum(interpolation):
    physics = small_box(
        species=SIZES,
        gravity=(0, -3, 1),
        drag="schiller_naumann",
        dt=0.03,
        interpolation=interpolation,
    )
    start = random_state(physics, 400)
    run = sgs.Simulation(physics, start)
    run.advance(20)
    gains = [(run.state.v - start.v)[block].mean(0) for block in physics.blocks(400)]
    taken = sum(each.mass_loading * gain for each, gain in zip(SIZES, gains, strict=True))
    assert abs(taken).max() > 0.01
    assert abs((run.state.u - start.u).mean((1, 2, 3)) + taken).max() < 1e-14


def test_particles_rebound_or_deposit_and_then_stay():
    species = [
        sgs.Species(tau_p=1e9, diameter=0.1, at_wall=each) for each in ("rebound", "deposit")
    ]
    physics = small_channel(species=species, gravity=(0, -1e-3, 0))
    v, x = (
        np.tile([[1, -2, 0], [1, 2, 0]], (2, 1)),
        np.tile([[0.5, 0.2, 0.5], [0.5, 1.2, 0.5]], (2, 1)),
    )
    run = sgs.Simulation(physics, random_state(physics)._replace(v=v, x=x))
    run.advance(20)
    _, v, x = run.state
    np.testing.assert_allclose(
        x[:, :2], [[0.7, 0.3], [0.7, 1.1], [0.58, 0], [0.58, 1.4]], atol=1e-4
    )
    np.testing.assert_allclose(v[:, :2], [[1, 2], [1, -2], [0, 0], [0, 0]], atol=1e-3)
    assert deposited(x, physics.grid).tolist() == [False, False, True, True]


def test_a_model_file_carries_its_interpolation(tmp_path):
    sgs.save_model(tmp_path / "model.h5", closure := active_closure(once_a_step=True))
    start = random_state(BOX, 6)
    stated = sgs.Simulation(BOX, start, closure=closure)
    loaded = sgs.Simulation(small_box(), start, closure=sgs.load_model(tmp_path / "model.h5"))
    for run in (stated, loaded):
        run.advance(3)
    assert all(map(np.array_equal, stated.state, loaded.state))
