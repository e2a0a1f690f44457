"""A plane flow, advanced as a stream function and a mean.

That is the same as projecting at every stage, and takes two transforms where projecting takes four.
"""

import numpy as np
from numpy.typing import DTypeLike

from hpc_sgs.geometry import vorticity
from hpc_sgs.kernels import particles, stencils
from hpc_sgs.kernels.halo import interior
from hpc_sgs.physics import Array, Physics, checked
from hpc_sgs.solver.frame import Frame, Vector
from hpc_sgs.solver.mesh import Mesh, PeriodicMesh, padded_zeros


class StreamFlow:
    """A `Flow` on any block of the box."""

    def __init__(self, physics: Physics, mesh: Mesh, forcing_curl: Array, dtype: DTypeLike) -> None:
        self.mesh, self._spacing, self._cells = mesh, physics.spacing, physics.n**2
        self._forcing_curl = np.ascontiguousarray(forcing_curl, dtype)
        self._forcing_mean = self._push = 0.0, 0.0
        self._scalar = padded_zeros(mesh.shape, dtype)
        self._flux = padded_zeros(mesh.shape, dtype, 2)

    def velocity(self, frame: Frame) -> None:
        self.mesh.stream(frame.flow, self._scalar)
        stencils.velocity(self._scalar, frame.mean, self._spacing, frame.u)

    def begin_slope(self, frame: Frame, stress: Array | None) -> None:
        stencils.advective_flux(frame.u, self._flux)
        if stress is not None:
            stencils.add_stress(stress, self._flux)
            for part in self._flux:
                self.mesh.fill(part)
        stencils.flux_curl(self._flux, self._forcing_curl, self._spacing, self._scalar)
        self._push = 0.0, 0.0

    def add_particle_force(self, frame: Frame, weight: float) -> None:
        where = frame.acceleration, frame.cells, frame.fractions
        mine = particles.spread_curl(*where, weight, self._spacing, self._scalar)
        self._push = self.mesh.total(mine)
        self.mesh.fold(self._scalar)

    def end_slope(self, frame: Frame, slope: Vector) -> None:
        for c in range(2):
            slope.mean[c] = self._forcing_mean[c] + self._push[c] / self._cells
        self.mesh.flow_slope(self._scalar, frame.flow, slope.flow)


class BoxStreamFlow(StreamFlow):
    """A `BoxFlow`."""

    mesh: PeriodicMesh

    def __init__(self, physics: Physics, forcing: Array | None, dtype: DTypeLike) -> None:
        self._length, shape = physics.length, (2, physics.n, physics.n)
        forcing = checked("the forcing", np.zeros(shape) if forcing is None else forcing, shape)
        forcing = forcing.astype(float)
        mesh = PeriodicMesh(physics, dtype)
        super().__init__(physics, mesh, vorticity(forcing, physics.length), dtype)
        self._forcing_mean = tuple(forcing.mean((1, 2)).tolist())
        self._force_bar = padded_zeros(mesh.shape, dtype, 2)

    def load(self, u: Array, frame: Frame) -> None:
        interior(self._scalar)[...] = vorticity(u, self._length)
        self.mesh.flow_from_curl(self._scalar, frame.flow)
        frame.mean[...] = u.mean((1, 2))

    def slope_adjoint(self, frame: Frame, slope_bar: Vector, bar: Frame) -> None:
        self.mesh.curl_cotangent(slope_bar.flow, self._scalar)
        stencils.flux_curl_adjoint(self._scalar, self._spacing, self._flux)
        stencils.advective_flux_adjoint(frame.u, self._flux, bar.u)

    def particle_force_adjoint(
        self, frame: Frame, weight: float, slope_bar: Vector, a_bar: Array, bar: Frame
    ) -> None:
        force_bar, where = self._force_bar, (frame.acceleration, frame.cells, frame.fractions)
        stencils.velocity(self._scalar, slope_bar.mean / self._cells, self._spacing, force_bar)
        particles.spread_adjoint(*where, weight, self._spacing, force_bar, a_bar, bar.x)

    def stress_adjoint(self, stress_bar: Array) -> None:
        stencils.add_stress_adjoint(self._flux, stress_bar)

    def velocity_adjoint(self, slope_bar: Vector, bar: Frame) -> None:
        stencils.velocity_adjoint(bar.u, self._spacing, self._scalar, bar.mean)
        self.mesh.flow_cotangent(self._scalar, slope_bar.flow, bar.flow)
        bar.u.fill(0)
