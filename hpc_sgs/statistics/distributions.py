"""Moments and histograms of one instant's values."""

import numpy as np

from hpc_sgs.physics import Array

_REACH, _BINS = 10.0, 41
_WIDTH = 2 * _REACH / _BINS
# The centres of the bins of `distribution`.
STANDARD_VALUES = (np.arange(_BINS) - _BINS // 2) * _WIDTH


def moments(values: Array) -> Array:
    """The means of the second, third and fourth powers."""
    values = np.asarray(values, float).ravel()
    squares = values * values
    return np.array([squares.mean(), (squares * values).mean(), np.square(squares).mean()])


def rms(moments: Array) -> float:
    return moments[0] ** 0.5


def skewness(moments: Array) -> float:
    return moments[1] / moments[0] ** 1.5


def flatness(moments: Array) -> float:
    return moments[2] / moments[0] ** 2


def distribution(values: Array) -> Array:
    """The probability density of the values divided by their own rms."""
    values = np.asarray(values, float).ravel()
    standard = values / (np.sqrt(np.square(values).mean()) or 1.0)
    places = np.floor((standard[abs(standard) < _REACH] + _REACH) / _WIDTH).astype(int)
    return np.bincount(places, minlength=_BINS)[:_BINS] / (len(values) * _WIDTH)
