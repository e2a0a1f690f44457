"""jax-cfd's NetCDF: u, v and w, each with its `offset` in the cell, which coordinates ignore."""

import numpy as np

from hpc_sgs.data.flows.containers.base import Container, number
from hpc_sgs.data.flows.formats import named
from hpc_sgs.data.flows.layout import Contents, Request
from hpc_sgs.errors import InputError
from hpc_sgs.geometry import velocity_offsets


def recognises(file: Container) -> bool:
    return all(name in file and "offset" in file.variable(name).attributes for name in "uv")


def _staggering(file: Container, names: tuple[str, ...]) -> str:
    offsets, d = (
        [np.ravel(file[k].attributes.get("offset", ())).tolist() for k in names],
        len(names),
    )
    sides = {
        "high": velocity_offsets(d) + np.eye(d),
        "low": velocity_offsets(d),
        "": offsets[:1] * d,
    }
    for side, expected in sides.items():
        if offsets == np.asarray(expected).tolist():
            return side
    raise InputError(f"the offsets {offsets} in {file.path} are neither alike nor those of faces")


def describe(file: Container, request: Request) -> Contents:
    names, given = tuple(name for name in "uvw" if name in file), file.attributes()
    request = request.otherwise(
        velocity=names, staggered=_staggering(file, names), length=number(given.get("domain_size"))
    )
    contents = named.describe(file, request)
    # Its viscosity is the dynamic one.
    density = number(given.get("density")) or 1.0
    return contents._replace(settings={k: v / density for k, v in contents.settings.items()})
