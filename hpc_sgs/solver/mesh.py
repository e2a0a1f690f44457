"""The part of the mesh that one process holds."""

from collections.abc import Sequence
from typing import Any, Protocol

from hpc_sgs.physics import Array


class Mesh(Protocol):
    """A block of the box, and the `flow_size` unknowns that stand for the flow on it.

    Its first cell and its size are along the axes as they are stored.
    """

    origin: tuple[int, ...]
    shape: tuple[int, ...]
    flow_size: int
    order: tuple[int, ...]
    # Whether they are the padded velocity itself.
    holds_velocity: bool

    def fill(self, field: Array, /) -> None:
        """Copy owners' values into ghost cells: of one field in 2D, or a velocity in 3D."""

    def fold(self, field: Array, /) -> None:
        """Add the same ghost cells to their owners."""

    def total(self, values: Sequence[float] | Array) -> Any:
        """The sum over all blocks."""
