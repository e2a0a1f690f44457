"""py2d's .mat files of vorticity in a 2 pi box, and the parameters.txt above their folder."""

import math

import numpy as np

from hpc_sgs.data.flows.containers import Container
from hpc_sgs.data.flows.formats import named
from hpc_sgs.data.flows.layout import Contents, Request
from hpc_sgs.storage.files import exists, reading

_OURS = {"nu": "flow.viscosity", "alpha": "flow.bottom_drag"}
_POINTS_OF_THE_FORCE = 256


def recognises(file: Container) -> bool:
    return file.encoding == "MATLAB" and "Omega" in file


def describe(file: Container, request: Request) -> Contents:
    request = request.otherwise(vorticity="Omega", axes="xy", length=2 * math.pi)
    contents = named.describe(file, request)
    if not exists(path := file.path.absolute().parent.parent / "parameters.txt"):
        return contents
    with reading(path):
        pairs = (line.partition(":") for line in path.read_text("utf-8").splitlines())
        wanted = (*_OURS, "fkx", "fky", "beta")
        given = {name: float(value) for name, _, value in pairs if name in wanted}
    contents = contents._replace(settings={key: given[k] for k, key in _OURS.items() if k in given})
    if given.get("beta"):
        contents = contents._replace(warnings=("py2d ran on a beta plane, and our LES does not",))
    if not {"fkx", "fky"} <= given.keys():
        return contents
    # py2d takes fkx cos(fkx x) + fky cos(fky y) from the vorticity.
    x, y = 2 * np.pi / _POINTS_OF_THE_FORCE * np.indices((_POINTS_OF_THE_FORCE,) * 2)
    return contents._replace(force=np.stack([np.sin(given["fky"] * y), -np.sin(given["fkx"] * x)]))
