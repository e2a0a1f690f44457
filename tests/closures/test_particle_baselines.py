"""The classical particle models in a channel and with species, and closures held through a step."""

import dataclasses

import numpy as np
import pytest
from test_baselines_between_walls import LENGTHS, eddies

import hpc_sgs as sgs
from hpc_sgs.closures.table import CLASSICAL
from hpc_sgs.closures.well_mixed import smallest_scales
from hpc_sgs.solver.equations import BoxEquations
from hpc_sgs.solver.sampling import solenoidal

BOX = sgs.Physics(dimensions=3, n=(8, 12, 6), length=LENGTHS, dt=2e-4, viscosity=1.5e-5)
CHANNEL = dataclasses.replace(BOX, walls=True, stretch=1.5)


def cloud(u, count):
    x = np.random.default_rng(0).uniform(0, LENGTHS, (count, 3))
    return sgs.State(u, 0 * x, x)


def with_sizes(physics, *times, **changes):
    species = [sgs.Species(tau_p=tau_p) for tau_p in times]
    return dataclasses.replace(physics, species=species, **changes)


def test_the_deconvolved_flow_has_its_symbol_and_no_divergence_between_walls():
    equations, u = BoxEquations(CHANNEL, None, 1, float), eddies(CHANNEL.grid)
    bound = sgs.classical_closure("wale_deconvolution", deconvolution=3).bind(CHANNEL, 1, float)
    equations.load(cloud(u, 1), frame := equations.frame())
    frame.u[...] = bound.seen_flow(frame)
    seen, (x, _, z) = frame.view.u, np.ix_(*map(np.fft.fftfreq, CHANNEL.shape))
    symbol = 1 + 3 / 6 * (np.sin(np.pi * x) ** 2 + np.sin(np.pi * z) ** 2)
    expected = np.fft.ifft2(symbol * np.fft.fft2(u, axes=(1, 3)), axes=(1, 3)).real
    np.testing.assert_allclose(seen, expected, atol=1e-13)
    np.testing.assert_allclose(solenoidal(CHANNEL, seen), seen, atol=1e-13)


@pytest.mark.parametrize(
    ("kind", "physics"),
    [("wale_deconvolution", CHANNEL), ("smagorinsky_deconvolution", BOX), ("pozorski_apte", BOX)],
)
def test_a_size_among_others_moves_as_it_does_alone(kind, physics):
    changes = {"interpolation": "solenoidal", "integrator": "exponential"}
    start, closure = cloud(eddies(physics.grid), 20), sgs.classical_closure(kind)

    def velocities(closure, *times):
        run = sgs.Simulation(with_sizes(physics, *times, **changes), start, closure=closure)
        run.advance(3)
        return run.state.v

    both = velocities(closure, 1e-6, 1e-2)
    np.testing.assert_allclose(both[:10], velocities(closure, 1e-6)[:10], atol=1e-13)
    np.testing.assert_allclose(both[10:], velocities(closure, 1e-2)[10:], atol=1e-13)
    plain = dataclasses.replace(closure, **{[*closure.dials][-1]: 0})
    assert abs(both / velocities(plain, 1e-6, 1e-2) - 1).mean() > 0.01


def stirred(count, steps, times, without_drift=False):
    """In a flow so weak that the random velocity alone moves the particles."""
    physics = with_sizes(CHANNEL, *times, viscosity=0.0, dt=0.004)
    u = 1e-6 * eddies(physics.grid)
    closure = sgs.classical_closure("wale_langevin", constant=0, subgrid_energy=1e12)
    run = sgs.Simulation(physics, cloud(u, count), closure=closure, dtype="float32")
    if without_drift:
        bound = run._equations.closure
        add_slip = bound.add_slip
        bound.add_slip = lambda *given: (add_slip(*given), given[2].fill(0))
    run.advance(steps)
    return run, 1e6 * smallest_scales(u, physics.grid)


def unevenness(y):
    """The largest error of the share in a tenth of the height, in standard errors."""
    counts = np.histogram(y, 10, (0, LENGTHS[1]))[0]
    return abs(counts - len(y) / 10).max() / np.sqrt(0.09 * len(y))


@pytest.fixture(scope="module")
def tracers_and_droplets():
    return stirred(8000, 100, [1e-7, 0.1])


def test_the_langevin_model_keeps_tracers_mixed_and_needs_its_drift_for_that(tracers_and_droplets):
    run, _ = tracers_and_droplets
    assert unevenness(run.state.x[:4000, 1]) < 3.5
    assert unevenness(run.state.x[4000:, 1]) > 8
    assert unevenness(stirred(2000, 60, [1e-7], without_drift=True)[0].state.x[:, 1]) > 8


def test_tracers_take_on_the_langevin_models_variances(tracers_and_droplets):
    run, rms = tracers_and_droplets
    v, x = run.state.v[:4000], run.state.x[:4000]
    faces = CHANNEL.grid.axes[1].faces
    lines = [np.interp(x[:, 1], faces, rms[c] ** (1 / k)) ** k for c, k in enumerate((1, 2, 1))]
    core = abs(x[:, 1] / LENGTHS[1] - 0.5) < 0.3
    np.testing.assert_allclose((v / np.transpose(lines))[core].std(0), 1, atol=0.04)


def test_a_langevin_run_continues_from_its_state_exactly():
    run, _ = stirred(20, 3, [1e-3, 0.1])
    closure = sgs.classical_closure("wale_langevin", constant=0, subgrid_energy=1e12)
    other = sgs.Simulation(run.physics, run.state, closure=closure, dtype="float32")
    run.advance(3)
    other.advance(3)
    np.testing.assert_array_equal(run.state.v, other.state.v)


def test_a_held_closure_runs_once_a_step_at_a_first_order_cost(monkeypatch):
    kind, calls = CLASSICAL["wale_deconvolution"], []
    stress = kind.stress
    monkeypatch.setattr(kind, "stress", lambda *given: calls.append(1) or stress(*given))
    differences = []
    for steps in (4, 8):
        physics, ends = with_sizes(CHANNEL, 1e-3, dt=1e-3 / steps), []
        for held in (False, True):
            calls.clear()
            closure = sgs.classical_closure(kind.kind, once_a_step=held)
            run = sgs.Simulation(physics, cloud(eddies(physics.grid), 10), closure=closure)
            run.advance(steps)
            assert len(calls) == steps * (1 if held else 4)
            ends.append(run.state)
        differences.append([np.std(a - b) for a, b in zip(*ends, strict=True)])
    np.testing.assert_allclose(np.divide(*differences)[:2], 2, rtol=0.15)


@pytest.mark.parametrize(
    ("kind", "physics", "words"),
    [
        ("jansen_held", CHANNEL, "between walls: its hyperviscosity"),
        ("deconvolution", BOX, "needs cubic cells"),
        ("pozorski_apte", CHANNEL, "gather tracers"),
        ("wale_langevin", BOX, "needs a channel"),
        ("leith", CHANNEL, "for 2 dimensions"),
    ],
)
def test_a_grid_that_a_closure_does_not_serve_is_refused_with_the_reason(kind, physics, words):
    with pytest.raises(sgs.InputError, match=words):
        sgs.Simulation(physics, cloud(eddies(physics.grid), 2), closure=sgs.classical_closure(kind))
