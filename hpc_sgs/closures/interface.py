"""What the solver needs of a closure."""

import dataclasses
from collections.abc import Iterator
from typing import Any, ClassVar, Protocol, Self

from numpy.typing import DTypeLike

from hpc_sgs.closures.share import Share
from hpc_sgs.errors import InputError
from hpc_sgs.grid import Grid
from hpc_sgs.physics import Array, Physics, Weights


class Stage(Protocol):
    """A state, or its cotangent, in the kernels' layout."""

    u: Array  # padded with ghost cells
    seen: Array  # the same over the whole box, as the particles see it
    v: Array  # (dimensions, N_p)
    x: Array
    carried: Array  # (rows, N_p): the closure's own variables on each particle


class LocatedStage(Stage, Protocol):
    cells: Array
    fractions: Array
    memo: Array  # `memo_size` numbers that are the closure's until its adjoint runs, or none
    number: int  # in its step, from 0 to 3


class BoundClosure:
    """A closure made ready for one mesh, particle count and precision. This base adds nothing."""

    carried_rows = 0
    memo_size = 0
    stress_bar: Array | None = None  # where the stress's cotangent goes
    # And that of B u - v, if the closure pulls one back anyway.
    slip_bar: Array | None = None
    # And that of its potential, if it has one.
    potential_bar: Array | None = None
    # Whether the stress and the potential of a step's first stage serve the other three. Their
    # cotangents then add up over the stages, and `stress_adjoint` runs for the first alone.
    is_held = False
    # Whether any weight that is trained acts on the flow directly.
    trains_flow = True

    def begin_step(self, key: tuple[int, ...]) -> None:
        """Draw one step's random numbers. The same key must give the same draws."""

    def stress(self, stage: LocatedStage) -> Array | None:
        """A row for each stress, as `Layout.as_rows` has it or longer, until the next call."""

    def potential(self, stage: LocatedStage) -> Array:
        """After `stress`, such rows of a field whose curl the particles see added to the flow."""
        raise NotImplementedError

    def seen_flow(self, stage: LocatedStage) -> Array:
        """With no potential and no adjoint, the padded velocity that the particles see."""
        return stage.u

    def add_slip(self, stage: LocatedStage, slip: Array, carried_slope: Array) -> None:
        """With no adjoint, add to what the drag law acts on."""

    def stress_adjoint(self, stage: LocatedStage, bar: Stage) -> None:
        """Pull `stress_bar` and `potential_bar` back: add to `bar` and to the gradient."""

    def add_acceleration(self, stage: LocatedStage, out: Array, carried_slope: Array) -> None:
        """Add to the particles' acceleration, and set the rate of the carried variables."""

    def add_acceleration_adjoint(
        self, stage: LocatedStage, out_bar: Array, carried_slope_bar: Array, bar: Stage
    ) -> None:
        """Add to `bar` and to the gradient."""

    def gradient(self) -> Weights:
        """The sum of what the adjoints have added, keyed like the closure's weights."""
        return {}


class Closure:
    """A frozen dataclass: named weights, and scalar settings that a model file keeps with them.

    A setting takes its value from the `closure` key of its name. A new one needs a default at which
    the closure acts as before.
    """

    __dataclass_fields__: ClassVar[dict[str, Any]]
    kind: ClassVar[str]
    label: ClassVar[str]  # in tables and figures
    weights: Weights
    # The only number that it works in, if any.
    dimensions: int | None = None
    # The only one that its particles work with, if any, and whether they may be of several species.
    interpolation: ClassVar[str] = ""
    serves_species: ClassVar[bool] = True
    # Whether it has `bind_share`, so that several processes can run it together.
    is_divisible: ClassVar[bool] = False

    @classmethod
    def setting_names(cls) -> list[str]:
        return [name for name in (f.name for f in dataclasses.fields(cls)) if name != "weights"]

    def settings(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in self.setting_names()}

    def with_weights(self, weights: Weights) -> Self:
        return dataclasses.replace(self, weights=weights)

    @classmethod
    def objections(cls, settings: Any, dt: float, n_particles: int) -> Iterator[str]:
        """Why a config's `closure` section can't run with this step and these particles."""
        yield from ()

    @classmethod
    def grid_objection(cls, grid: Grid) -> str | None:
        """Why it can't serve this grid."""
        if grid.has_walls:
            return f"this {cls.label} knows no walls, so it is for a periodic box"
        if grid.has_cubic_cells:
            return None
        sides = ", ".join(f"{each:.3g}" for each in grid.spacings)
        return (
            f"this {cls.label} compares velocity differences along the three axes, so it needs "
            f"cubic cells, but their sides are {sides}. Make the number of cells along each axis "
            "proportional to the box's side."
        )

    def bind(self, physics: Physics, n_particles: int, dtype: DTypeLike) -> BoundClosure:
        return self.bind_share(physics, Share(physics.grid, n_particles), dtype)

    def bind_share(self, physics: Physics, share: Share, dtype: DTypeLike) -> BoundClosure:
        raise NotImplementedError


def physics_for(closure: Closure | None, physics: Physics) -> Physics:
    """With the closure's interpolation, unless another is given."""
    if closure is None or closure.interpolation != "solenoidal" or physics.interpolation:
        return physics
    is_fit = closure.dimensions == physics.dimensions
    return dataclasses.replace(physics, interpolation=closure.interpolation) if is_fit else physics


def bound_to(
    closure: Closure | None,
    physics: Physics,
    n_particles: int,
    dtype: DTypeLike,
    share: Share | None = None,
) -> BoundClosure:
    if closure is None:
        return BoundClosure()
    if closure.dimensions not in (None, physics.dimensions):
        raise InputError(
            f"this {closure.label} is for {closure.dimensions} dimensions, but the flow has "
            f"{physics.dimensions}"
        )
    if objection := closure.grid_objection(physics.grid):
        raise InputError(objection)
    if n_particles and len({closure.interpolation, physics.interpolation} - {""}) > 1:
        raise InputError(
            f"this {closure.label} needs the {closure.interpolation} interpolation, not the "
            f"{physics.interpolation} one"
        )
    if n_particles and not closure.serves_species and len({s.tau_p for s in physics.species}) > 1:
        raise InputError(
            f"this {closure.label} is for particles of one size. A closure of the kind seen_flow "
            "serves several."
        )
    return (
        closure.bind_share(physics, share, dtype)
        if share
        else closure.bind(physics, n_particles, dtype)
    )
