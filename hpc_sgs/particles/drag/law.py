"""What the solver needs of a drag law."""

from collections.abc import Callable

from hpc_sgs.discovery import discovered
from hpc_sgs.errors import InputError
from hpc_sgs.particles.cloud import Cloud
from hpc_sgs.physics import Array, Physics


class DragLaw:
    """From each particle's slip B u - v to its acceleration. Both are (dimensions, N_p)."""

    def __init__(self, physics: Physics, cloud: Cloud) -> None:
        self.physics, self.cloud = physics, cloud

    def accelerate(self, slip: Array) -> None:
        """Turn the slip into the acceleration, in place."""
        raise NotImplementedError

    def adjoint(self, slip: Callable[[], Array], acceleration_bar: Array, slip_bar: Array) -> None:
        """Set `slip_bar`. Only a law that calls `slip` pays for interpolating again."""
        raise NotImplementedError


def drag_laws() -> dict[str, type[DragLaw]]:
    return discovered("hpc_sgs.particles.drag", "DRAG")


def drag_law(physics: Physics, cloud: Cloud) -> DragLaw:
    if physics.drag not in (laws := drag_laws()):
        raise InputError(f"no drag law is named {physics.drag!r}; choose from {', '.join(laws)}")
    return laws[physics.drag](physics, cloud)
