"""How far the flow's two components are from holding the same energy."""

import numpy as np

from hpc_sgs.physics import Array
from hpc_sgs.statistics.series import time_mean


def normal_stresses(u: Array) -> Array:
    """R11 and R22, the box means of each component's square, for fields (..., 2, n, n)."""
    return np.square(u).mean((-2, -1), dtype=float)


def isotropy_deviation(stresses: Array) -> tuple[float, float]:
    """|R11 - R22| / ((R11 + R22) / 2) of the time means of (run, time, 2), and its error."""
    scale = float(np.mean(stresses))
    if not scale:
        return 0.0, 0.0
    difference = time_mean(stresses[..., 0] - stresses[..., 1])
    return abs(float(difference.mean)) / scale, float(difference.error) / scale
