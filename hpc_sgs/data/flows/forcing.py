"""The steady force on an LES of an imported flow."""

from pathlib import Path

import numpy as np

from hpc_sgs.config.schema import Config
from hpc_sgs.data.band_force import band_force
from hpc_sgs.data.flows.file import FLOW_FILE, FlowFile
from hpc_sgs.data.flows.filtering import SlabFilter
from hpc_sgs.data.force_file import filtered_force, read_force
from hpc_sgs.errors import InputError
from hpc_sgs.grid import PerAxis, box
from hpc_sgs.physics import Array
from hpc_sgs.storage.files import exists

_ROUND_OFF = 1e-6


def steady_force(config: Config, n: PerAxis) -> Array:
    if not config.flows.forcing or config.flow.walls:
        return band_force(config, n)
    path, folder = Path(config.flows.forcing), Path(config.flows.folder or "")
    field = read_force("flows.forcing", path)
    # A run is bound to the bytes of its import, so one that is resumed keeps its force.
    if field.shape[-1] >= n and exists(folder / FLOW_FILE) and FlowFile(folder).sums_the_force:
        return _summed_over_cells(field, n)
    force = filtered_force(field, n)
    if abs(force).max() < _ROUND_OFF * abs(field).max():
        raise InputError(
            f"flows.forcing, {path}, has no solenoidal mode below {n // 2}, so it would not drive "
            f"an LES of {n} cells. Check that its axes are (component, x, y), or use a finer mesh."
        )
    return force


def _summed_over_cells(field: Array, n: int) -> Array:
    cells = SlabFilter(field.shape[1:], box(n, n, 2), np.zeros((2, 2)), [0, 1])
    for component, values in enumerate(field):
        cells.add(component, slice(None), values)
    return cells.result()
