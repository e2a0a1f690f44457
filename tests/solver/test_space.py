"""The solver in three dimensions, and gravity, power and drag in both."""

import dataclasses

import numpy as np
import pytest

import hpc_sgs as sgs
from hpc_sgs.geometry import curl, shell_of, wavenumbers
from hpc_sgs.grid import box
from hpc_sgs.objectives.taylor import taylor_test
from hpc_sgs.solver import fields
from hpc_sgs.solver.filtering import project
from hpc_sgs.solver.held_cells import HeldCellWindow

both = pytest.mark.parametrize("d", [2, 3])


def physics(d, **changes):
    return sgs.Physics(
        **{"n": 6, "length": 3.0, "dt": 0.01, "tau_p": 0.2, "dimensions": d} | changes
    )


def random_state(d, n=6, count=30):
    rng = np.random.default_rng(0)
    return sgs.State(project(rng.normal(size=(d, *[n] * d))), *rng.uniform(0, 3, (2, count, d)))


def advanced(physics, start, steps, **options):
    run = sgs.Simulation(physics, start, **options)
    run.advance(steps)
    return run.state


def active(kind, d, **settings):
    rng, closure = np.random.default_rng(0), kind.untrained(hidden=5, dimensions=d, **settings)
    return closure.with_weights({k: rng.normal(w, 0.2) for k, w in closure.weights.items()})


def energy(u):
    return np.square(u).sum(0).mean() / 2


def test_a_flow_that_does_not_vary_along_z_matches_the_plane_solver():
    n, terms = 8, {"viscosity": 0.02, "hyperviscosity": 1e-3, "bottom_drag": 0.3, "power": 0.4}
    flat, forcing = random_state(2, n), np.random.default_rng(1).normal(size=(2, n, n))

    def extruded(field):
        return np.repeat(np.append(field, 0 * field[:1], 0)[..., None], n, -1)

    def layered(state):
        """The same particles in the middle of each layer of cells."""
        z = np.repeat((np.arange(n) + 0.5) * 3 / n, len(state.x))
        v, x = (np.tile(part, (n, 1)) for part in state[1:])
        return sgs.State(extruded(state.u), np.column_stack([v, 0 * z]), np.column_stack([x, z]))

    plane = physics(2, n=n, mass_loading=0.4, gravity=(1, -2), **terms)
    space = dataclasses.replace(plane, dimensions=3, gravity=(1, -2, 0))
    expected = layered(advanced(plane, flat, 20, forcing=forcing))
    found = advanced(space, layered(flat), 20, forcing=extruded(forcing))
    for ours, theirs in zip(found, expected, strict=True):
        np.testing.assert_allclose(ours, theirs, atol=1e-12)


@pytest.mark.parametrize("n", [2, 6, 18, 34])
@pytest.mark.parametrize(("dtype", "tolerance"), [(np.float64, 1e-13), (np.float32, 1e-5)])
def test_the_recurrences_project_as_a_whole_transform_does(n, dtype, tolerance):
    u = np.random.default_rng(0).normal(size=(3, n, n, n))
    found = sgs.Simulation(physics(3, n=n), sgs.State(u), dtype=dtype).state.u
    np.testing.assert_allclose(found, project(u), atol=tolerance)


@both
def test_momentum_is_kept_under_gravity_and_a_closure(d):
    laden, start = (
        physics(d, mass_loading=0.5, gravity=(0, -9, 2)[:d], viscosity=0.01),
        random_state(d),
    )
    end = advanced(laden, start, 30, closure=active(sgs.ScaleFreeClosure, d))
    before, after = (s.u.reshape(d, -1).mean(1) + 0.5 * s.v.mean(0) for s in (start, end))
    np.testing.assert_allclose(after, before, atol=1e-13)


@both
def test_particles_in_a_still_fluid_reach_their_terminal_velocity(d):
    gravity, start = np.array((1, -9, 2)[:d]), random_state(d)
    end = advanced(physics(d, gravity=gravity), start._replace(u=0 * start.u), 50)
    expected = 0.2 * gravity + (start.v - 0.2 * gravity) * np.exp(-0.5 / 0.2)
    np.testing.assert_allclose(end.v, expected, atol=1e-6)


@both
@pytest.mark.parametrize("band", [(1, 1.5), (2, 3), (1, 9)])
def test_constant_power_puts_in_just_that(d, band):
    start = sgs.State(random_state(d).u)
    end = advanced(physics(d, power=0.7, power_band=band, dt=1e-3), start, 20)
    assert energy(end.u) - energy(start.u) == pytest.approx(0.7 * 0.02, rel=1e-6)


@both
def test_a_band_with_no_energy_is_an_error(d):
    start = sgs.State(fields.taylor_green(box(6, 1, d), 1.0))
    with pytest.raises(sgs.InputError, match=r"from 2 to 2\.5, but they hold no energy"):
        advanced(physics(d, power=1, power_band=(2, 2.5)), start, 1)


@both
def test_bottom_drag_takes_energy_at_twice_its_rate(d):
    start = sgs.State(random_state(d).u + 1)
    end = advanced(physics(d, bottom_drag=2, dt=1e-3), start, 50)
    assert energy(end.u) / energy(start.u) == pytest.approx(np.exp(-0.2), rel=1e-8)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"dimensions": 4}, "2 or 3"),
        ({"gravity": (0, 1)}, "gravity has shape"),
        ({"gravity": (0, 1, np.nan)}, "NaN"),
        ({"hypofriction": 1}, "for two dimensions"),
        ({"power": -1}, "power must be"),
        ({"power_band": (2, 1)}, "power_band must rise"),
    ],
)
def test_bad_physics_is_named(changes, message):
    with pytest.raises(sgs.InputError, match=message):
        physics(3, **changes)


def test_a_closure_or_a_state_of_other_dimensions_is_refused():
    with pytest.raises(sgs.InputError, match="is for 2 dimensions, but the flow has 3"):
        sgs.Simulation(physics(3), random_state(3), closure=sgs.NeuralClosure.untrained())
    with pytest.raises(sgs.InputError, match=r"but \(3, 6, 6, 6\) is needed"):
        sgs.Simulation(physics(3), random_state(2))


def test_a_random_flow_has_its_spectrum_however_it_is_cut():
    u = sgs.random_flow(12, 3.0, lambda k: 1 / k, seed=4, dimensions=3)
    power = np.square(abs(np.fft.fftn(u, axes=(1, 2, 3), norm="forward"))).sum(0) / 2
    shells = np.bincount(shell_of(wavenumbers(12, 3)).ravel(), power.ravel())
    np.testing.assert_allclose(shells, np.r_[0, 1 / np.arange(1, 6), [0] * 5], atol=1e-14)
    np.testing.assert_allclose(project(u), u, atol=1e-13)
    assert np.array_equal(
        fields.random_planes(box(12, 1, 3), lambda k: 1 / k, [4], range(5, 9), float), u[:, 5:9]
    )


@both
@pytest.mark.parametrize("kind", [sgs.ScaleFreeClosure, sgs.ScaleFreeLangevinClosure])
def test_the_scale_free_closure_is_the_same_in_any_units(kind, d):
    metres, seconds, start, closure = 100.0, 0.01, random_state(d), active(kind, d, symmetric=True)
    speed, given = metres / seconds, physics(d, viscosity=0.05, mass_loading=0.2)
    times = {"dt": 0.01 * seconds, "tau_p": 0.2 * seconds}
    other = dataclasses.replace(given, length=3 * metres, viscosity=0.05 * speed * metres, **times)
    units = speed, speed, metres
    scaled = advanced(other, sgs.State(*map(np.multiply, start, units)), 5, closure=closure)
    for found, expected, unit in zip(
        scaled, advanced(given, start, 5, closure=closure), units, strict=True
    ):
        np.testing.assert_allclose(found / unit, expected, atol=1e-11)


@both
@pytest.mark.parametrize("at_rest", [False, True])
def test_the_gradient_with_every_option_on(d, at_rest):
    terms = {"viscosity": 0.05, "hyperviscosity": 1e-3, "bottom_drag": 0.5, "mass_loading": 0.4}
    given = physics(d, power=0 if at_rest else 3, gravity=(1, -9, 2)[:d], dt=0.03, **terms)
    start, closure = (
        random_state(d),
        active(sgs.ScaleFreeLangevinClosure, d, symmetric=True, noise=0.3, acceleration_scale=2.0),
    )
    reference = [start._replace(u=start.u * (not at_rest)), *[start] * 6]
    window, objective = HeldCellWindow(given, 3, sampling="stages"), sgs.Objective("full_state")

    def evaluate(weights):
        return objective.evaluate(window, closure.with_weights(weights), reference)

    assert taylor_test(evaluate, closure.weights).passed


@both
def test_the_courant_limit_softens_the_stress_only_beyond_it_and_keeps_the_gradient_exact(d):
    given, start = physics(d), random_state(d)
    free, far, near = (active(sgs.ScaleFreeClosure, d, courant_limit=c) for c in (0, 1, 0.015))
    bare, free_end, far_end, near_end = (
        advanced(given, start, 1, closure=closure).u for closure in (None, free, far, near)
    )
    assert np.array_equal(far_end, free_end)
    assert 0.4 < np.linalg.norm(near_end - bare) / np.linalg.norm(free_end - bare) < 0.95
    window, objective = HeldCellWindow(given, 2), sgs.Objective("full_state")

    def evaluate(weights):
        return objective.evaluate(window, near.with_weights(weights), [start] * 5)

    assert taylor_test(evaluate, near.weights).passed


def test_any_memory_budget_gives_the_same_bits():
    given, start = physics(3, power=1, mass_loading=0.3, viscosity=0.01), random_state(3)
    closure, objective = (
        active(sgs.ScaleFreeClosure, 3, symmetric=True),
        sgs.Objective("all_spectra"),
    )
    windows = [sgs.Window(given, 4, memory_mb=budget) for budget in (0.4, 0.9, 100)]
    results = [objective.evaluate(window, closure, [start] * 9) for window in windows for _ in "12"]
    assert [window.keeps_states for window in windows] == [False, True, True]
    for result in results:
        assert all(
            np.array_equal(result.gradient[k], results[0].gradient[k]) for k in closure.weights
        )


def test_taylor_green_at_a_reynolds_number_of_100():
    """The dissipation of Brachet, Meiron, Orszag, Nickel, Morf and Frisch, JFM 130 (1983)."""
    published = {1.0146: 0.007785, 2.9402: 0.011115, 4.8408: 0.012978, 6.9139: 0.010864}
    given = physics(3, n=64, length=2 * np.pi, dt=0.05, viscosity=0.01)
    run = sgs.Simulation(given, sgs.State(fields.taylor_green(given.grid, 1.0)), dtype=np.float32)
    for time, expected in published.items():
        run.advance(round(time / 0.05) - run.steps)
        assert 0.01 * 2 * energy(curl(run.state.u, 2 * np.pi)) == pytest.approx(expected, rel=0.03)


@both
def test_tracers_follow_the_flow_whatever_their_velocity_says(d):
    start, steps = random_state(d), 40
    tracers = advanced(physics(d, tracers=True, dt=0.005), start, steps)
    light = advanced(physics(d, tau_p=1e-4, dt=0.005 / 50), start, 50 * steps)
    np.testing.assert_allclose(tracers.x, light.x, atol=1e-3)
    assert np.std(tracers.v - light.v) < 0.02 * np.std(light.v)


@both
def test_the_gradient_with_tracers(d):
    start, closure = random_state(d), active(sgs.ScaleFreeClosure, d)
    window, objective = HeldCellWindow(physics(d, tracers=True), 3), sgs.Objective("full_state")

    def evaluate(weights):
        return objective.evaluate(window, closure.with_weights(weights), [start] * 7)

    assert taylor_test(evaluate, closure.weights).passed
