"""Periodic 3D boxes with unequal sides and cell counts."""

import dataclasses

import numpy as np
import pytest

import hpc_sgs as sgs
from hpc_sgs.geometry import curl
from hpc_sgs.objectives.adam import flatten, unflatten
from hpc_sgs.objectives.table import TERMS
from hpc_sgs.solver.fields import taylor_green
from hpc_sgs.statistics.clustering import radial_distribution

CUBE = sgs.Physics(
    n=6,
    length=0.3,
    dt=0.01,
    dimensions=3,
    viscosity=1e-3,
    hyperviscosity=1e-7,
    power=0.5,
    tau_p=0.05,
    mass_loading=0.1,
    gravity=(0, 1, -2),
)
# Neither its sides nor its cells are alike.
SKEWED = dataclasses.replace(CUBE, n=(6, 4, 10), length=(0.3, 0.25, 0.35))


def start_of(physics, count=30):
    u = sgs.random_flow(physics.n, physics.length, lambda k: 0.1 / k, dimensions=3)
    x = np.random.default_rng(1).uniform(0, physics.length, (count, 3))
    return sgs.State(u, np.sin(40 * x), x)


def tiled(state, axis):
    shift = CUBE.length * np.eye(3)[axis]
    u, v, x = state
    return sgs.State(np.concatenate([u, u], axis + 1), np.vstack([v, v]), np.vstack([x, x + shift]))


def twice_as_long(axis):
    repeats = 1 + np.eye(3, dtype=int)[axis]
    return dataclasses.replace(CUBE, n=CUBE.n * repeats, length=CUBE.length * repeats)


def lively_closure():
    closure, rng = (
        sgs.ScaleFreeClosure.untrained(hidden=4, symmetric=True),
        np.random.default_rng(2),
    )
    return closure.with_weights({k: rng.normal(w, 0.1) for k, w in closure.weights.items()})


@pytest.mark.parametrize("axis", range(3))
def test_a_tiled_flow_gives_the_cubes_result(axis):
    start, physics = start_of(CUBE), twice_as_long(axis)
    cube = sgs.Simulation(CUBE, start, closure=lively_closure())
    long = sgs.Simulation(physics, tiled(start, axis), closure=lively_closure())
    for run in (cube, long):
        run.advance(5)
    expected = tiled(cube.state, axis)
    np.testing.assert_allclose(long.state.u, expected.u, atol=1e-12)
    np.testing.assert_allclose(long.state.v, expected.v, atol=1e-12)
    np.testing.assert_allclose(long.state.x % CUBE.length, expected.x % CUBE.length, atol=1e-12)
    found = sgs.spectra(long.state, physics.length)
    for name, values in sgs.spectra(cube.state, CUBE.length).items():
        np.testing.assert_allclose(found[name], values, atol=1e-9 * np.max(values), err_msg=name)


def divergence(u, physics):
    return sum((np.roll(u[c], -1, c) - u[c]) / physics.grid.spacings[c] for c in range(3))


def test_a_random_flow_and_a_filtered_one_have_no_divergence():
    fine = dataclasses.replace(SKEWED, n=(12, 12, 16))
    u = start_of(fine).u
    assert abs(divergence(u, fine)).max() < 1e-11
    assert 1.5 * np.square(u).mean() == pytest.approx(sum(0.1 / k for k in range(1, 5)))
    coarse = sgs.BoxFilter(fine.n, SKEWED.n, 3, length=fine.length)(u)
    assert abs(divergence(coarse, SKEWED)).max() < 1e-11


def test_turning_the_box_turns_the_result():
    def turned(state):
        u, v, x = state
        return sgs.State(u[[1, 2, 0]].transpose(0, 2, 3, 1), v[:, [1, 2, 0]], x[:, [1, 2, 0]])

    rolled = {k: np.roll(getattr(SKEWED, k), -1) for k in ("n", "length", "gravity")}
    first = sgs.Simulation(SKEWED, start_of(SKEWED))
    second = sgs.Simulation(dataclasses.replace(SKEWED, **rolled), turned(start_of(SKEWED)))
    for run in (first, second):
        run.advance(5)
    for found, expected in zip(second.state, turned(first.state), strict=True):
        np.testing.assert_allclose(found, expected, atol=1e-11)
    assert abs(divergence(first.state.u, SKEWED)).max() < 1e-11
    assert second.cfl == pytest.approx(first.cfl)


def test_the_energy_changes_by_the_power_less_the_dissipation():
    physics = dataclasses.replace(SKEWED, dt=1e-6, hyperviscosity=0, gravity=())
    run = sgs.Simulation(physics, sgs.State(start_of(physics).u))
    before = run.state.u
    run.advance()
    rate = 1.5 * (np.square(run.state.u) - np.square(before)).mean() / physics.dt
    enstrophy = np.square(curl(before, physics.length)).sum(0).mean()
    assert rate == pytest.approx(physics.power - physics.viscosity * enstrophy, rel=1e-4)
    assert run._equations.flow.mean_squares(run._now)[1] == pytest.approx(enstrophy, rel=1e-4)


def test_the_taylor_green_vortex_fits_any_cells():
    physics = dataclasses.replace(CUBE, n=(8, 6, 4), length=(0.6, 0.3, 0.3))
    assert abs(divergence(taylor_green(physics.grid, 1.0), physics)).max() < 1e-12
    with pytest.raises(sgs.InputError, match="multiples of the shortest"):
        taylor_green(SKEWED.grid, 1.0)


def test_an_even_cloud_has_no_clustering():
    state = start_of(SKEWED, 6000)
    np.testing.assert_allclose(radial_distribution(state.x, SKEWED.length, 0.1, 3), 1, atol=0.03)
    probe = sgs.Objective({"close_pairs": 1}).probe(SKEWED)
    np.testing.assert_allclose(TERMS["close_pairs"].observe(probe, state)[0][1:], 1, atol=0.06)


@pytest.mark.parametrize("taper", ["none", "parzen"])
def test_the_gradient_of_every_term_is_exact(taper):
    physics, closure = (
        dataclasses.replace(CUBE, n=(8, 4, 6), length=(0.4, 0.2, 0.3)),
        lively_closure(),
    )
    truth, reference = sgs.Simulation(dataclasses.replace(physics, dt=0.005), start_of(physics)), []
    for _ in range(5):
        reference.append(truth.state)
        truth.advance()
    window, weights = sgs.Window(physics, 2), flatten(closure.weights)
    step = 1e-6 * np.random.default_rng(3).standard_normal(len(weights))
    for name in (
        name for name, term in TERMS.items() if not term.lagged and term.over != "heights"
    ):
        objective = sgs.Objective({name: 1}, taper=taper)
        slope = flatten(objective.evaluate(window, closure, reference).gradient) @ step
        moved = (
            closure.with_weights(unflatten(weights + s, closure.weights)) for s in (step, -step)
        )
        more, less = (objective.evaluate(window, c, reference, gradient=False).value for c in moved)
        assert slope == pytest.approx((more - less) / 2, rel=1e-4, abs=0), name


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: sgs.Simulation(SKEWED, start_of(SKEWED), closure=lively_closure()), "cubic cells"),
        (lambda: sgs.Physics(n=(8, 4), length=1, dt=1), "a 2D box must be a square"),
        (lambda: dataclasses.replace(CUBE, n=(8, 4)), "one for each of the 3 axes"),
        (lambda: dataclasses.replace(CUBE, n=(8, 4, 5)), "must be even"),
        (lambda: dataclasses.replace(CUBE, length=(1, -1, 1)), "positive"),
    ],
)
def test_what_cannot_serve_is_refused_with_the_reason(make, message):
    with pytest.raises(sgs.InputError, match=message):
        make()
