"""The steady force of a config's band, for an LES that has no DNS to take it from."""

import numpy as np

from hpc_sgs.config.schema import Config
from hpc_sgs.physics import Array
from hpc_sgs.solver.fields import band_forcing
from hpc_sgs.solver.filtering import BoxFilter

_FINE_CELLS_IN_A_COARSE_ONE = 8


def band_force(config: Config, n: int) -> Array:
    band, d = config.flow.forcing, config.flow.dimensions
    if not band.amplitude:
        return np.zeros((d, *[n] * d))
    fine = _FINE_CELLS_IN_A_COARSE_ONE * n
    force = band_forcing(fine, config.flow.length, band.amplitude, band.band, band.seed)
    return BoxFilter(fine, n)(force)
