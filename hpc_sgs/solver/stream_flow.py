"""A plane flow, advanced as a stream function and a mean.

That is the same as projecting at every stage, and takes two transforms where projecting takes four.
"""

import numpy as np
from numpy.typing import DTypeLike

from hpc_sgs.geometry import kinetic_energy, vorticity
from hpc_sgs.kernels.padding import interior, padded_zeros
from hpc_sgs.kernels.plane import coupling, stencils
from hpc_sgs.physics import Array, Physics
from hpc_sgs.solver.drivings.driving import drivings_of
from hpc_sgs.solver.frame import Frame, Vector
from hpc_sgs.solver.stream_mesh import PeriodicMesh, StreamMesh


class StreamFlow:
    """A `Flow` on any block of the box."""

    def __init__(
        self, physics: Physics, mesh: StreamMesh, forcing_curl: Array, dtype: DTypeLike
    ) -> None:
        self.mesh, self._spacing, self._cells = mesh, physics.spacing, physics.cells
        self._forcing_curl = np.ascontiguousarray(forcing_curl, dtype)
        self.push, self._spread, self._drag = np.zeros(2), (0.0, 0.0), physics.bottom_drag
        self._drivings = drivings_of(physics, mesh, dtype)
        self._scalar = padded_zeros(mesh.shape, dtype)
        self._flux = padded_zeros(mesh.shape, dtype, 2)

    def constrain(self, frame: Frame) -> None:
        """Any stream function will do."""

    def velocity(self, frame: Frame) -> None:
        self.mesh.stream(frame.flow, self._scalar)
        stencils.velocity(self._scalar, frame.mean, self._spacing, frame.u)

    def begin_slope(self, frame: Frame, stress: Array | None, slope: Vector) -> None:
        stencils.advective_flux(frame.u, self._flux)
        if stress is not None:
            stencils.add_stress(stress, self._flux)
            for part in self._flux:
                self.mesh.fill(part)
        stencils.flux_curl(self._flux, self._forcing_curl, self._spacing, self._scalar)
        self._spread = 0.0, 0.0
        self._driven = [each.add_curl(frame.u, self._scalar) for each in self._drivings]

    def add_particle_force(self, frame: Frame, forces: Array, weight: float, slope: Vector) -> None:
        where = forces, frame.cells, frame.fractions
        mine = coupling.spread_curl(*where, weight, self._spacing, self._scalar)
        self._spread = self.mesh.total(mine)
        self.mesh.fold(self._scalar)

    def end_slope(self, frame: Frame, slope: Vector) -> None:
        for c in range(2):
            slope.mean[c] = self.push[c] + self._spread[c] / self._cells
        for mean in self._driven:
            slope.mean += mean
        if self._drag:
            slope.mean -= self._drag * frame.mean
        self.mesh.flow_slope(self._scalar, frame.flow, slope.flow)

    def mean_squares(self, frame: Frame) -> tuple[float, float]:
        curl = interior(
            vorticity(frame.u, np.multiply(frame.u.shape[1:], self._spacing).tolist()), 2
        )
        sums = np.square(frame.view.u).sum(dtype=float) / 2, np.square(curl).sum(dtype=float)
        energy, enstrophy = self.mesh.total(sums)
        return energy / self._cells, enstrophy / self._cells

    def count_faster(self, frame: Frame, rate: float) -> int:
        return stencils.count_faster(frame.u, rate * self._spacing)


class BoxStreamFlow(StreamFlow):
    """A `BoxFlow`."""

    mesh: PeriodicMesh

    def __init__(self, physics: Physics, forcing: Array | None, dtype: DTypeLike) -> None:
        self._length, mesh = physics.length, PeriodicMesh(physics, dtype)
        forcing = np.zeros((2, *physics.shape)) if forcing is None else forcing.astype(float)
        super().__init__(physics, mesh, vorticity(forcing, physics.length), dtype)
        self.push = forcing.mean((1, 2))
        self._force_bar = padded_zeros(mesh.shape, dtype, 2)

    def load(self, u: Array, frame: Frame) -> None:
        u = np.asarray(u, float)
        interior(self._scalar, 2)[...] = vorticity(u, self._length)
        self.mesh.flow_from_curl(self._scalar, frame.flow)
        frame.mean[...] = u.mean((1, 2))

    def stored(self, flow: Array) -> tuple[str, Array]:
        return "stream_modes", flow.reshape(self.mesh.shape[0], -1, 2)

    def mean_squares(self, frame: Frame) -> tuple[float, float]:
        curl = vorticity(frame.view.u, self._length)
        return float(kinetic_energy(frame.view.u, 2)), float(np.square(curl).mean(dtype=float))

    def _force_cotangent(self, slope_bar: Vector) -> Array:
        mean_bar = slope_bar.mean / self._cells
        stencils.velocity(self._scalar, mean_bar, self._spacing, self._force_bar)
        return self._force_bar

    def slope_adjoint(self, frame: Frame, slope_bar: Vector, bar: Frame) -> None:
        self.mesh.curl_cotangent(slope_bar.flow, self._scalar)
        stencils.flux_curl_adjoint(self._scalar, self._spacing, self._flux)
        stencils.advective_flux_adjoint(frame.u, self._flux, bar.u)
        for driving in self._drivings:
            driving.adjoint(frame.u, self._force_cotangent(slope_bar), bar.u)

    def particle_force_adjoint(
        self,
        frame: Frame,
        forces: Array,
        weight: float,
        slope_bar: Vector,
        forces_bar: Array,
        bar: Frame,
    ) -> None:
        force_bar = self._force_cotangent(slope_bar)
        where = forces, frame.cells, frame.fractions
        coupling.spread_adjoint(*where, weight, self._spacing, force_bar, forces_bar, bar.x)

    def stress_adjoint(self, frame: Frame, slope_bar: Vector, stress_bar: Array) -> None:
        stencils.add_stress_adjoint(self._flux, stress_bar)

    def velocity_adjoint(self, slope_bar: Vector, bar: Frame) -> None:
        stencils.velocity_adjoint(bar.u, self._spacing, self._scalar, bar.mean)
        self.mesh.flow_cotangent(self._scalar, slope_bar.flow, bar.flow)
        bar.u.fill(0)
        if self._drag:
            bar.mean -= self._drag * slope_bar.mean
