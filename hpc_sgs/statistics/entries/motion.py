"""How particles settle, accelerate and spread, and how long velocities are remembered."""

import functools
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from hpc_sgs.physics import Array
from hpc_sgs.statistics.axes import BINS, LAGS, SPEED, TIME
from hpc_sgs.statistics.distributions import distribution, flatness, moments, rms
from hpc_sgs.statistics.lags import decay_lag
from hpc_sgs.statistics.statistic import Instant, Statistic


def _settling(now: Instant) -> Array | None:
    (u, v, _), gravity = now.state, now.physics.gravity
    if not gravity:
        return None
    drift = v.mean(0, dtype=float) - u.reshape(len(u), -1).mean(1, dtype=float)
    return np.array([drift @ gravity / math.hypot(*gravity)])


def _of_acceleration(summary: Callable[[Array], Array], now: Instant) -> Array | None:
    if now.earlier_v is None:
        return None
    return summary((now.state.v - now.earlier_v) / now.physics.dt)


def _over_lags(series: str, reads: str, **fields: Any) -> Statistic:
    return Statistic(series=series, reads=reads, sample=lambda now: now.ended.get(series), **fields)


_acceleration = functools.partial(
    Statistic, reads="v", series="acceleration", sample=functools.partial(_of_acceleration, moments)
)
_time = functools.partial(_over_lags, reduce=decay_lag, unit=TIME, is_time=True)
_correlation = functools.partial(
    _over_lags, axis=LAGS, ordinate="autocorrelation", is_correlation=True
)
FAMILY = {
    "settling_speed": Statistic(
        label="settling speed",
        meaning="The particles' mean velocity along gravity, relative to the fluid's mean.",
        unit=SPEED,
        reads="uv",
        series="settling",
        sample=_settling,
    ),
    "acceleration_rms": _acceleration(
        label="acceleration, rms",
        phrase="the rms acceleration",
        meaning="The rms of a component of the particles' acceleration, taken across one LES step.",
        unit=(1, -2),
        reduce=rms,
        trained_by=("velocity_change",),
    ),
    "acceleration_flatness": _acceleration(
        label="acceleration, flatness",
        phrase="the acceleration's flatness",
        meaning="How intermittent the particles' acceleration is. A Gaussian one has 3.",
        reduce=flatness,
        trained_by=("velocity_change_flatness",),
    ),
    "acceleration_distribution": Statistic(
        label="particle acceleration",
        ordinate="probability density",
        axis=BINS,
        reads="v",
        sample=functools.partial(_of_acceleration, distribution),
    ),
    "flow_time": _time(
        "flow_correlation",
        "u",
        label="correlation time, flow",
        phrase="the flow's correlation time",
        meaning="The lag at which the velocity's autocorrelation at a fixed point falls to 1/e.",
    ),
    "particle_time": _time(
        "particle_correlation",
        "v",
        label="correlation time, particles",
        phrase="the particles' correlation time",
        meaning="The lag at which the autocorrelation of a particle's velocity falls to 1/e.",
    ),
    "dispersion": _over_lags(
        "dispersion",
        "x",
        label="dispersion at the longest lag",
        phrase="the dispersion",
        meaning="The particles' mean square displacement after about 200 LES steps, or half a "
        "shorter run.",
        unit=(2, 0),
        reduce=lambda mean: mean[-1],
    ),
    "dispersion_curve": _over_lags(
        "dispersion",
        "x",
        label="dispersion",
        ordinate="mean square displacement",
        axis=LAGS,
        unit=(2, 0),
    ),
    "flow_correlation": _correlation("flow_correlation", "u", label="flow velocity at a point"),
    "particle_correlation": _correlation("particle_correlation", "v", label="particle velocity"),
}
