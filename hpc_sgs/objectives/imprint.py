"""A term for the mesh's imprint: how far the smallest eddies favour its axes or its diagonals."""

import numpy as np

from hpc_sgs.geometry import curl, curl_adjoint
from hpc_sgs.objectives.term import Term
from hpc_sgs.physics import Array, State
from hpc_sgs.statistics.isotropy import gradient_weights
from hpc_sgs.statistics.probe import Probe
from hpc_sgs.statistics.statistic import Observation
from hpc_sgs.statistics.transforms import flow_modes, flow_modes_adjoint


def _imprint(probe: Probe, state: State) -> Observation:
    """The mean of 1 + cos 4θ over the power of the vorticity's gradient: 1 if isotropic."""
    taper = probe.flow_taper()
    modes = flow_modes(curl(taper * np.asarray(state.u, float), probe.length))
    whole, cos4 = gradient_weights(probe.grid)[[0, 3]].reshape(2, *modes.shape[1:])
    power = modes.real**2 + modes.imag**2
    total = (whole * power).sum() or 1.0  # a fluid at rest is isotropic
    excess = (cos4 * power).sum() / total

    def pullback(q_bar: Array, bar: State) -> None:
        modes_bar = 2 * q_bar / total * (cos4 - excess * whole) * modes
        bar.u[...] += taper * curl_adjoint(flow_modes_adjoint(modes_bar), probe.length)

    return 1 + excess, pullback


MESH_IMPRINT = Term(_imprint, "u", "nothing")
