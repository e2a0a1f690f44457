"""A term for the vorticity's flatness, which tells vortices from noise of the same spectrum."""

import numpy as np

from hpc_sgs.geometry import curl, curl_adjoint, curl_planes
from hpc_sgs.objectives.probe import Probe
from hpc_sgs.objectives.term import Observation, Term
from hpc_sgs.physics import Array, State


def _weights(probe: Probe) -> Array | float:
    """Of each component in each cell. They add up to one."""
    axes, planes = range(probe.dimensions), curl_planes(probe.dimensions)
    if not probe.tapered:
        return 1 / (len(planes) * probe.grid.cells)
    edges = ([0.5 * (axis not in plane) for axis in axes] for plane in planes)
    weights = np.array([probe.taper_at(offsets) for offsets in edges]) ** 2
    return weights / weights.sum()


def _flatness(probe: Probe, state: State) -> Observation:
    """The mean of omega^4 over the square of that of omega^2, over cells and components."""
    omega, weights = curl(np.asarray(state.u, float), probe.length), _weights(probe)
    squares = omega * omega
    second = (weights * squares).sum() or 1.0  # a fluid at rest has a flatness of 0
    fourth = (weights * squares * squares).sum()

    def pullback(q_bar: Array, bar: State) -> None:
        curl_bar = 4 * q_bar / second**2 * weights * omega * (squares - fourth / second)
        bar.u[...] += curl_adjoint(curl_bar, probe.length)

    return fourth / second**2, pullback


VORTICITY_FLATNESS = Term(_flatness, "u", "nothing")
