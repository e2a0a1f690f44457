"""Windows and objectives through the Python interface."""

import dataclasses

import numpy as np
import pytest

import hpc_sgs as sgs
from hpc_sgs.objectives.adam import flatten
from hpc_sgs.objectives.table import TERMS
from hpc_sgs.objectives.taylor import taylor_test
from hpc_sgs.solver.held_cells import HeldCellWindow
from hpc_sgs.statistics.probe import parzen
from hpc_sgs.statistics.spectra import flow_spectrum

PHYSICS = sgs.Physics(n=8, length=6.0, dt=0.05, viscosity=0.02, tau_p=0.3, mass_loading=0.2)
STEPS = 6
# The others are for chains alone.
WINDOW_TERMS = [name for name, term in TERMS.items() if not term.lagged and term.over != "heights"]


def random_state(seed, count=30):
    rng = np.random.default_rng(seed)
    u = sgs.random_flow(8, 6.0, lambda k: 1 / (1 + k), seed)
    return sgs.State(u, rng.normal(size=(count, 2)), rng.uniform(0, 6, (count, 2)))


def active(kind=sgs.NeuralClosure, **settings):
    scales = {"velocity_scale": 1.0, "stress_scale": 0.5, "acceleration_scale": 1.0}
    closure, rng = kind.untrained(hidden=6, **scales, **settings), np.random.default_rng(3)
    return closure.with_weights({k: rng.normal(w, 0.1) for k, w in closure.weights.items()})


REFERENCE = [random_state(seed) for seed in range(2 * STEPS + 1)]


@pytest.mark.parametrize("sampling", ["steps", "stages"])
def test_any_memory_budget_gives_the_same_bits_and_is_kept(sampling):
    closure, objective = active(sgs.LangevinClosure, noise=0.2), sgs.Objective("all_spectra")
    found, layouts = [], set()
    for budget in np.geomspace(0.1, 10, 100):
        window = sgs.Window(PHYSICS, STEPS, sampling=sampling, memory_mb=budget)
        try:
            result = objective.evaluate(window, closure, REFERENCE)
        except sgs.InputError:
            assert not found
            continue
        frames = [frame for step in window._tape for frame in step]
        memos = {frame.memo.ctypes.data: frame.memo.nbytes for frame in frames}
        parts = ("flat", "u", "cells", "fractions", "acceleration")
        held = sum(getattr(f, part).nbytes for f in frames for part in parts) + sum(memos.values())
        assert held + window._starts.nbytes <= 1e6 * budget
        layouts.add((len(window._starts) > 0, not frames[-1].memo.size))
        found.append([result.value, *flatten(result.gradient)])
    assert {(True, True), (False, True), (False, False)} <= layouts
    assert np.array_equal(np.min(found, 0), np.max(found, 0))


def test_the_value_alone_agrees_and_a_blow_up_leaves_no_trace():
    window, closure, objective = sgs.Window(PHYSICS, STEPS), active(), sgs.Objective("full_state")
    first = objective.evaluate(window, closure, REFERENCE)
    violent = REFERENCE[0]._replace(u=1e4 * REFERENCE[0].u)
    with pytest.raises(sgs.BlowUpError, match=r"step 6.*CFL"):
        objective.evaluate(window, closure, [violent, *REFERENCE[1:]])
    again = objective.evaluate(window, closure, REFERENCE)
    assert np.array_equal(flatten(first.gradient), flatten(again.gradient))
    alone = objective.evaluate(window, closure, REFERENCE, gradient=False)
    assert alone.terms == pytest.approx(first.terms, rel=1e-13)


def test_terms_combine_linearly():
    window, closure = sgs.Window(PHYSICS, STEPS, sampling="stages"), active()
    weights = dict(zip(WINDOW_TERMS, np.linspace(0.5, 3, len(WINDOW_TERMS)), strict=True))
    together = sgs.Objective(weights).evaluate(window, closure, REFERENCE)
    alone = {
        name: sgs.Objective({name: 1}).evaluate(window, closure, REFERENCE) for name in WINDOW_TERMS
    }
    assert together.terms == pytest.approx({k: w * alone[k].value for k, w in weights.items()})
    expected = sum(w * flatten(alone[name].gradient) for name, w in weights.items())
    np.testing.assert_allclose(flatten(together.gradient), expected, rtol=1e-9, atol=1e-12)


@pytest.mark.parametrize("name", WINDOW_TERMS)
def test_the_gradient_at_rest_is_finite(name):
    rest = REFERENCE[0]._replace(u=np.zeros((2, 8, 8)), v=np.zeros((30, 2)))
    window, closure = sgs.Window(PHYSICS, STEPS), sgs.NeuralClosure.untrained()
    result = sgs.Objective({name: 1}).evaluate(window, closure, [rest, *REFERENCE[1:]])
    assert np.isfinite([result.value, *flatten(result.gradient)]).all()


@pytest.mark.parametrize(("n", "count", "loading"), [(2, 3, 0.2), (8, 0, 0.2), (10, 30, 0)])
def test_any_even_mesh_and_no_particles_and_one_way_coupling(n, count, loading):
    physics = dataclasses.replace(PHYSICS, n=n, mass_loading=loading)
    rng = np.random.default_rng(0)
    reference = [random_state(k, count)._replace(u=rng.normal(size=(2, n, n))) for k in range(5)]
    objective = sgs.Objective("full_state" if count else {"flow_state": 1})
    window, closure = HeldCellWindow(physics, 2), active()
    assert taylor_test(
        lambda w: objective.evaluate(window, closure.with_weights(w), reference), closure.weights
    ).passed


def test_held_cells_keep_the_gradient_and_the_taylor_test_notices_a_wrong_one():
    closure, objective = active(), sgs.Objective("both_spectra")
    held = HeldCellWindow(PHYSICS, STEPS)
    results = [
        objective.evaluate(w, closure, REFERENCE) for w in (held, sgs.Window(PHYSICS, STEPS))
    ]
    assert np.array_equal(*(flatten(result.gradient) for result in results))

    def spoilt(weights):
        result = objective.evaluate(held, closure.with_weights(weights), REFERENCE)
        return result._replace(gradient={k: 1.001 * g for k, g in result.gradient.items()})

    assert not taylor_test(spoilt, closure.weights).passed


def own_run(closure):
    """A reference that a window of this closure follows exactly, at the full steps."""
    run, states = sgs.Simulation(PHYSICS, REFERENCE[0], closure=closure), [REFERENCE[0]]
    for _ in range(STEPS):
        run.advance()
        states += [run.state] * 2
    return states


def test_a_subset_is_compared_with_the_same_subset_of_the_les():
    closure, window = active(), sgs.Window(PHYSICS, STEPS)
    objective, reference = sgs.Objective("all_spectra", particles=range(5)), own_run(closure)
    for state in reference[1:]:
        state.v[5:] = state.x[5:] = 99
    assert objective.evaluate(window, closure, reference).value < 1e-25
    assert objective.evaluate(window, None, reference).value > 1e-8


def test_shell_weights_pick_shells():
    window = sgs.Window(PHYSICS, STEPS)
    for term in ("flow_spectrum", "particle_amplitude"):
        low, high, every = (
            sgs.Objective({term: 1}, shell_weights=w).evaluate(window, None, REFERENCE).value
            for w in ([2, 2, 2, 0], [0, 0, 0, 1], None)
        )
        assert min(low, high) > 0
        assert low / 2 + high == pytest.approx(every)


def test_the_mode_mismatch_is_amplitude_plus_phase_and_obeys_parseval():
    window = sgs.Window(PHYSICS, 1)
    names = dict.fromkeys(["flow_state", "flow_modes", "flow_amplitude", "flow_phase"], 1)
    terms = sgs.Objective(names).evaluate(window, None, REFERENCE).terms
    unit = (2 * np.pi / 6) ** 2
    assert terms["flow_modes"] == pytest.approx(terms["flow_state"] * unit / 6**2)

    states = window.forward(None, REFERENCE[0]), REFERENCE[2], REFERENCE[0]
    mine, theirs, start = (np.fft.fft2(state.u) / 64 for state in states)
    apart = 2 * (1 - np.cos(np.angle(mine) - np.angle(theirs))) * unit * PHYSICS.dt
    phase = (abs(mine * theirs) * apart).sum()
    assert terms["flow_modes"] == pytest.approx(terms["flow_amplitude"] + phase)
    assert terms["flow_phase"] == pytest.approx((abs(start) ** 2 * apart).sum())


def test_the_parzen_window_stops_a_jump_at_the_edge_from_leaking():
    turns = (np.arange(64) + 0.5) / 64
    taper = parzen(turns)[0]
    assert np.mean(taper**2) == pytest.approx(1, rel=1e-5)
    u = np.zeros((2, 64, 64))
    u[1] = np.cos(2 * np.pi * 3.5 * turns)[:, None]
    plain, tapered = (flow_spectrum(w * u)[0] for w in (1, np.outer(taper, taper)))
    assert tapered[20:].sum() < 1e-3 * plain[20:].sum()


def evaluate_on(reference, **options):
    sgs.Objective("both_spectra", **options).evaluate(sgs.Window(PHYSICS, STEPS), None, reference)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: sgs.Objective("spectra"), "both_spectra"),
        (lambda: sgs.Objective({"flow": 1}), "flow_state"),
        (lambda: sgs.Objective("full_state", taper="hann"), "parzen"),
        (lambda: sgs.Window(PHYSICS, 2, sampling="all"), "stages"),
        (lambda: sgs.Physics(n=7, length=1, dt=1), "even"),
        (lambda: sgs.Simulation(PHYSICS, sgs.State(np.zeros((2, 6, 6)))), r"\(2, 8, 8\)"),
        (lambda: sgs.Simulation(PHYSICS, sgs.State(np.full((2, 8, 8), np.nan))), "NaN"),
        (lambda: sgs.Simulation(PHYSICS, REFERENCE[0], dtype=int), "float32 or float64"),
        (lambda: sgs.spectra(sgs.State(np.ones((2, 64, 8))), 1.0), "u has shape"),
        (lambda: sgs.spectra(REFERENCE[0]._replace(v=np.ones((3, 2))), 1.0), "v has shape"),
        (lambda: sgs.BoxFilter(16, 8)(np.ones((2, 8, 8))), r"\(2, 16, 16\)"),
        (lambda: evaluate_on(REFERENCE, particles=[30]), "0 to 29"),
        (lambda: evaluate_on([REFERENCE[0], *[random_state(0, 5)] * 12]), "v has shape"),
        (lambda: sgs.NeuralClosure({}), "no weight theta_u/W1"),
        (
            lambda: sgs.Objective("full_state").evaluate(sgs.Window(PHYSICS, 9), None, REFERENCE),
            "19",
        ),
    ],
)
def test_bad_arguments_are_named(call, words):
    with pytest.raises(sgs.InputError, match=words):
        call()
