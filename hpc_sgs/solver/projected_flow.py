"""A 3D flow, advanced as its padded velocity.

Each stage's state is projected, and not its slope, so round-off never adds up to a divergence. A
cotangent of the unknowns is divided by its nodes' volumes. Projection and viscosity are then their
own adjoints, and it has its ghost cells filled like a velocity.
"""

import functools
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from hpc_sgs.kernels.dense import aligned_zeros
from hpc_sgs.kernels.padding import block_layout, interior, padded_shape
from hpc_sgs.kernels.space import stencils
from hpc_sgs.kernels.taps import Taps
from hpc_sgs.particles.interpolation import interpolation_of
from hpc_sgs.physics import Array, Physics
from hpc_sgs.solver.closure_terms import CURL, DIVERGENCE, Differences
from hpc_sgs.solver.drivings.driving import drivings_of
from hpc_sgs.solver.drivings.flow_rate import FlowRate
from hpc_sgs.solver.drivings.steady import SteadyForce
from hpc_sgs.solver.frame import Frame, Vector
from hpc_sgs.solver.ghosts import Slab
from hpc_sgs.solver.planes import node_volumes, stencil_factors
from hpc_sgs.solver.projection import Projection


class ProjectedFlow:
    """A `Flow` on any slab of a box or a channel."""

    def __init__(self, physics: Physics, mesh: Slab, dtype: DTypeLike) -> None:
        self.mesh, self._physics, self._grid, self._dtype = (
            mesh,
            physics,
            physics.grid,
            np.dtype(dtype),
        )
        self.push = np.array([physics.pressure_gradient, 0.0, 0.0])
        self._block, self._shape = (
            block_layout(mesh.shape, mesh.order),
            (3, *padded_shape(mesh.shape)),
        )
        self._project = Projection(mesh, self._grid, dtype)
        self._stencil = self._stencil_of(physics.viscosity, physics.bottom_drag)
        self._volumes = node_volumes(self._grid, mesh)
        self._interpolation = interpolation_of(physics, mesh, dtype)
        self._drivings = drivings_of(physics, mesh, dtype)
        self._flow_rate = None if physics.bulk_velocity is None else FlowRate(physics, mesh, dtype)

    def _stencil_of(self, viscosity: float, drag: float) -> tuple[Any, Array, Array, Any]:
        factors = stencil_factors(self._grid, self.mesh, viscosity, drag, self._dtype)
        return self.mesh.order, self._block.rows, *factors

    def _field(self, vector: Vector) -> Array:
        return vector.flow.reshape(self._shape)

    @functools.cached_property
    def _hyperviscous(self) -> tuple[Taps, Array, Taps]:
        block, weights = self._block, np.square(self._grid.aspect)

        def laplacian(factor: float) -> Taps:
            around = zip(block.steps, weights, strict=True)
            taps = {0: -2 * weights.sum()} | {s * step: w for step, w in around for s in (-1, 1)}
            places = range(0, 3 * block.size, block.size)
            outputs = [(at, {at + k: factor * w for k, w in taps.items()}) for at in places]
            return Taps(outputs, block.rows, block.rows, block.row_length)

        scratch = np.zeros(self._shape, self._dtype)
        factor = -self._physics.hyperviscosity / self._grid.spacings[0] ** 4
        return laplacian(1), scratch, laplacian(factor)

    def _add_hyperviscosity(self, u: Array, out: Array) -> None:
        """It is its own adjoint."""
        if self._physics.hyperviscosity:
            first, scratch, second = self._hyperviscous
            first.fill(u, scratch)
            self.mesh.fill(scratch)
            second.add(scratch, out)

    def constrain(self, frame: Frame) -> None:
        self._project(frame.u)
        if self._flow_rate:
            self._flow_rate.hold(frame.u, self._physics.bulk_velocity or 0.0)

    def velocity(self, frame: Frame) -> None:
        self.mesh.fill(frame.u)

    def begin_slope(self, frame: Frame, stress: Array | None, slope: Vector) -> None:
        out, push = self._field(slope), self.push.astype(self._dtype)
        along: Any = tuple(push[d] for d in self.mesh.order)
        stencils.momentum(frame.u, *self._stencil, along, out)
        self._add_hyperviscosity(frame.u, out)
        for driving in self._drivings:
            driving.add(frame.u, out)

    def add_particle_force(self, frame: Frame, forces: Array, weight: float, slope: Vector) -> None:
        out = self._field(slope)
        self._interpolation.spread(forces, frame, weight, out)
        self.mesh.fold(out)

    def end_slope(self, frame: Frame, slope: Vector) -> None:
        slope.mean[...] = 0  # the velocity has the mean in it

    @functools.cached_property
    def _unit_stencil(self) -> Any:
        return self._stencil_of(self._grid.spacing**2, 0.0)

    def mean_squares(self, frame: Frame) -> tuple[float, float]:
        # With no divergence, the vorticity has the mean square of the gradient.
        sums = aligned_zeros((2, 3, *self.mesh.shape[::2]), self._dtype)
        stencils.square_sums(frame.u, *self._unit_stencil, *sums)
        own = (sums.sum(3, dtype=float) * self._volumes[list(self.mesh.order)]).sum((1, 2))
        squares, roughness = self.mesh.total(own) / self._physics.cells
        return float(squares / 2), max(float(roughness / self._grid.spacing**2), 0.0)

    def count_faster(self, frame: Frame, rate: float) -> int:
        order, _, planes, factors = self._stencil
        return stencils.count_faster(frame.u, order, planes, factors, rate)


class BoxProjectedFlow(ProjectedFlow):
    """A `BoxFlow`, on the whole box or together with the other slabs."""

    def __init__(
        self, physics: Physics, forcing: Array | None, dtype: DTypeLike, slab: Slab | None = None
    ) -> None:
        super().__init__(physics, slab or Slab(physics.grid), dtype)
        if forcing is not None and forcing.any():
            self._drivings.append(SteadyForce(physics, self.mesh, dtype, forcing[self.mesh.region]))
        self._per_volume = (1 / self._volumes[..., None, None]).astype(dtype)

    @functools.cached_property
    def _divergence(self) -> Differences:
        return Differences(DIVERGENCE, self._grid, self.mesh, self._dtype, by_volume=True)

    @functools.cached_property
    def _curl(self) -> Differences:
        return Differences(CURL, self._grid, self.mesh, self._dtype, by_volume=False)

    def begin_slope(self, frame: Frame, stress: Array | None, slope: Vector) -> None:
        super().begin_slope(frame, stress, slope)
        if stress is not None:
            if not frame.repeats_closure:
                self._divergence.take(stress)
            self._divergence.add(slope.flow)

    def add_curl(self, frame: Frame, potential: Array) -> Array:
        """The velocity plus the curl of a potential, which the frame keeps."""
        if not frame.repeats_closure:
            self._curl.take(potential)
        if frame.with_curl is None:
            frame.with_curl = self.new_field()
        frame.with_curl[...] = frame.u
        self._curl.add(frame.with_curl)
        self.mesh.fill(frame.with_curl)
        return frame.with_curl

    def add_curl_adjoint(
        self, frame: Frame, seen_bar: Array, potential_bar: Array, bar: Frame
    ) -> None:
        """It clears `seen_bar`."""
        self.mesh.fold(seen_bar)
        bar.u += seen_bar
        self.mesh.wrap(seen_bar)
        self._curl.adjoint(seen_bar, potential_bar, frame.adds_closure_bar)
        seen_bar[...] = 0

    def new_field(self) -> Array:
        return aligned_zeros(self._shape, self._dtype)

    def load(self, u: Array, frame: Frame) -> None:
        frame.view.u[...] = u[self.mesh.region]
        self.constrain(frame)

    def stored(self, flow: Array) -> tuple[str, Array]:
        return "velocity", self._block.inside(flow.reshape(self._shape))

    def slope_adjoint(self, frame: Frame, slope_bar: Vector, bar: Frame) -> None:
        force_bar = self._field(slope_bar)
        stencils.momentum_adjoint(frame.u, *self._stencil, force_bar, bar.u)
        self._add_hyperviscosity(force_bar, bar.u)
        for driving in self._drivings:
            driving.adjoint(frame.u, force_bar, bar.u)

    def particle_force_adjoint(
        self,
        frame: Frame,
        forces: Array,
        weight: float,
        slope_bar: Vector,
        forces_bar: Array,
        bar: Frame,
    ) -> None:
        force_bar = self._field(slope_bar)
        self._interpolation.spread_adjoint(forces, frame, weight, force_bar, forces_bar, bar.x)

    def stress_adjoint(self, frame: Frame, slope_bar: Vector, stress_bar: Array) -> None:
        self._divergence.adjoint(slope_bar.flow, stress_bar, frame.adds_closure_bar)

    def velocity_adjoint(self, slope_bar: Vector, bar: Frame) -> None:
        self.mesh.fold(bar.u)
        if self._grid.stretch:
            interior(bar.u, 3)[...] *= self._per_volume
        self._project(bar.u)
        if self._flow_rate:
            self._flow_rate.hold(bar.u, 0.0)
        self.velocity(bar)
