"""With fixed coefficients, du' = (drift - u' / T) dt + b dW has the mean drift T, the variance
b^2 T / 2 and the autocorrelation exp(-t / T)."""

import numpy as np
import pytest

from hpc_sgs import LangevinClosure, Physics, Simulation, State

PARTICLES, TIME, STEPS_IN_TIME, TAU = 4000, 0.3, 15, 0.2
DRIFT, DIFFUSION = np.array([4.0, -1.0]), np.array([3.0, 7.0])


@pytest.fixture(scope="module")
def samples():
    """(time, particle, variable), one correlation time apart."""
    closure = LangevinClosure.untrained(hidden=2)
    unit = closure.velocity_scale * np.sqrt(2 / closure.time_scale)
    fixed = {
        "langevin/b": np.concatenate([DRIFT / closure.acceleration_scale, DIFFUSION / unit]),
        "langevin/log_time": np.log([TIME / closure.time_scale]),
    }
    x = np.random.default_rng(0).uniform(0, 10, (PARTICLES, 2))
    run = Simulation(
        Physics(n=8, length=10.0, dt=TIME / STEPS_IN_TIME, tau_p=TAU),
        State(np.zeros((2, 8, 8)), np.zeros_like(x), x),
        closure=closure.with_weights(closure.weights | fixed),
    )
    run.advance(8 * STEPS_IN_TIME)
    saved = []
    for _ in range(25):
        run.advance(STEPS_IN_TIME)
        saved.append(run.save()["particles"])
    return np.array(saved)


# 100,000 samples leave standard errors of about 0.5%, and the tolerances are four of them.


def test_mean_and_variance(samples):
    carried = samples[..., -2:]
    assert carried.mean((0, 1)) == pytest.approx(DRIFT * TIME, abs=0.05)
    assert carried.var((0, 1)) == pytest.approx(DIFFUSION**2 * TIME / 2, rel=0.02)


def test_correlation_time(samples):
    carried = samples[..., -2:] - DRIFT * TIME
    correlation = (carried[1:] * carried[:-1]).mean((0, 1)) / carried.var((0, 1))
    assert -TIME / np.log(correlation) == pytest.approx(TIME, rel=0.035)
    assert abs(np.corrcoef(carried.reshape(-1, 2).T)[0, 1]) < 0.015


def test_particles_take_up_the_share_that_tchen_predicts(samples):
    expected = DIFFUSION**2 * TIME / 2 / (1 + TAU / TIME)
    assert samples[..., :2].var((0, 1)) == pytest.approx(expected, rel=0.025)
