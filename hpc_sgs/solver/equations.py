"""The right-hand side of the flow and particle equations, and its adjoint.

A solenoidal field is the curl of a stream function plus a mean. Advancing those two is the same
as projecting at every stage, and takes two transforms where the projection takes four.
"""

import numpy as np
from numpy.typing import DTypeLike

from hpc_sgs.closures.interface import BoundClosure
from hpc_sgs.errors import InputError
from hpc_sgs.kernels import particles, stencils
from hpc_sgs.kernels.halo import interior
from hpc_sgs.physics import Array, Physics, State, checked, checked_state
from hpc_sgs.solver.frame import Frame, Vector
from hpc_sgs.solver.mesh import Mesh, PeriodicMesh, padded_zeros


class Equations:
    """The equations without a closure on any block of the box. `n_particles` counts all blocks."""

    def __init__(
        self,
        physics: Physics,
        mesh: Mesh,
        forcing_curl: Array,
        forcing_mean: Array,
        n_particles: int,
        dtype: DTypeLike,
    ) -> None:
        self.physics, self.mesh, self.n_particles = physics, mesh, n_particles
        self.dtype = np.dtype(dtype)
        self.closure = BoundClosure()
        self._forcing_curl = np.ascontiguousarray(forcing_curl, dtype)
        self._forcing_mean = float(forcing_mean[0]), float(forcing_mean[1])
        self._spacing, self._drag_rate = physics.spacing, 1 / physics.tau_p
        self._coupling = -physics.mass_loading * physics.n**2 / n_particles if n_particles else 0.0
        self._scalar = padded_zeros(mesh.shape, dtype)
        self._flux = padded_zeros(mesh.shape, dtype, 2)

    def derive(self, frame: Frame) -> None:
        """Find the velocity field and the particles' cells from the unknowns."""
        mesh, spacing = self.mesh, self._spacing
        mesh.stream(frame.flow, self._scalar)
        stencils.velocity(self._scalar, frame.mean, spacing, frame.u)
        particles.locate(
            frame.x, spacing, self.physics.n, mesh.origin, mesh.shape, frame.cells, frame.fractions
        )

    def _add_closure_stress(self, frame: Frame) -> None:
        pass

    def tendency(self, frame: Frame, slope: Vector) -> None:
        """Fill `slope` from a derived frame."""
        curl, spacing, a = self._scalar, self._spacing, frame.acceleration
        stencils.advective_flux(frame.u, self._flux)
        self._add_closure_stress(frame)
        stencils.flux_curl(self._flux, self._forcing_curl, spacing, curl)
        if self.n_particles:
            particles.drag(frame.u, frame.cells, frame.fractions, frame.v, self._drag_rate, a)
            self.closure.add_acceleration(frame, a, slope.carried)
            particles.motion(a, frame.v, slope.v, slope.x)
        push = 0.0, 0.0
        if self._coupling:
            push = self.mesh.total(
                particles.spread_curl(
                    a, frame.cells, frame.fractions, self._coupling, spacing, curl
                )
            )
            self.mesh.fold(curl)
        for c in range(2):
            slope.mean[c] = self._forcing_mean[c] + push[c] / self.physics.n**2
        self.mesh.flow_slope(curl, frame.flow, slope.flow)


class BoxEquations(Equations):
    """The equations on the whole box, where they can have a closure and an adjoint."""

    mesh: PeriodicMesh

    def __init__(
        self, physics: Physics, forcing: Array | None, n_particles: int, dtype: DTypeLike
    ) -> None:
        if np.dtype(dtype) not in (np.float32, np.float64):
            raise InputError(f"the precision must be float32 or float64, not {np.dtype(dtype)}")
        shape = (2, physics.n, physics.n)
        forcing = checked("the forcing", np.zeros(shape) if forcing is None else forcing, shape)
        forcing = forcing.astype(float)
        curl, mean = vorticity(forcing, physics.length), forcing.mean((1, 2))
        super().__init__(physics, PeriodicMesh(physics, dtype), curl, mean, n_particles, dtype)
        self._flux_parts = tuple(self._flux)
        self._force_bar = padded_zeros(self.mesh.shape, dtype, 2)
        self._acceleration_bar = np.zeros((2, n_particles), dtype)

    def vector(self) -> Vector:
        return Vector(self.mesh, self.n_particles, self.closure.carried_rows, self.dtype)

    def frame(self, memo: Array) -> Frame:
        return Frame(self.mesh, self.n_particles, self.closure.carried_rows, self.dtype, memo)

    def load(self, state: State, frame: Frame) -> None:
        """Set a frame to the solenoidal part of a state, with nothing carried."""
        length = self.physics.length
        u, v, x = (
            np.asarray(part, float)
            for part in checked_state(state, self.physics.n, self.n_particles)
        )
        interior(self._scalar)[...] = vorticity(u, length)
        self.mesh.flow_from_curl(self._scalar, frame.flow)
        frame.mean[...] = u.mean((1, 2))
        frame.v[...], frame.x[...] = v.T, x.T % length
        frame.carried[...] = 0
        particles.wrap(frame.x, length)
        self.derive(frame)

    def _add_closure_stress(self, frame: Frame) -> None:
        if self.closure.has_stress:
            self.closure.add_stress(frame, self._flux)
            for part in self._flux_parts:
                self.mesh.fill(part)

    def tendency_adjoint(self, frame: Frame, slope_bar: Vector, bar: Frame) -> None:
        """The adjoint of `derive` and `tendency`.

        On entry `bar` holds any further cotangent of u and of the particles' variables. On return
        its flat vector is the whole cotangent of the frame's unknowns.
        """
        scalar, spacing, flux_bar = self._scalar, self._spacing, self._flux
        self.mesh.curl_cotangent(slope_bar.flow, scalar)
        stencils.flux_curl_adjoint(scalar, spacing, flux_bar)
        stencils.advective_flux_adjoint(frame.u, flux_bar, bar.u)
        if self.n_particles:
            where, a_bar = (frame.cells, frame.fractions), self._acceleration_bar
            particles.motion_adjoint(slope_bar.v, slope_bar.x, a_bar, bar.v)
            if self._coupling:
                force_bar = self._force_bar
                stencils.velocity(scalar, slope_bar.mean / self.physics.n**2, spacing, force_bar)
                particles.spread_adjoint(
                    frame.acceleration, *where, self._coupling, spacing, force_bar, a_bar, bar.x
                )
            self.closure.add_acceleration_adjoint(frame, a_bar, slope_bar.carried, bar)
            particles.drag_adjoint(
                frame.u, *where, self._drag_rate, spacing, a_bar, bar.u, bar.v, bar.x
            )
        self.closure.add_stress_adjoint(frame, flux_bar, bar)
        self.derive_adjoint(slope_bar, bar)

    def derive_adjoint(self, slope_bar: Vector, bar: Frame) -> None:
        """Move `bar.u` to the flow's unknowns, with the damping's part of `slope_bar`."""
        stencils.velocity_adjoint(bar.u, self._spacing, self._scalar, bar.mean)
        self.mesh.flow_cotangent(self._scalar, slope_bar.flow, bar.flow)
        bar.u.fill(0)


def vorticity(u: Array, length: float) -> Array:
    """The curl of a periodic staggered field, at the mesh's corners."""
    return (u[1] - np.roll(u[1], 1, 0) - u[0] + np.roll(u[0], 1, 1)) * (u.shape[1] / length)
