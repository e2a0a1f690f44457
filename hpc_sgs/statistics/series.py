"""Time means of correlated series, with standard errors."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from scipy import fft

from hpc_sgs.physics import Array

# With fewer independent samples than this, an error is itself uncertain and tends to be too small.
ENOUGH_SAMPLES = 25


class Estimate(NamedTuple):
    """Each has the shape of one sample. The error is NaN if a single sample is all there is."""

    mean: Array
    error: Array
    independent_samples: Array


def stacked(samples: Iterable[Mapping[str, Array]]) -> dict[str, Array]:
    """Each quantity's series, from the samples that have it."""
    found: dict[str, list[Array]] = {}
    for sample in samples:
        for name, value in sample.items():
            found.setdefault(name, []).append(value)
    return {name: np.array(values) for name, values in found.items()}


def time_mean(runs: Array | Sequence[Array]) -> Estimate:
    """The mean of independent stationary runs, given as (run, time, ...).

    The variance of the mean is the sum of the autocovariance over all lags. Far lags hold only
    noise, so the sum stops before the first pair of lags that is not positive (Geyer's initial
    positive sequence). Deviations are from the mean of all runs: if the runs disagree, the sum
    never stops, and the error becomes the usual one from the scatter of their means.
    """
    values = np.asarray(runs, float)
    count, length = values.shape[:2]
    total, mean = count * length, values.mean((0, 1))
    if total == 1:
        return Estimate(mean, np.full_like(mean, np.nan), np.ones_like(mean))
    size = fft.next_fast_len(2 * length, real=True)
    power = (np.abs(fft.rfft(values - mean, size, axis=1)) ** 2).sum(0)
    products = fft.irfft(power, size, axis=0)[:length]
    lags = np.arange(length).reshape(-1, *[1] * mean.ndim)
    positive = np.add.reduceat(products, np.arange(0, length, 2)) > 0
    kept = np.logical_and.accumulate(positive).repeat(2, 0)[:length] & (lags > 0)
    if count == 1:
        kept &= lags < length // 2  # over all its lags, one run's products cancel
    summed = products[0] + 2 * (products * kept).sum(0)
    pairs = total + 2 * count * ((length - lags) * kept).sum(0)
    # Taking the mean out lowers every product by the variance that is being estimated.
    variance = np.maximum(summed / (total**2 - pairs), products[0] / (total * (total - 1)))
    with np.errstate(invalid="ignore"):
        independent = np.where(variance > 0, products[0] / total / variance + 1, total)
    return Estimate(mean, np.sqrt(variance), np.minimum(independent, total))


def derived_mean(runs: Array, function: Callable[[Array], float]) -> tuple[float, float]:
    """A function of the mean of (run, time, k), and its standard error to first order."""
    mean = runs.mean((0, 1))
    steps = np.diag(1e-6 * (abs(mean) + runs.std((0, 1))) + 1e-100)
    with np.errstate(all="ignore"):
        slopes = np.array([function(mean + d) - function(mean - d) for d in steps])
        slopes /= 2 * steps.diagonal()
        error = time_mean((runs * slopes).sum(-1)).error if np.isfinite(slopes).all() else np.nan
        return float(function(mean)), float(error)


def ratio(top: float, top_error: float, bottom: float, bottom_error: float) -> tuple[float, float]:
    """The ratio of two independent means and its standard error, to first order."""
    if not bottom:
        return np.nan, np.nan
    return top / bottom, float(np.hypot(top_error, top / bottom * bottom_error) / abs(bottom))
