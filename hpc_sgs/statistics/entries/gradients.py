"""Moments of the velocity's gradients. They tell vortices from noise of the same spectrum."""

import functools

import numpy as np

from hpc_sgs.geometry import curl, curl_adjoint, curl_planes
from hpc_sgs.physics import Array, State
from hpc_sgs.statistics.axes import BINS
from hpc_sgs.statistics.distributions import distribution, flatness, moments, rms, skewness
from hpc_sgs.statistics.probe import Probe
from hpc_sgs.statistics.statistic import Instant, Observation, Statistic


def _weights(probe: Probe) -> Array | float:
    """Of each component in each cell. They add up to one."""
    axes, planes = range(probe.dimensions), curl_planes(probe.dimensions)
    if not probe.tapered:
        return 1 / (len(planes) * probe.grid.cells)
    edges = ([0.5 * (axis not in plane) for axis in axes] for plane in planes)
    weights = np.array([probe.taper_at(offsets) for offsets in edges]) ** 2
    return weights / weights.sum()


def _flatness(probe: Probe, state: State) -> Observation:
    """The mean of omega^4 divided by the square of that of omega^2, over cells and components."""
    omega, weights = curl(np.asarray(state.u, float), probe.length), _weights(probe)
    squares = omega * omega
    second = (weights * squares).sum() or 1.0  # a fluid at rest has a flatness of 0
    fourth = (weights * squares * squares).sum()

    def pullback(q_bar: Array, bar: State) -> None:
        curl_bar = 4 * q_bar / second**2 * weights * omega * (squares - fourth / second)
        bar.u[...] += curl_adjoint(curl_bar, probe.length)

    return fourth / second**2, pullback


def _stretching(now: Instant) -> Array | None:
    u, aspect = now.state.u, now.physics.grid.aspect
    if len(u) == 2:  # dv/dy is -du/dx, so together they have no skewness
        return None
    return moments(
        np.array([(np.roll(part, -1, c) - part) * aspect[c] for c, part in enumerate(u)])
    )


_vorticity = functools.partial(
    Statistic, reads="u", series="vorticity", sample=lambda now: moments(now.vorticity)
)
FAMILY = {
    "vorticity_rms": _vorticity(
        label="vorticity, rms",
        phrase="the rms vorticity",
        meaning="The rms of a component of the resolved vorticity, which the smallest eddies set.",
        unit=(0, -1),
        reduce=rms,
        trained_by=("flow_spectrum",),
    ),
    "vorticity_skewness": _vorticity(
        label="vorticity, skewness",
        phrase="the vorticity's skewness",
        meaning="How far one sense of rotation prevails. It is 0 if neither does.",
        reduce=skewness,
        about_zero=True,
    ),
    "vorticity_flatness": _vorticity(
        label="vorticity, flatness",
        phrase="the vorticity's flatness",
        meaning="How intermittent the vorticity is. A Gaussian field has 3, and sharp vortices "
        "give more.",
        observe=_flatness,
        reduce=flatness,
    ),
    "vorticity_distribution": Statistic(
        label="vorticity",
        ordinate="probability density",
        axis=BINS,
        reads="u",
        sample=lambda now: distribution(now.vorticity),
    ),
    "stretching_skewness": Statistic(
        label="velocity-derivative skewness",
        meaning="The skewness of du/dx, which is negative when energy passes to smaller scales.",
        reads="u",
        series="stretching",
        sample=_stretching,
        reduce=skewness,
    ),
}
