"""Time means of correlated series, with standard errors and 95% intervals."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from scipy import fft, special

from hpc_sgs.physics import Array

# With fewer degrees of freedom, an error is itself uncertain and tends to be too small.
ENOUGH_FREEDOM = 10
# Chosen on autoregressive series, so that the 95% interval holds down to 5 independent samples.
_SAMPLES_PER_DEGREE = 4
ENOUGH_SAMPLES = ENOUGH_FREEDOM * _SAMPLES_PER_DEGREE


class Estimate(NamedTuple):
    """Each has the shape of one sample. The error is NaN if a single sample is all there is."""

    mean: Array
    error: Array
    independent_samples: Array
    degrees_of_freedom: Array  # of the error, for Student's t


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

    The error has as many degrees of freedom as that range of lags fits into the record, less one.
    A range that is short by chance would overstate them just when the error is too small, so they
    are also limited by the count of independent samples.
    """
    values = np.asarray(runs, float)
    count, length = values.shape[:2]
    total, mean = count * length, values.mean((0, 1))
    if total == 1:
        return Estimate(mean, np.full_like(mean, np.nan), np.ones_like(mean), np.zeros_like(mean))
    size = fft.next_fast_len(2 * length, real=True)
    power = (np.abs(fft.rfft(values - mean, size, axis=1)) ** 2).sum(0)
    products = fft.irfft(power, size, axis=0)[:length]
    lags = np.arange(length).reshape(-1, *[1] * mean.ndim)
    # Of rare events the products are zero, and their round-off must not decide.
    positive = np.add.reduceat(products, np.arange(0, length, 2)) > 1e-9 * products[0]
    kept = np.logical_and.accumulate(positive).repeat(2, 0)[:length] & (lags > 0)
    if count == 1:
        kept &= lags < length // 2  # over all its lags, one run's products cancel
    summed = products[0] + 2 * (products * kept).sum(0)
    pairs = total + 2 * count * ((length - lags) * kept).sum(0)
    # Taking the mean out lowers every product by the variance that is being estimated.
    variance = np.maximum(summed / (total**2 - pairs), products[0] / (total * (total - 1)))
    with np.errstate(all="ignore"):
        independent = np.where(variance > 0, products[0] / total / variance + 1, total)
        independent = np.minimum(independent, total)
        # White noise on top of a slow signal adds samples, but tells nothing of the slow part.
        remembered = np.maximum(1 - products[0] / summed, 0)
        slow = abs(products[min(1, length - 1)]) / total / variance / remembered**2 + 1
    freedom = np.minimum(total**2 / pairs - 1, np.fmin(independent, slow) / _SAMPLES_PER_DEGREE)
    return Estimate(mean, np.sqrt(variance), independent, np.maximum(freedom, max(count - 1, 1)))


def linearized(runs: Array, function: Callable[[Array], float]) -> tuple[float, Array]:
    """A function of the mean of (run, time, k), and each sample's first-order change of it."""
    mean = runs.mean((0, 1))
    steps = np.diag(1e-6 * (abs(mean) + runs.std((0, 1))) + 1e-100)
    with np.errstate(all="ignore"):
        slopes = np.array([function(mean + d) - function(mean - d) for d in steps])
        return float(function(mean)), ((runs - mean) * (slopes / (2 * steps.diagonal()))).sum(-1)


def linearized_rows(runs: Array, function: Callable[[Array], Array]) -> tuple[Array, Array]:
    """The same for (run, time, row, point), and a function that treats each point by itself.

    A row that is unknown somewhere, or whose effect there is, adds nothing to the changes.
    """
    mean = runs.mean((0, 1))
    sizes, changes = 1e-6 * (abs(mean) + runs.std((0, 1))) + 1e-100, np.zeros_like(runs[:, :, 0])
    with np.errstate(all="ignore"):
        for row, size in enumerate(sizes):
            step = np.where(np.arange(len(mean))[:, None] == row, size, 0)
            slope = (function(mean + step) - function(mean - step)) / (2 * size)
            changes += np.nan_to_num((runs[:, :, row] - mean[row]) * slope, posinf=0, neginf=0)
        return function(mean), changes


def error95(error: float, degrees_of_freedom: float) -> float:
    """Half the width of the interval that holds the true mean 95% of the time."""
    return float(error * special.stdtrit(degrees_of_freedom, 0.975))


def combined_freedom(parts: Sequence[tuple[float, float]]) -> float:
    """Of independent (error, degrees of freedom) added in quadrature, by Welch's formula."""
    errors, freedoms = np.array(parts, float).T
    if not errors.any():
        return float(freedoms.min())
    with np.errstate(all="ignore"):
        fractions = (errors / np.hypot.reduce(errors)) ** 2
        return float(1 / (fractions**2 / freedoms).sum())


def ratio(top: float, top_error: float, bottom: float, bottom_error: float) -> tuple[float, float]:
    """The ratio of two independent means and its standard error, to first order."""
    if not bottom:
        return np.nan, np.nan
    return top / bottom, float(np.hypot(top_error, top / bottom * bottom_error) / abs(bottom))
