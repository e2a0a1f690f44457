"""Closures with a few constants and no weights, to compare the learned ones with."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, ClassVar, NamedTuple

from numpy.typing import DTypeLike

from hpc_sgs.closures import classical_stresses
from hpc_sgs.closures.interface import BoundClosure, Closure, LocatedStage
from hpc_sgs.errors import InputError
from hpc_sgs.grid import Grid
from hpc_sgs.kernels.padding import layout_of
from hpc_sgs.physics import Array, Physics, Weights

# The search ends at 4096 times the usual effect, or 1/4096 of it. Its last steps are in the noise.
_NEAR_AN_END, _NEARLY_WHOLE = 2048, 0.99


class Dial(NamedTuple):
    """A constant to tune, from its `usual` value. Its effect goes as its `power`."""

    usual: float
    power: int = 1
    is_share: bool = False  # it lies below 1, and matters most near 1
    needs_particles: bool = False

    def is_at_bound(self, value: float) -> bool:
        """Whether a value lies at an end of the range that tuning searches."""
        if self.is_share and value >= _NEARLY_WHOLE:
            return True
        reach = _NEAR_AN_END ** (1 / self.power)
        return not self.usual / reach < value < self.usual * reach


@dataclass(frozen=True, eq=False)
class ClassicalClosure(Closure):
    """Unless a kind says otherwise, the stress is ``constant ** power * unit_stress(u)``.

    With `once_a_step`, what it finds at the start of a step is held through the stages.
    """

    unit_stress: ClassVar[Callable[[Array, Grid | None], Array]]
    dials: ClassVar[dict[str, Dial]] = {"constant": Dial(1.0)}
    # Each is the reason, if it holds.
    needs_cubes: ClassVar[str] = ""
    needs_walls: ClassVar[str] = ""
    needs_no_walls: ClassVar[str] = ""

    constant: float
    weights: Weights = field(default_factory=dict)
    once_a_step: bool = field(default=False, kw_only=True)

    def __post_init__(self) -> None:
        for name, value in self.constants().items():
            if not 0 <= value < math.inf:
                raise InputError(f"the {name} must be finite and at least 0, not {value}")
        if self.once_a_step not in (False, True):
            raise InputError(f"once_a_step must be true or false, not {self.once_a_step!r}")

    def constants(self) -> dict[str, float]:
        return {name: getattr(self, name) for name in self.dials}

    @classmethod
    def grid_objection(cls, grid: Grid) -> str | None:
        if grid.has_walls and (reason := cls.needs_no_walls or cls.needs_cubes):
            return f"{cls.kind} can't run between walls: {reason}"
        if cls.needs_walls and not grid.has_walls:
            return f"{cls.kind} needs a channel: {cls.needs_walls}"
        if cls.needs_cubes and not grid.has_cubic_cells:
            return f"{cls.kind} needs cubic cells: {cls.needs_cubes}"
        return None

    def stress(self, u: Array, grid: Grid | None = None) -> Array:
        """Of a solenoidal field, with its components stacked. No grid means periodic cubes."""
        # Fourth powers of a speed can leave float32's range. A power of two changes no digit.
        speed = math.ldexp(0.5, math.frexp(float(abs(u).max()))[1])
        factor = self.constant ** self.dials["constant"].power * speed * speed
        return factor * type(self).unit_stress(u / speed, grid)

    def bind(self, physics: Physics, n_particles: int, dtype: DTypeLike) -> "BoundClassical":
        return BoundClassical(self, physics)


class BoundClassical(BoundClosure):
    def __init__(self, closure: ClassicalClosure, physics: Physics) -> None:
        self._closure, self._physics, self._grid = closure, physics, physics.grid
        self._layout, self.is_held = layout_of(physics.grid), closure.once_a_step

    def _flow(self, stage: LocatedStage) -> Array:
        return self._layout.inside(stage.u).copy()

    def _is_due(self, stage: LocatedStage) -> bool:
        return not (self.is_held and stage.number)

    def stress(self, stage: LocatedStage) -> Array:
        if self._is_due(stage):
            self._rows = self._layout.as_rows(self._closure.stress(self._flow(stage), self._grid))
        return self._rows

    def stress_adjoint(self, *_: Any) -> None:
        raise InputError(
            f"the {self._closure.kind} closure has no adjoint: it is tuned, not trained"
        )


class Smagorinsky(ClassicalClosure):
    """An eddy viscosity (constant * width)^2 |S|, which is not damped near a wall."""

    kind, label = "smagorinsky", "Smagorinsky"
    unit_stress = classical_stresses.smagorinsky
    dials: ClassVar = {"constant": Dial(0.17, power=2)}


class DynamicSmagorinsky(ClassicalClosure):
    """Smagorinsky's viscosity with a coefficient found from the flow, times the constant."""

    kind, label = "dynamic_smagorinsky", "dynamic Smagorinsky"
    unit_stress = classical_stresses.dynamic_smagorinsky


class Vreman(ClassicalClosure):
    """An eddy viscosity that vanishes in a plain shear, times the constant."""

    kind, label = "vreman", "Vreman"
    unit_stress = classical_stresses.vreman
    dials: ClassVar = {"constant": Dial(0.07)}


class Wale(ClassicalClosure):
    """The wall-adapting local eddy viscosity, in proportion to (constant * width)^2."""

    kind, label = "wale", "WALE"
    unit_stress = classical_stresses.wale
    dials: ClassVar = {"constant": Dial(0.5, power=2)}


class Leith(ClassicalClosure):
    """An eddy viscosity (constant * spacing)^3 |grad vorticity|."""

    kind, label = "leith", "Leith"
    dimensions = 2
    unit_stress = classical_stresses.leith
    dials: ClassVar = {"constant": Dial(0.23, power=3)}


class GradientModel(ClassicalClosure):
    """The constant times the leading term of the true stress of a smooth field."""

    kind, label = "gradient", "gradient model"
    dimensions = 2
    unit_stress = classical_stresses.gradient_model
