"""What the equations need of a flow, whichever unknowns it advances."""

from typing import Protocol

from hpc_sgs.physics import Array
from hpc_sgs.solver.frame import Frame, Vector
from hpc_sgs.solver.mesh import Mesh


class Flow(Protocol):
    @property
    def mesh(self) -> Mesh: ...

    def velocity(self, frame: Frame) -> None:
        """Fill `frame.u` from the unknowns."""

    def begin_slope(self, frame: Frame, stress: Array | None) -> None:
        """Start from advection, the forcing and a closure's stress."""

    def add_particle_force(self, frame: Frame, weight: float) -> None:
        """Spread `weight` times the particles' acceleration."""

    def end_slope(self, frame: Frame, slope: Vector) -> None:
        """Add the damping and the pressure, and give the rate of the unknowns."""


class BoxFlow(Flow, Protocol):
    """A flow on the whole box. Its adjoints are called in this order."""

    def load(self, u: Array, frame: Frame) -> None:
        """Set the unknowns to the solenoidal part of `u`."""

    def slope_adjoint(self, frame: Frame, slope_bar: Vector, bar: Frame) -> None:
        """Add advection's part to `bar.u`."""

    def particle_force_adjoint(
        self, frame: Frame, weight: float, slope_bar: Vector, a_bar: Array, bar: Frame
    ) -> None: ...

    def stress_adjoint(self, stress_bar: Array) -> None: ...

    def velocity_adjoint(self, slope_bar: Vector, bar: Frame) -> None:
        """Move `bar.u` to the unknowns, with the damping's part of `slope_bar`."""
