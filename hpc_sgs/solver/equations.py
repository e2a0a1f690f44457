"""The right-hand side of the flow and particle equations, and its adjoint."""

import functools
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from hpc_sgs.closures.interface import BoundClosure
from hpc_sgs.errors import InputError
from hpc_sgs.particles.boundary import boundary_of
from hpc_sgs.particles.cloud import Cloud
from hpc_sgs.particles.drag.law import drag_law
from hpc_sgs.particles.integrators import integrator_of
from hpc_sgs.particles.interpolation import interpolation_of
from hpc_sgs.physics import Array, Physics, Species, State, Weights, checked, checked_state
from hpc_sgs.solver.flow import Flow
from hpc_sgs.solver.frame import Frame, Vector
from hpc_sgs.solver.projected_flow import BoxProjectedFlow
from hpc_sgs.solver.stability import cfl_number
from hpc_sgs.solver.stream_flow import BoxStreamFlow

_BOX_FLOWS: dict[int, Any] = {2: BoxStreamFlow, 3: BoxProjectedFlow}


class Equations:
    """The equations on any block of the box. `n_particles` counts all blocks.

    They are of the physics' species, or else in equal numbers of each of `species`.
    """

    def __init__(
        self,
        physics: Physics,
        flow: Flow,
        n_particles: int,
        dtype: DTypeLike,
        species: Sequence[Species] = (),
    ) -> None:
        self.physics, self.flow, self.mesh, self.n_particles = physics, flow, flow.mesh, n_particles
        self.dtype, self.closure = np.dtype(dtype), BoundClosure()
        physics.blocks(n_particles)
        species = species or physics.all_species
        self.cloud = cloud = Cloud(species, n_particles // len(species), dtype)
        self._drag, self.boundary = drag_law(physics, cloud), boundary_of(physics.grid, cloud)
        self.interpolation = interpolation_of(physics, flow.mesh, dtype)
        self._integrator, self.locate = integrator_of(physics, cloud), self.interpolation.locate
        self._coupling = -cloud.mass_loading * physics.cells / n_particles if n_particles else 0.0
        if physics.gravity and n_particles:
            # The mean pressure gradient carries the particles' weight.
            flow.push = flow.push - cloud.mass_loading * np.array(physics.gravity)

    def slip(self, frame: Frame, out: Array | None = None) -> Array:
        """B u - v, of the flow that the particles see."""
        out = np.empty_like(frame.v) if out is None else out
        self.interpolation.slip(frame.seen, frame, out)
        return out

    def _forces(self, frame: Frame) -> Array:
        """On each particle, divided by the mean mass."""
        return frame.acceleration * self.cloud.mass if self.cloud.mass.ndim else frame.acceleration

    def complete(self, frame: Frame) -> None:
        """`derive`, for unknowns that were just advanced."""
        self.flow.constrain(frame)
        self.derive(frame)

    def derive(self, frame: Frame) -> None:
        """Find the velocity field and the particles' cells from the unknowns."""
        self.flow.velocity(frame)
        if self.n_particles:
            self.locate(frame)

    def _see(self, frame: Frame) -> None:
        frame.seen = self.closure.seen_flow(frame)

    def tendency(self, frame: Frame, slope: Vector, number: int = 0, dt: float = 0.0) -> None:
        """Fill `slope` from a derived frame, which is stage `number` of a step of `dt`."""
        closure = self.closure
        frame.number, frame.is_held = number, closure.is_held
        self.flow.begin_slope(frame, closure.stress(frame), slope)
        if self.n_particles:
            self._see(frame)
            closure.add_slip(frame, a := self.slip(frame, frame.acceleration), slope.carried)
            self._drag.accelerate(a)
            closure.add_acceleration(frame, a, slope.carried)
            self._integrator.slopes(frame, dt or self.physics.dt, slope)
        if self._coupling:
            self._push_back(frame, self._forces(frame), slope)
        self.flow.end_slope(frame, slope)

    def _push_back(self, frame: Frame, forces: Array, slope: Vector) -> None:
        self.flow.add_particle_force(frame, forces, self._coupling, slope)


class BoxEquations(Equations):
    """The equations on the whole box, where they can have a closure and an adjoint."""

    flow: Any  # a `BoxFlow`, which in 3D can also add the curl of a closure's potential

    def __init__(
        self,
        physics: Physics,
        forcing: Array | None,
        n_particles: int,
        dtype: DTypeLike,
        species: Sequence[Species] = (),
    ) -> None:
        if np.dtype(dtype) not in (np.float32, np.float64):
            raise InputError(f"the precision must be float32 or float64, not {np.dtype(dtype)}")
        d = physics.dimensions
        if forcing is not None:
            forcing = checked("the forcing", forcing, (d, *physics.shape))
        super().__init__(physics, self._flow(physics, forcing, dtype), n_particles, dtype, species)
        self.held = self._held_particles()
        self.cloud.hold(self.cloud.in_blocks()[self.held])
        self._acceleration_bar, self._slip_bar = np.zeros((2, d, len(self.cloud.members)), dtype)

    def _flow(self, physics: Physics, forcing: Array | None, dtype: DTypeLike) -> Any:
        return _BOX_FLOWS[physics.dimensions](physics, forcing, dtype)

    def _held_particles(self) -> slice:
        return slice(None)

    def vector(self) -> Vector:
        return Vector(self.mesh, len(self.cloud.members), self.closure.carried_rows, self.dtype)

    def frame(self, memo: Array | None = None) -> Frame:
        return Frame(
            self.mesh, len(self.cloud.members), self.closure.carried_rows, self.dtype, memo
        )

    def load(self, state: State, frame: Frame) -> None:
        """Set a frame to the solenoidal part of a state, with nothing carried."""
        u, v, x = checked_state(state, self.physics.shape, self.n_particles)
        self.boundary.check(x.T)
        self.flow.load(u, frame)
        frame.v[...], frame.carried[...] = v[self.held].T, 0
        self.boundary.place(np.asarray(x[self.held].T, float), frame.x)
        self.derive(frame)

    def view(self, frame: Frame) -> State:
        """The whole state, which must not be changed."""
        return frame.view

    def whole_rows(self, rows: Array) -> Array:
        """A copy of some rows, with a column for every particle."""
        return rows.copy()

    def seed(self, add_to: Callable[[State], None], bar: Frame) -> None:
        """Let a function add to the cotangent of the whole state."""
        add_to(bar.view)

    def gradient(self) -> Weights:
        return self.closure.gradient()

    def cfl(self, frame: Frame) -> float:
        return cfl_number(self.physics, frame)

    def _see(self, frame: Frame) -> None:
        if self.closure.potential_bar is None:
            super()._see(frame)
        else:
            frame.seen = self.flow.add_curl(frame, self.closure.potential(frame))

    @functools.cached_property
    def _with_curl_bar(self) -> Array:
        return self.flow.new_field()

    def _seen_bar(self, frame: Frame, bar: Frame) -> Array:
        """Where the cotangent of `frame.seen` is to be added, before `_see_adjoint`."""
        return bar.u if self.closure.potential_bar is None else self._with_curl_bar

    def _see_adjoint(self, frame: Frame, bar: Frame) -> None:
        if (potential_bar := self.closure.potential_bar) is not None:
            self.flow.add_curl_adjoint(frame, self._with_curl_bar, potential_bar, bar)

    def _push_back_adjoint(
        self, frame: Frame, slope_bar: Vector, forces_bar: Array, bar: Frame
    ) -> None:
        given = frame, self._forces(frame), self._coupling, slope_bar
        self.flow.particle_force_adjoint(*given, forces_bar, bar)

    def _particles_adjoint(self, frame: Frame, slope_bar: Vector, bar: Frame) -> None:
        closure, a_bar, mass = self.closure, self._acceleration_bar, self.cloud.mass
        self._integrator.begin_adjoint(slope_bar, a_bar, bar)
        if self._coupling:
            forces_bar = np.zeros_like(a_bar) if mass.ndim else a_bar
            self._push_back_adjoint(frame, slope_bar, forces_bar, bar)
            if mass.ndim:
                a_bar += mass * forces_bar
        self._integrator.end_adjoint(frame, slope_bar, a_bar, bar)
        bar.seen = self._seen_bar(frame, bar)
        slip_bar = self._slip_bar if closure.slip_bar is None else closure.slip_bar
        self._drag.adjoint(lambda: self.slip(frame), a_bar, slip_bar)
        closure.add_acceleration_adjoint(frame, a_bar, slope_bar.carried, bar)
        if closure.slip_bar is None:
            self.interpolation.slip_adjoint(frame.seen, frame, slip_bar, bar.seen, bar)
        self._see_adjoint(frame, bar)

    def tendency_adjoint(self, frame: Frame, slope_bar: Vector, bar: Frame) -> None:
        """The adjoint of `derive` and `tendency`.

        On entry `bar` holds any further cotangent of u and of the particles' variables. On return
        its flat vector is the whole cotangent of the frame's unknowns.
        """
        flow, closure = self.flow, self.closure
        # Otherwise no weight that is trained acts on the flow, whose cotangent may be anything.
        needs_flow = closure.trains_flow or self._coupling
        if needs_flow:
            flow.slope_adjoint(frame, slope_bar, bar)
        if self.n_particles:
            self._particles_adjoint(frame, slope_bar, bar)
        if needs_flow and closure.stress_bar is not None:
            flow.stress_adjoint(frame, slope_bar, closure.stress_bar)
        if not frame.repeats_closure:
            closure.stress_adjoint(frame, bar)
        if needs_flow:
            flow.velocity_adjoint(slope_bar, bar)
