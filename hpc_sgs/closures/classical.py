"""Closures with one constant and no weights, to compare the learned ones with.

They model the stress alone: the particles feel the resolved flow and nothing else.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, ClassVar, Self

from numpy.typing import DTypeLike

from hpc_sgs.closures import classical_stresses
from hpc_sgs.closures.interface import BoundClosure, Closure, LocatedStage
from hpc_sgs.errors import InputError
from hpc_sgs.kernels.halo import interior
from hpc_sgs.physics import Array, Physics, Weights


@dataclass(frozen=True, eq=False)
class ClassicalClosure(Closure):
    """The stress is ``constant ** power * unit_stress(u)``. Tuning starts from `usual_constant`."""

    unit_stress: ClassVar[Callable[[Array], Array]]
    power: ClassVar[int] = 1
    usual_constant: ClassVar[float] = 1.0

    constant: float
    weights: Weights = field(default_factory=dict)

    def __post_init__(self) -> None:
        if not 0 <= self.constant < math.inf:
            raise InputError(f"the constant must be finite and at least 0, not {self.constant}")

    def settings(self) -> dict[str, Any]:
        return {"constant": float(self.constant)}

    @classmethod
    def from_parts(cls, weights: Weights, settings: dict[str, Any]) -> Self:
        return cls(**settings)

    def stress(self, u: Array) -> Array:
        """h11, h22 and h12 of a solenoidal field, as (3, n, n)."""
        return self.constant**self.power * type(self).unit_stress(u)

    def bind(self, physics: Physics, n_particles: int, dtype: DTypeLike) -> "BoundClassical":
        return BoundClassical(self)


class BoundClassical(BoundClosure):
    has_stress = True

    def __init__(self, closure: ClassicalClosure) -> None:
        self._closure = closure

    def add_stress(self, stage: LocatedStage, flux: Array) -> None:
        h11, h22, h12 = self._closure.stress(interior(stage.u).copy())
        normal, shear = interior(flux)
        normal += h22 - h11
        shear += h12

    def add_stress_adjoint(self, *_: Any) -> None:
        raise InputError(
            f"the {self._closure.kind} closure has no adjoint: it is tuned, not trained"
        )


class Smagorinsky(ClassicalClosure):
    """An eddy viscosity (constant * spacing)^2 |S|."""

    kind = "smagorinsky"
    unit_stress = classical_stresses.smagorinsky
    power = 2
    usual_constant = 0.17


class DynamicSmagorinsky(ClassicalClosure):
    """Smagorinsky's viscosity with a coefficient found from the flow, times the constant."""

    kind = "dynamic_smagorinsky"
    unit_stress = classical_stresses.dynamic_smagorinsky


class Leith(ClassicalClosure):
    """An eddy viscosity (constant * spacing)^3 |grad vorticity|."""

    kind = "leith"
    unit_stress = classical_stresses.leith
    power = 3
    usual_constant = 0.23


class GradientModel(ClassicalClosure):
    """The constant times the leading term of the true stress of a smooth field."""

    kind = "gradient"
    unit_stress = classical_stresses.gradient_model


CLASSICAL = {each.kind: each for each in (Smagorinsky, DynamicSmagorinsky, Leith, GradientModel)}
