"""The particles of one simulation, by species."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import DTypeLike

from hpc_sgs.physics import Array, Species


class Cloud:
    """There are `count` particles of each species, all processes together.

    Each property is one number for a single species, and else a row with one for each particle.
    """

    def __init__(self, species: Sequence[Species], count: int, dtype: DTypeLike) -> None:
        self.species, self.count, self.dtype = species, count, np.dtype(dtype)
        self.size = count * len(species)
        self.mass_loading = sum(each.mass_loading for each in species)
        self.hold(np.zeros(0, int))

    def in_blocks(self) -> Array:
        """The members of the whole cloud, one species after another."""
        return np.repeat(np.arange(len(self.species)), self.count)

    def hold(self, members: Array) -> None:
        """Stand for the particles of one process, given by the numbers of their species."""
        self.members = members.astype(np.uint32)

        def row(values: list[float]) -> Array:
            table = np.array(values, self.dtype)
            return table[0] if len(set(values)) == 1 else table[members]

        self.drag_rate = row([1 / each.tau_p for each in self.species])
        self.diameter = row([each.diameter for each in self.species])
        # Divided by the mean mass of a particle.
        mean = self.mass_loading / len(self.species)
        self.mass = row([each.mass_loading / mean if mean else 1.0 for each in self.species])
