"""Ghost rules: what a field is taken to be beyond the two ends of the box along x.

Across x the box is always periodic, since the pressure is transformed there.
"""

from typing import Protocol

from hpc_sgs.kernels.space import halo
from hpc_sgs.physics import Array


class GhostRule(Protocol):
    def fill_ends(self, fields: Array) -> None:
        """Set the ghost planes of a stack of padded fields."""

    def fold_ends(self, fields: Array) -> None:
        """Its adjoint, which also clears them."""


class Periodic:
    fill_ends = staticmethod(halo.fill_ends)
    fold_ends = staticmethod(halo.fold_ends)
