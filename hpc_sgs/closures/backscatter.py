"""The strongest cheap baseline for a learned stress: a hyperviscosity with energy backscatter."""

from dataclasses import dataclass, field
from typing import ClassVar

import numpy as np

from hpc_sgs.closures.classical import ClassicalClosure, Dial
from hpc_sgs.closures.differences import Gradient, deviator, from_deviator, second_differences
from hpc_sgs.grid import Grid
from hpc_sgs.physics import Array


@dataclass(frozen=True, eq=False)
class JansenHeld(ClassicalClosure):
    """A hyperviscosity of constant * spacing^4 * rms|S|, and a negative viscosity.

    The second gives back the fraction `backscatter` of the energy that the first takes.
    """

    kind, label = "jansen_held", "Jansen-Held"
    dials: ClassVar = {"constant": Dial(0.03), "backscatter": Dial(0.8, is_share=True)}

    needs_cubes: ClassVar = "its hyperviscosity has one length and one rate for the whole box"

    backscatter: float = field(default=0.0, kw_only=True)

    def stress(self, u: Array, grid: Grid | None = None) -> Array:
        gradient = Gradient(u)
        strain = deviator(gradient.normal, gradient.shear.values())
        square, rough = float(np.square(strain).mean()), second_differences(strain, gradient.axes)
        # Both drain in proportion to the mean of their product with the strain.
        returned = self.backscatter * float((rough * strain).mean()) / (square or 1.0)
        rate = (4 * len(strain) * square) ** 0.5
        return from_deviator(2 * self.constant * rate * (returned * strain - rough))
