"""What the solver needs of a closure."""

from typing import Any, ClassVar, Protocol, Self

from numpy.typing import DTypeLike

from hpc_sgs.physics import Array, Physics, Weights


class Stage(Protocol):
    """A state, or its cotangent, in the kernels' layout."""

    u: Array  # (2, n + 2 GHOST, n + 2 GHOST)
    v: Array  # (2, N_p)
    x: Array
    carried: Array  # (rows, N_p): the closure's own variables on each particle


class LocatedStage(Stage, Protocol):
    cells: Array
    fractions: Array
    memo: Array  # the closure's to keep until its adjoint runs,
    memo_is_shared: bool  # unless later stages write over it


class BoundClosure:
    """A closure made ready for one mesh, particle count and precision. This base adds nothing."""

    carried_rows = 0
    memo_size = 0
    has_stress = False

    def begin_step(self, key: tuple[int, ...]) -> None:
        """Draw one step's random numbers. The same key must give the same draws."""

    def add_stress(self, stage: LocatedStage, flux: Array) -> None:
        """Add to the interior of the flux (see `kernels.stencils`)."""

    def add_stress_adjoint(self, stage: LocatedStage, flux_bar: Array, bar: Stage) -> None:
        """Add to `bar` and to the gradient."""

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
    """A sub-grid model: named weights, and scalar settings that a model file keeps with them."""

    kind: ClassVar[str]
    weights: Weights

    def settings(self) -> dict[str, Any]:
        raise NotImplementedError

    @classmethod
    def from_parts(cls, weights: Weights, settings: dict[str, Any]) -> Self:
        raise NotImplementedError

    def with_weights(self, weights: Weights) -> Self:
        return self.from_parts(weights, self.settings())

    def bind(self, physics: Physics, n_particles: int, dtype: DTypeLike) -> BoundClosure:
        raise NotImplementedError
