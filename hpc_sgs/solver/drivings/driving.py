"""What the solver needs of a driving force."""

import inspect
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from hpc_sgs.discovery import discovered
from hpc_sgs.errors import InputError
from hpc_sgs.geometry import vorticity
from hpc_sgs.kernels.padding import interior, padded_zeros
from hpc_sgs.physics import Array, Physics
from hpc_sgs.solver.mesh import Mesh


class Driving:
    """A force on one block of the box. Its fields are padded, with the components first.

    A subclass takes its settings as further keywords.
    """

    def __init__(self, physics: Physics, mesh: Mesh, dtype: DTypeLike) -> None:
        self.physics, self.mesh, self.dtype = physics, mesh, np.dtype(dtype)

    def add(self, u: Array, force: Array) -> None:
        """Add the force to the interior of `force`."""
        raise NotImplementedError

    def adjoint(self, u: Array, force_bar: Array, u_bar: Array) -> None:
        """Add to the interior of `u_bar`. A force that does not depend on u has nothing to add."""

    def mean(self, fields: Array) -> Array:
        """Of each field, over the whole box."""
        inside = interior(fields, len(self.mesh.shape)).reshape(len(fields), -1)
        return self.mesh.total(inside.sum(1, dtype=float)) / self.physics.cells

    def add_curl(self, u: Array, curl: Array) -> Array | float:
        """For a 2D flow, add the force's curl and give its mean."""
        self.add(u, force := padded_zeros(self.mesh.shape, self.dtype, len(u)))
        for part in force:
            self.mesh.fill(part)
        sides = np.multiply(force.shape[1:], self.physics.spacing).tolist()
        interior(curl, len(u))[...] += interior(vorticity(force, sides), len(u))
        return self.mean(force)


def known_drivings() -> dict[str, Any]:
    return discovered("hpc_sgs.solver.drivings", "DRIVING")


def check_driving(name: str, settings: Any) -> None:
    if name not in (known := known_drivings()):
        raise InputError(f"no driving is named {name!r}; choose from {', '.join(known)}")
    signature = inspect.signature(known[name])
    try:
        signature.bind(None, None, None, **settings)
    except TypeError:
        takes = ", ".join([*signature.parameters][3:]) or "no settings"
        raise InputError(f"the driving {name} takes {takes}, not {settings!r}") from None


def drivings_of(physics: Physics, mesh: Mesh, dtype: DTypeLike) -> list[Driving]:
    """All but the steady force, which is a field and no setting."""
    for name, settings in physics.drivings.items():
        check_driving(name, settings)
    power = {"power": {"power": physics.power, "band": physics.power_band}} if physics.power else {}
    given = [*power.items(), *sorted(physics.drivings.items())]
    return [known_drivings()[name](physics, mesh, dtype, **settings) for name, settings in given]
