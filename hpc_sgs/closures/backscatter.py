"""The strongest cheap rivals of a learned closure: energy backscatter, and deconvolution."""

from dataclasses import dataclass, field
from typing import ClassVar

import numpy as np
from numpy.typing import DTypeLike

from hpc_sgs.closures.classical import BoundClassical, ClassicalClosure, Dial
from hpc_sgs.closures.classical_stresses import Gradient, laplacian
from hpc_sgs.closures.interface import LocatedStage
from hpc_sgs.kernels import particles
from hpc_sgs.kernels.halo import fill_periodic, interior
from hpc_sgs.physics import Array, Physics


@dataclass(frozen=True, eq=False)
class JansenHeld(ClassicalClosure):
    """A hyperviscosity of constant * spacing^4 * rms|S|, and a negative viscosity.

    The second gives back the share `backscatter` of the energy that the first takes.
    """

    kind, label = "jansen_held", "Jansen-Held"
    dials: ClassVar = {"constant": Dial(0.03), "backscatter": Dial(0.8, is_share=True)}

    backscatter: float = field(default=0.0, kw_only=True)

    def stress(self, u: Array) -> Array:
        gradient = Gradient.of(u)
        strain = np.array([gradient.du_dx, gradient.shear])
        square, rough = float(np.square(strain).mean()), laplacian(strain)
        # Both drain in proportion to the mean of their product with the strain.
        returned = self.backscatter * float((rough * strain).mean()) / (square or 1.0)
        normal, shear = 2 * self.constant * (8 * square) ** 0.5 * (returned * strain - rough)
        return np.array([normal, -normal, shear])


@dataclass(frozen=True, eq=False)
class Deconvolution(JansenHeld):
    """The same stress, with particles that feel u - deconvolution * spacing^2 / 24 * Laplacian(u).

    At 1 that undoes the box filter to second order. More also undoes the interpolation's smoothing.
    """

    kind, label = "deconvolution", "Jansen-Held with deconvolution"
    dials: ClassVar = JansenHeld.dials | {"deconvolution": Dial(2.0, needs_particles=True)}

    deconvolution: float = field(default=0.0, kw_only=True)

    def bind(self, physics: Physics, n_particles: int, dtype: DTypeLike) -> BoundClassical:
        return _BoundDeconvolution(self, -self.deconvolution / 24 / physics.tau_p)


class _BoundDeconvolution(BoundClassical):
    def __init__(self, closure: Deconvolution, rate: float) -> None:
        super().__init__(closure)
        self._rate = rate

    def add_acceleration(self, stage: LocatedStage, out: Array, carried_slope: Array) -> None:
        lost, extra = np.empty_like(stage.u), np.empty_like(out)
        interior(lost)[...] = laplacian(interior(stage.u))
        for component in lost:
            fill_periodic(component)
        particles.drag(lost, stage.cells, stage.fractions, np.zeros_like(out), self._rate, extra)
        out += extra
