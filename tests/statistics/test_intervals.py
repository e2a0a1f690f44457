"""The 95% intervals hold the truth as often as they claim, and short records are marked."""

import numpy as np
import pytest
from scipy import special
from scipy.signal import lfilter

from hpc_sgs.config.schema import Evaluate
from hpc_sgs.evaluation.means import summarize
from hpc_sgs.evaluation.sampling import Schedule
from hpc_sgs.evaluation.scores import model_statistics, reference_statistics
from hpc_sgs.physics import Physics
from hpc_sgs.statistics.series import ENOUGH_FREEDOM, combined_freedom, error95, time_mean

LENGTH = 120


def series(runs, independent, repeats, seed=0):
    """Stationary AR(1) series (run, time, repeat), whose mean has the variance 1 / independent."""
    lags, memories = np.arange(1, LENGTH)[:, None], 1 - np.geomspace(1, 1e-4, 400)
    inflation = 1 + 2 * ((1 - lags / LENGTH) * memories**lags).sum(0)
    memory = np.interp(runs * LENGTH / independent, inflation, memories)
    noise = np.random.default_rng(seed).standard_normal((runs, LENGTH, repeats))
    noise[:, 1:] *= np.sqrt(1 - memory**2)
    return lfilter([1], [1, -memory], noise, axis=1)


def coverage(estimate):
    factor = special.stdtrit(estimate.degrees_of_freedom, 0.975)
    return np.mean(abs(estimate.mean) < factor * estimate.error)


def measured(series, decaying=False):
    physics = Physics(n=8, length=1.0, dt=0.1, viscosity=0.1)
    runs = [dict(zip(series, run, strict=True)) for run in zip(*series.values(), strict=True)]
    counts = {"runs": np.array(len(runs)), "runs_blown_up": np.array(0)}
    return counts | summarize(runs, Schedule(Evaluate(), physics, decaying))


@pytest.mark.parametrize("runs", [1, 2, 4])
@pytest.mark.parametrize("independent", [5, 8, 15, 30, 100])
def test_the_interval_of_a_mean_covers_the_truth(runs, independent):
    estimate = time_mean(series(runs, independent, 2000))
    assert 0.93 < coverage(estimate) < 0.98
    unmarked = np.mean(estimate.degrees_of_freedom >= ENOUGH_FREEDOM)
    assert unmarked < 0.02 or independent > 15
    assert unmarked > 0.75 or independent < 100


@pytest.mark.parametrize("runs", [1, 2])
def test_sampling_noise_does_not_hide_a_slow_signal(runs):
    slow = series(runs, 6, 2000)
    estimate = time_mean(slow + np.random.default_rng(1).standard_normal(slow.shape))
    assert 0.93 < coverage(estimate) < 0.98


@pytest.mark.parametrize(("les", "dns"), [(5, 5), (60, 6), (15, 15)])
def test_the_interval_of_a_ratio_covers_the_truth(les, dns):
    tops, bottoms = 6 + 0.3 * series(2, les, 400), 3 + 0.15 * series(1, dns, 400, seed=1)
    scores = [
        model_statistics(None, measured({"k_u": top}), measured({"k_u": bottom})).score("k_u")
        for top, bottom in zip(np.moveaxis(tops, 2, 0), np.moveaxis(bottoms, 2, 0), strict=True)
    ]
    assert 0.92 < np.mean([abs(each.ratio - 2) < each.ratio_error95 for each in scores]) < 0.98
    assert np.mean([each.ratio_reliable for each in scores]) < 0.01


def test_every_score_has_its_own_mark():
    quick, slow = (9 + series(4, count, 1) for count in (400, 6))
    both = measured({"k_u": quick[..., 0], "settling": slow, "dispersion": quick})
    entry = model_statistics(None, both, both)
    assert entry.errors_reliable
    assert entry.score("dispersion").ratio_reliable
    assert not entry.score("settling_speed").reliable
    assert not entry.score("settling_speed").ratio_reliable
    assert entry.score("k_p") is None


def test_what_a_decay_shares_with_its_reference_cancels_in_the_ratio():
    rng, scores = np.random.default_rng(0), []
    for _ in range(300):
        dns = rng.normal(1, 0.2, (3, 1)) * np.exp(-np.arange(5.0))
        les = 0.8 * dns * rng.normal(1, 0.01, (3, 1))
        sides = (measured({"k_u": side}, decaying=True) for side in (les, dns))
        scores.append(model_statistics(None, *sides).score("k_u"))
    ratios, errors = np.array([(each.ratio, each.ratio_error) for each in scores]).T
    assert np.sqrt(np.mean(errors**2)) == pytest.approx(ratios.std(), rel=0.15)
    assert 0.92 < np.mean([abs(each.ratio - 0.8) < each.ratio_error95 for each in scores]) < 0.98


def test_a_single_decay_has_no_interval():
    score = reference_statistics(measured({"k_u": np.ones((1, 5))}, decaying=True)).score("k_u")
    assert (score.value, score.error, score.error95, score.reliable) == (1, None, None, False)


def test_independent_runs_have_students_interval():
    estimate = time_mean(np.array([[1.0], [2.0], [6.0]]))
    assert error95(1, estimate.degrees_of_freedom) == pytest.approx(4.303, abs=1e-3)
    assert combined_freedom([(1e-90, 4), (1e-90, 4)]) == pytest.approx(8)
    assert combined_freedom([(0, 30), (2, 3)]) == pytest.approx(3)
