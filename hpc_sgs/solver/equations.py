"""The right-hand side of the flow and particle equations, and its adjoint."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from hpc_sgs.closures.interface import BoundClosure
from hpc_sgs.errors import InputError
from hpc_sgs.kernels import particles
from hpc_sgs.kernels.coupling import COUPLINGS
from hpc_sgs.kernels.padding import GHOSTS
from hpc_sgs.particles.boundary import Wrapping
from hpc_sgs.particles.cloud import Cloud
from hpc_sgs.particles.drag.law import drag_law
from hpc_sgs.physics import Array, Physics, Species, State, checked, checked_state
from hpc_sgs.solver.flow import BoxFlow, Flow
from hpc_sgs.solver.frame import Frame, Vector
from hpc_sgs.solver.projected_flow import BoxProjectedFlow
from hpc_sgs.solver.stream_flow import BoxStreamFlow

_BOX_FLOWS: dict[int, Any] = {2: BoxStreamFlow, 3: BoxProjectedFlow}


class Equations:
    """The equations on any block of the box. `n_particles` counts all blocks.

    They are of the physics' one species, or else in equal numbers of each of `species`.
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
        self.dtype, self.closure, self._grid = np.dtype(dtype), BoundClosure(), physics.grid
        species = species or physics.all_species
        self.cloud = cloud = Cloud(species, n_particles // len(species), dtype)
        self._drag, self.boundary = drag_law(physics, cloud), Wrapping(physics.grid)
        self._kernels, self._ghost = COUPLINGS[physics.dimensions], GHOSTS[physics.dimensions]
        self._coupling = -cloud.mass_loading * physics.cells / n_particles if n_particles else 0.0
        self._gravity = np.array(physics.gravity, dtype)[:, None]
        if physics.gravity and n_particles:
            # The mean pressure gradient carries the particles' weight.
            flow.push = flow.push - cloud.mass_loading * np.array(physics.gravity)

    def locate(self, frame: Frame) -> None:
        block = self._grid.shape, self.mesh.origin, self.mesh.shape, self._ghost
        particles.locate(frame.x, self._grid.spacings, *block, frame.cells, frame.fractions)

    def slip(self, frame: Frame, out: Array | None = None) -> Array:
        """B u - v."""
        out = np.empty_like(frame.v) if out is None else out
        self._kernels.slip(frame.u, frame.cells, frame.fractions, frame.v, out)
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
        self.locate(frame)

    def tendency(self, frame: Frame, slope: Vector) -> None:
        """Fill `slope` from a derived frame."""
        self.flow.begin_slope(frame, self.closure.stress(frame), slope)
        if self.n_particles:
            self._drag.accelerate(a := self.slip(frame, frame.acceleration))
            self.closure.add_acceleration(frame, a, slope.carried)
            particles.motion(a, frame.v, slope.v, slope.x)
            if self._gravity.size:
                slope.v += self._gravity
            if self.physics.tracers:
                slope.x += self.physics.tau_p * a
        if self._coupling:
            self.flow.add_particle_force(frame, self._forces(frame), self._coupling, slope)
        self.flow.end_slope(frame, slope)


class BoxEquations(Equations):
    """The equations on the whole box, where they can have a closure and an adjoint."""

    flow: BoxFlow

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
        super().__init__(
            physics, _BOX_FLOWS[d](physics, forcing, dtype), n_particles, dtype, species
        )
        self.cloud.hold(self.cloud.in_blocks())
        self._acceleration_bar, self._slip_bar = np.zeros((2, d, n_particles), dtype)

    def vector(self) -> Vector:
        return Vector(self.mesh, self.n_particles, self.closure.carried_rows, self.dtype)

    def frame(self, memo: Array | None = None) -> Frame:
        return Frame(self.mesh, self.n_particles, self.closure.carried_rows, self.dtype, memo)

    def load(self, state: State, frame: Frame) -> None:
        """Set a frame to the solenoidal part of a state, with nothing carried."""
        state = checked_state(state, self.physics.shape, self.n_particles)
        u, v, x = (np.asarray(part, float) for part in state)
        self.flow.load(u, frame)
        frame.v[...], frame.carried[...] = v.T, 0
        self.boundary.place(x.T, frame.x)
        self.derive(frame)

    def _reaction_adjoint(self, frame: Frame, slope_bar: Vector, a_bar: Array, bar: Frame) -> None:
        mass, given = self.cloud.mass, (frame, self._forces(frame), self._coupling, slope_bar)
        forces_bar = np.zeros_like(a_bar) if mass.ndim else a_bar
        self.flow.particle_force_adjoint(*given, forces_bar, bar)
        if mass.ndim:
            a_bar += mass * forces_bar

    def tendency_adjoint(self, frame: Frame, slope_bar: Vector, bar: Frame) -> None:
        """The adjoint of `derive` and `tendency`.

        On entry `bar` holds any further cotangent of u and of the particles' variables. On return
        its flat vector is the whole cotangent of the frame's unknowns.
        """
        flow, closure = self.flow, self.closure
        flow.slope_adjoint(frame, slope_bar, bar)
        if self.n_particles:
            where, a_bar = (frame.u, frame.cells, frame.fractions), self._acceleration_bar
            particles.motion_adjoint(slope_bar.v, slope_bar.x, a_bar, bar.v)
            if self.physics.tracers:
                a_bar += self.physics.tau_p * slope_bar.x
            if self._coupling:
                self._reaction_adjoint(frame, slope_bar, a_bar, bar)
            slip_bar = self._slip_bar if closure.slip_bar is None else closure.slip_bar
            self._drag.adjoint(lambda: self.slip(frame), a_bar, slip_bar)
            closure.add_acceleration_adjoint(frame, a_bar, slope_bar.carried, bar)
            if closure.slip_bar is None:
                spacings = self._grid.spacings
                self._kernels.slip_adjoint(*where, spacings, slip_bar, bar.u, bar.v, bar.x)
        if closure.stress_bar is not None:
            flow.stress_adjoint(slope_bar, closure.stress_bar)
        closure.stress_adjoint(frame, bar)
        flow.velocity_adjoint(slope_bar, bar)
