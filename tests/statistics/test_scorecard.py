"""Each statistic of the scorecard, on a case whose value is known."""

import numpy as np
import pytest

from hpc_sgs import State
from hpc_sgs.evaluation.means import summarize_scorecard
from hpc_sgs.geometry import shell_volumes
from hpc_sgs.statistics import isotropy
from hpc_sgs.statistics.clustering import contacts
from hpc_sgs.statistics.distributions import STANDARD_VALUES, distribution, moments
from hpc_sgs.statistics.lags import Lags, decay_lag
from hpc_sgs.statistics.series import linearized


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def test_moments_and_their_errors(rng):
    scores = []
    for _ in range(60):
        samples = [[moments(each) for each in rng.laplace(0, 3, (50, 400))]]
        scores.append(summarize_scorecard({"vorticity": np.array(samples)}, 1.0))
    for name, exact in {"rms": 18**0.5, "skewness": 0, "flatness": 6}.items():
        values, errors = np.transpose([each[f"score/vorticity_{name}"] for each in scores])
        assert abs(values.mean() - exact) < 3 * values.std() / 60**0.5
        assert errors.mean() == pytest.approx(values.std(), rel=0.3)


def test_the_distribution_of_noise_is_the_normal_one(rng):
    normal = np.exp(-(STANDARD_VALUES**2) / 2) / (2 * np.pi) ** 0.5
    np.testing.assert_allclose(distribution(rng.normal(0, 7, 10**6)), normal, atol=0.006)


@pytest.mark.parametrize("count", [1, 4, 7, 50])
def test_lags_of_steady_motion_across_the_edges(count, rng):
    u, v, x = rng.normal(size=(2, 4, 4)), rng.normal(0, 30, (9, 2)), rng.uniform(0, 3, (9, 2))
    lags, found = Lags(count, 0.1, 3.0), []
    for number in range(3 * count + 1):
        found.append(lags.add(number, State(0.9**number * u, v, (x + 0.1 * number * v) % 3)))
    found = [each for each in found if each]
    assert len(found) >= 3
    for curves in found:
        times = 0.1 * np.arange(count + 1)
        np.testing.assert_allclose(curves["dispersion"], 2 * (v**2).mean() * times**2)
        np.testing.assert_allclose(curves["particle_correlation"], (v**2).mean())
        flow = curves["flow_correlation"]
        np.testing.assert_allclose(flow / flow[0], 0.9 ** np.arange(count + 1))


def test_the_correlation_time_is_where_it_falls_to_one_over_e(rng):
    curves = rng.uniform(1, 2, (1, 30, 1)) * np.exp(-np.arange(50) / 12.3)
    found = summarize_scorecard({"flow_correlation": curves}, 0.5)
    assert found["score/flow_time"] == pytest.approx([6.15, 0], abs=0.01)
    assert found["curve/flow_correlation"][1] == pytest.approx(0, abs=1e-12)
    assert np.isnan(linearized(np.ones((1, 5, 9)), decay_lag)[0])


def test_uniform_particles_collide_as_in_kinetic_theory(rng):
    states = (
        State(None, rng.normal(0, 2, (3000, 2)), rng.uniform(0, 9, (3000, 2))) for _ in range(5)
    )
    pairs, kernel = np.mean([contacts(state, 9.0, 0.1) for state in states], 0)
    assert pairs == pytest.approx(np.pi * 0.1, rel=0.03)
    assert kernel == pytest.approx(np.pi * 0.1 * 4 / np.pi**0.5, rel=0.03)


def test_diagonal_streaks_are_seen_though_the_components_have_equal_energy():
    i, j = np.indices((16, 16))
    streaks = np.sin(2 * np.pi * 3 * (i + j) / 16)
    assert isotropy.harmonics(np.array([streaks, -streaks])) == pytest.approx([1, 0, -1])
    whole, *parts = isotropy.gradient_harmonics(streaks[None])
    assert np.array(parts) / whole == pytest.approx([0, 1, -1, 0], abs=1e-12)


def test_shells_fill_a_ball():
    assert shell_volumes(np.arange(4) + 0.5, 1.0, 3).sum() == pytest.approx(4 / 3 * np.pi * 4**3)
