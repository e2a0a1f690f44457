"""The steady force on an LES of an imported flow."""

from pathlib import Path

import numpy as np

from hpc_sgs.config.schema import Config
from hpc_sgs.data.band_force import band_force
from hpc_sgs.data.flows.containers import opened
from hpc_sgs.data.flows.filtering import SlabFilter
from hpc_sgs.errors import InputError
from hpc_sgs.physics import Array, checked


def steady_force(config: Config, n: int) -> Array:
    if config.flows.forcing:
        return _filtered(Path(config.flows.forcing), n)
    return band_force(config, n)


def _filtered(path: Path, n: int) -> Array:
    with opened(path) as file:
        shape = file["array"].shape if file.encoding == ".npy" else ()
        if len(shape) != 3 or shape[-1] < n:
            raise InputError(
                f"flows.forcing, {path}, must be a .npy of the shape (2, m, m), with m at least {n}"
            )
        field = checked(f"flows.forcing, {path},", file["array"].read(), (2, *shape[-1:] * 2))
    box = SlabFilter(shape[-1], n, np.zeros((2, 2)), [0, 1])
    for component, values in enumerate(field):
        box.add(component, slice(None), values)
    return box.result()
