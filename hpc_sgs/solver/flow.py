"""What the equations need of a flow, whichever unknowns it advances."""

from typing import Protocol

from hpc_sgs.physics import Array
from hpc_sgs.solver.frame import Frame, Vector
from hpc_sgs.solver.mesh import Mesh


class Flow(Protocol):
    @property
    def mesh(self) -> Mesh: ...

    push: Array  # a uniform force

    def constrain(self, frame: Frame) -> None:
        """Make unknowns that were just advanced stand for a solenoidal flow."""

    def velocity(self, frame: Frame) -> None:
        """Fill `frame.u` from the unknowns, and leave those as they are."""

    def begin_slope(self, frame: Frame, stress: Array | None, slope: Vector) -> None:
        """Start from advection, the forcing and a closure's stress."""

    def add_particle_force(self, frame: Frame, forces: Array, weight: float, slope: Vector) -> None:
        """Spread `weight` times the force on each particle."""

    def end_slope(self, frame: Frame, slope: Vector) -> None:
        """Add whatever is left, so that `slope` has the rate of the unknowns."""

    def mean_squares(self, frame: Frame) -> tuple[float, float]:
        """Over the box: k_u, and the mean square of the vorticity."""

    def count_faster(self, frame: Frame, rate: float) -> int:
        """How many of the block's cells have a sum of |u[c]| / spacing[c] above `rate`."""


class BoxFlow(Flow, Protocol):
    """A flow on the whole box. Its adjoints are called in this order."""

    def load(self, u: Array, frame: Frame) -> None:
        """Set the unknowns to the solenoidal part of `u`."""

    def stored(self, flow: Array) -> tuple[str, Array]:
        """The unknowns as a checkpoint has them, without a copy, and their name there."""

    def slope_adjoint(self, frame: Frame, slope_bar: Vector, bar: Frame) -> None:
        """Add the parts of advection and of the forcing to `bar.u`."""

    def particle_force_adjoint(
        self,
        frame: Frame,
        forces: Array,
        weight: float,
        slope_bar: Vector,
        forces_bar: Array,
        bar: Frame,
    ) -> None: ...

    def stress_adjoint(self, frame: Frame, slope_bar: Vector, stress_bar: Array) -> None: ...

    def velocity_adjoint(self, slope_bar: Vector, bar: Frame) -> None:
        """Move `bar.u` to the unknowns, with the damping's part of `slope_bar`."""
