"""The steady force of a config's band, for an LES that has no DNS to take it from."""

import numpy as np

from hpc_sgs.config.meshes import grid_of
from hpc_sgs.config.schema import Config
from hpc_sgs.grid import PerAxis
from hpc_sgs.physics import Array
from hpc_sgs.solver.fields import band_forcing
from hpc_sgs.solver.filtering import BoxFilter

_FINE_CELLS_IN_A_COARSE_ONE = 8


def band_force(config: Config, n: PerAxis) -> Array:
    band, grid = config.flow.forcing, grid_of(config, n)
    if not band.amplitude:
        return np.zeros((grid.dimensions, *grid.shape))
    fine = _FINE_CELLS_IN_A_COARSE_ONE * n
    force = band_forcing(fine, config.flow.length, band.amplitude, band.band, band.seed)
    return BoxFilter(fine, n)(force)
