"""What the solver needs of a drag law."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from hpc_sgs.discovery import discovered
from hpc_sgs.errors import InputError
from hpc_sgs.particles.cloud import Cloud
from hpc_sgs.physics import Array, Physics, Species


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


def settling_rates(physics: Physics, species: Sequence[Species]) -> list[float]:
    """How fast the drag damps a change of the slip, for each species at its terminal velocity.

    A nonlinear law damps a change along the slip faster than one across it, and this is the mean.
    """
    times, weight = np.array([each.tau_p for each in species]), math.hypot(*physics.gravity)
    if physics.drag == "stokes" or not weight:
        return (1 / times).tolist()
    (cloud := Cloud(species, 1, float)).hold(cloud.in_blocks())
    law = drag_law(physics, cloud)

    def drag(speeds: Array) -> Array:
        law.accelerate(slip := np.eye(physics.dimensions, 1) * speeds)
        return slip[0]

    speeds = weight * times
    for _ in range(40):  # it converges for any drag that grows no faster than the slip's cube
        speeds = speeds * np.sqrt(weight / drag(speeds))
    return ((drag(speeds) + (drag(1.001 * speeds) - drag(speeds)) / 0.001) / (2 * speeds)).tolist()
