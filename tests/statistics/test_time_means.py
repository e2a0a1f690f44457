"""Standard errors, against autoregressive series whose true error is known."""

import numpy as np
import pytest
from scipy.signal import lfilter

from hpc_sgs.statistics.isotropy import isotropy_deviation, normal_stresses
from hpc_sgs.statistics.series import ENOUGH_SAMPLES, ratio, time_mean


def autoregressive(runs, length, memory, repeats=400):
    """Stationary AR(1) series of unit variance, as (run, time, repeat)."""
    noise = np.random.default_rng(0).standard_normal((runs, length, repeats))
    noise[:, 1:] *= np.sqrt(1 - memory**2)
    return lfilter([1], [1, -memory], noise, axis=1)


def true_error(runs, length, memory):
    lags = np.arange(1, length)
    return np.sqrt((1 + 2 * ((1 - lags / length) * memory**lags).sum()) / (runs * length))


@pytest.mark.parametrize(
    ("runs", "length", "memory"), [(1, 500, 0.0), (1, 1001, 0.6), (1, 4000, 0.95), (4, 1000, 0.95)]
)
def test_the_error_of_a_long_record_is_the_true_one(runs, length, memory):
    estimate = time_mean(autoregressive(runs, length, memory))
    assert np.median(estimate.error) == pytest.approx(true_error(runs, length, memory), rel=0.07)
    assert 0.92 < np.mean(abs(estimate.mean) < 2 * estimate.error) < 0.985
    assert np.mean(estimate.independent_samples >= ENOUGH_SAMPLES) > 0.97


@pytest.mark.parametrize(
    ("runs", "length", "memory"), [(1, 200, 0.95), (1, 500, 0.999), (4, 50, 0.99)]
)
def test_a_short_record_is_known_to_be_short(runs, length, memory):
    estimate = time_mean(autoregressive(runs, length, memory))
    assert np.mean(estimate.independent_samples < ENOUGH_SAMPLES) > 0.97


def test_runs_that_never_mix_count_as_one_sample_each():
    levels = np.array([1.0, 2.0, 4.0, 9.0])
    estimate = time_mean(levels[:, None] * np.ones(100))
    assert estimate.error == pytest.approx(levels.std(ddof=1) / 2)
    assert estimate.independent_samples == pytest.approx(4)


def test_degenerate_series():
    assert np.isnan(time_mean([[3.0]]).error)
    assert time_mean([[1.0, 3.0]]).error == pytest.approx(1)
    assert time_mean(np.zeros((2, 9)))[:2] == (0, 0)


def test_the_error_of_a_ratio_matches_its_scatter():
    rng = np.random.default_rng(0)
    scatter = np.std(rng.normal(6, 0.12, 100_000) / rng.normal(2, 0.05, 100_000))
    assert ratio(6, 0.12, 2, 0.05) == pytest.approx((3, scatter), rel=0.01)
    assert np.isnan(ratio(1, 0, 0, 0)).all()


def test_isotropy_deviation():
    def stresses(runs):
        return np.array([[normal_stresses(u) for u in run] for run in runs])

    u = np.random.default_rng(0).standard_normal((2, 200, 2, 8, 8))
    deviation, error = isotropy_deviation(stresses(u))
    assert deviation < 3 * error < 0.05
    deviation, error = isotropy_deviation(stresses(u * np.array([1, 2])[:, None, None]))
    assert deviation == pytest.approx(3 / 2.5, abs=3 * error)
    assert isotropy_deviation(stresses(0 * u)) == (0, 0)
