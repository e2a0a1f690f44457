"""A term for the vorticity's flatness, which tells vortices from noise of the same spectrum."""

import numpy as np

from hpc_sgs.geometry import curl, curl_adjoint, curl_planes
from hpc_sgs.objectives.probe import Probe
from hpc_sgs.objectives.term import Observation, Term
from hpc_sgs.physics import Array, State


def _flatness(probe: Probe, state: State) -> Observation:
    """The mean of omega^4 over the square of that of omega^2, over cells and components."""
    omega, axes = curl(np.asarray(state.u, float), probe.length), range(probe.dimensions)
    edges = ([0.5 * (axis not in plane) for axis in axes] for plane in curl_planes(len(axes)))
    weights = np.square([probe.taper_at(offsets) * np.ones_like(omega[0]) for offsets in edges])
    weights /= weights.sum()
    squares = omega * omega
    second = (weights * squares).sum() or 1.0  # a fluid at rest has a flatness of 0
    fourth = (weights * squares * squares).sum()

    def pullback(q_bar: Array, bar: State) -> None:
        curl_bar = 4 * q_bar / second**2 * weights * omega * (squares - fourth / second)
        bar.u[...] += curl_adjoint(curl_bar, probe.length)

    return fourth / second**2, pullback


VORTICITY_FLATNESS = Term(_flatness, "u", "nothing")
