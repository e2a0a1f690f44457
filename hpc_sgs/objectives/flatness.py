"""A term for the vorticity's flatness, which tells vortices from noise of the same spectrum."""

import numpy as np

from hpc_sgs.geometry import stream_velocity, vorticity
from hpc_sgs.objectives.probe import Probe
from hpc_sgs.objectives.term import Observation, Term
from hpc_sgs.physics import Array, State


def _flatness(probe: Probe, state: State) -> Observation:
    """The mean of omega^4 over the square of that of omega^2. A taper weighs both means."""
    curl = vorticity(np.asarray(state.u, float), probe.length)
    weights = np.square(probe.taper_at((0.0, 0.0)) * np.ones_like(curl))
    weights /= weights.sum()
    squares = curl * curl
    second = (weights * squares).sum() or 1.0  # a fluid at rest has a flatness of 0
    fourth = (weights * squares * squares).sum()

    def pullback(q_bar: Array, bar: State) -> None:
        curl_bar = 4 * q_bar / second**2 * weights * curl * (squares - fourth / second)
        bar.u[...] += stream_velocity(curl_bar, probe.length)

    return fourth / second**2, pullback


VORTICITY_FLATNESS = Term(_flatness, "u", "nothing")
