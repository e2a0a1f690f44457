"""The structure functions of close pairs, fitted as a smooth field plus each particle's own error.

A smooth field's differences vanish as r², while errors that two particles don't share leave a
floor, however slowly they change along a track. The field's part is Batchelor's interpolation from
r² to a lower power of r. In a solenoidal flow the longitudinal function fixes the transverse one,
which sets the floor apart even where no pair is close enough to show it alone.
"""

import functools
import math
from typing import NamedTuple

import numpy as np

from hpc_sgs.data.tracks.space import SPACES
from hpc_sgs.data.tracks.structure import Structure
from hpc_sgs.physics import Array

_FEWEST_PAIRS, _FEWEST_BINS = 20, 6
# A pair drifts through this many bins, whose errors are then not independent.
_BINS_SHARING_A_PAIR = 2.0
# The fit ends where the field's part has risen to this fraction of its limit.
_REACH = 0.5
# The error of a bin, however many pairs it has: the interpolation is not exact.
_FORM_ERROR = 0.015
# The power of r beyond the viscous range, and how far it may be from that.
_EXPONENT, _EXPONENT_ERROR = 2 / 3, 0.2
# Of the logarithms of the viscous range's end, and of a free ratio of the two functions.
_CROSSOVER_ERROR, _RATIO_ERROR = 3.0, 0.5
# Of the logarithm of the crossover's sharpness, which is 2 in Batchelor's form.
_SHARPNESS_ERROR = 0.15
# In 3D turbulence the viscous range ends at this many Kolmogorov lengths, within this logarithm.
_VISCOUS_RANGE, _VISCOUS_RANGE_ERROR = 12.0, 0.3
_SURE = 2.0  # standard errors
_WIDEST_FACTOR = 100.0


class Interval(NamedTuple):
    """An estimate, and its bounds at two standard errors."""

    value: float
    low: float
    high: float


class ShortRange:
    """`variance` is that of one measured component, errors included.

    `is_solenoidal` says that the pairs sample an incompressible flow evenly, as tracers do. In
    3D a `viscosity` says roughly where the r² range ends, which helps if few pairs are so close.
    """

    def __init__(
        self,
        structure: Structure,
        variance: float,
        dimensions: int,
        is_solenoidal: bool,
        viscosity: float = 0.0,
    ) -> None:
        self._viscosity = viscosity if SPACES[dimensions].cascades else 0.0
        bins, self._d, self._limit = structure.pooled(_FEWEST_PAIRS), dimensions, 2 * variance
        bins = Structure(*np.array(bins)[:, bins.total > 0])
        self.is_known = len(bins.pairs) >= _FEWEST_BINS and variance > 0
        if not self.is_known:
            return
        mean = bins.mean(bins.total) / dimensions / self._limit
        floor = np.min(mean * (1 + 4 / np.sqrt(bins.pairs)))
        within = np.flatnonzero(mean <= floor + _REACH * max(1 - floor, 0))
        bins = Structure(*np.array(bins)[:, : max(within.max(initial=0) + 1, _FEWEST_BINS)])
        self._unit = bins.distance[-1]
        self._r = bins.distance / self._unit
        along, total = (bins.mean(sums) / self._limit for sums in (bins.longitudinal, bins.total))
        self._has_both, self._is_solenoidal = bool(along.all()), is_solenoidal
        if self._has_both:
            self._seen = np.append(along, (total - along).clip(1e-9 * total) / (dimensions - 1))
            self._samples = np.append(bins.pairs, bins.pairs * (dimensions - 1))
        else:
            self._seen, self._samples = total / dimensions, bins.pairs
        self._repeats = 4.0
        self._best = np.array([min(floor, 1) / 2, 0.0, -0.5, _EXPONENT, 0.0, 0.0])
        for _ in range(2):
            self._best = self._solved(self._best)[0]
            self._repeats = self._repeats_that_explain(self._best)
        self._repeats *= _BINS_SHARING_A_PAIR
        self._best, self._misfit, self._slopes = self._solved(self._best)

    def _model(self, parameters: Array) -> Array:
        floor, log_gradient, log_crossover, exponent, log_ratio, log_sharpness = parameters
        sharpness = 2 * math.exp(log_sharpness)
        beyond = (self._r / math.exp(log_crossover)) ** sharpness
        along = math.exp(log_gradient) * self._r**2 * (1 + beyond) ** ((exponent - 2) / sharpness)
        slope = 2 + (exponent - 2) * beyond / (1 + beyond)
        across = along * np.maximum(1 + slope / (self._d - 1), 0.1)
        across *= 1 if self._is_solenoidal or not self._has_both else math.exp(log_ratio)
        if self._has_both:
            return floor + np.append(along, across)
        return floor + (along + (self._d - 1) * across) / self._d

    def _deviations(self, parameters: Array, repeats: float) -> Array:
        """A mean of squares has a gamma distribution, so these are its deviance residuals."""
        ratio = self._seen / self._model(parameters)
        deviance = np.sign(ratio - 1) * np.sqrt(2 * np.maximum(ratio - 1 - np.log(ratio), 0))
        return deviance / np.sqrt(2 * repeats / self._samples + _FORM_ERROR**2)

    def _repeats_that_explain(self, parameters: Array) -> float:
        """A pair stays together for many frames, so the bins scatter more than their counts say."""
        trials, freedom = np.geomspace(1, 1000, 40), max(len(self._seen) - 4, 1)
        misfits = [np.square(self._deviations(parameters, each)).sum() for each in trials]
        return float(trials[abs(np.array(misfits) - freedom).argmin()])

    def _enstrophy(self, parameters: Array) -> float:
        return math.exp(parameters[1]) * self._limit / self._unit**2 * self._d * (self._d + 2)

    def _unlike_turbulence(self, parameters: Array) -> float:
        """A residual that grows ever more slowly, so that clear data overrule a wrong viscosity."""
        if not self._viscosity:
            return 0.0
        usual = _VISCOUS_RANGE * (self._viscosity**2 / self._enstrophy(parameters)) ** 0.25
        errors = (parameters[2] - math.log(usual / self._unit)) / _VISCOUS_RANGE_ERROR
        return math.copysign(math.sqrt(2 * math.log1p(errors**2 / 2)), errors)

    def _solved(
        self, start: Array, log_gradient: float | None = None
    ) -> tuple[Array, float, Array]:
        """The best parameters, perhaps at a given gradient, their misfit and its Jacobian."""
        from scipy.optimize import least_squares

        def residuals(parameters: Array) -> Array:
            priors = parameters[2:] - (0, _EXPONENT, 0, 0)
            priors /= (_CROSSOVER_ERROR, _EXPONENT_ERROR, _RATIO_ERROR, _SHARPNESS_ERROR)
            held = 0 if log_gradient is None else 100 * (parameters[1] - log_gradient)
            return np.concatenate(
                [
                    self._deviations(parameters, self._repeats),
                    priors,
                    [held, self._unlike_turbulence(parameters)],
                ]
            )

        bounds = [0, -30, -12, -4, -5, -1], [np.inf, 30, 12, 2, 5, 1]
        start = np.clip(start, *bounds)
        found = least_squares(residuals, start, bounds=bounds, x_scale="jac", max_nfev=100)
        return found.x, 2 * found.cost, found.jac

    def excess_over(self, known: float, errors: float = _SURE) -> float:
        """One component's error variance beyond `known`, if it is this many standard errors."""
        if not self.is_known:
            return 0.0
        error = np.linalg.norm(np.linalg.pinv(self._slopes)[0]) * self._limit / 2
        excess = self._best[0] * self._limit / 2 - known
        return float(excess) if excess > errors * error else 0.0

    @functools.cached_property
    def enstrophy(self) -> Interval:
        """The vorticity's mean square, from the r² range. With none in sight `high` is infinite."""
        if not self.is_known:
            return Interval(math.nan, 0.0, math.inf)
        value = self._enstrophy(self._best)
        return Interval(value, value / self._allowed(-1), value * self._allowed(1))

    def _allowed(self, sign: int) -> float:
        """The factor by which the gradient's square may fall or rise, if the rest is refitted."""
        parameters, last = self._best, (0.0, 0.0)
        for step in np.geomspace(0.1, math.log(_WIDEST_FACTOR), 8):
            start = parameters + sign * (step - last[0]) * np.array([0, 1, -0.7, 0, 0, 0])
            parameters, misfit, _ = self._solved(start, self._best[1] + sign * step)
            errors = math.sqrt(max(misfit - self._misfit, 0))
            if errors > _SURE:
                return math.exp(np.interp(_SURE, [last[1], errors], [last[0], step]))
            last = step, errors
        return math.inf
