"""A DNS whose mesh and particles are shared by several ranks."""

import numpy as np
from numpy.typing import DTypeLike

from hpc_sgs.errors import BlowUpError
from hpc_sgs.kernels import particles
from hpc_sgs.kernels.halo import GHOST, interior
from hpc_sgs.parallel.pieces import Piece
from hpc_sgs.parallel.slab_mesh import SlabMesh
from hpc_sgs.physics import Array, Physics, State
from hpc_sgs.solver import rk4
from hpc_sgs.solver.equations import Equations, vorticity
from hpc_sgs.solver.filtering import BoxFilter, box_mean, momentum_flux, project, velocity_at
from hpc_sgs.solver.frame import Frame, Vector
from hpc_sgs.solver.stability import RUNAWAY_CFL, blow_up, cfl_number, pieces_for_gusts

_STEPS_BETWEEN_CHECKS = 4
# How far, in cells, a particle can be before and past a slab's rows and still be interpolated.
_BEFORE, _PAST = GHOST - 0.5, GHOST - 2.0
# Ownership is shifted so that a particle has the same room on both sides.
_SHIFT, _ROOM = (_BEFORE - _PAST) / 2, (_BEFORE + _PAST) / 2
# The columns of a particle's record, after its velocity and position.
_X, _NUMBER = 2, 4


class _SlabEquations(Equations):
    """Notices a particle that outruns the ghost cells, which the kernels would quietly clamp."""

    outrun = False

    def tendency(self, frame: Frame, slope: Vector) -> None:
        first, height = self.mesh.origin[0], self.mesh.shape[0]
        if frame.x.size and height < self.physics.n:
            low, high = np.array([frame.x[0].min(), frame.x[0].max()]) / self.physics.spacing
            self.outrun |= not first - _BEFORE < low <= high < first + height + _PAST
        super().tendency(frame, slope)


class DecomposedSimulation:
    """Like `Simulation` with no closure, but every method is collective over the mesh's ranks.

    `forcing_curl` has this rank's rows. The state is set by `restore`.
    """

    def __init__(
        self,
        physics: Physics,
        mesh: SlabMesh,
        forcing_curl: Array,
        n_particles: int,
        dtype: DTypeLike = np.float64,
    ) -> None:
        self.physics, self.mesh, self._world = physics, mesh, mesh.slabs.world
        self._equations = _SlabEquations(
            physics, mesh, forcing_curl, np.zeros(2), n_particles, dtype
        )
        frames = [Frame(mesh, n_particles, 0, dtype, np.zeros(0)) for _ in range(2)]
        work = [Vector(mesh, n_particles, 0, dtype) for _ in range(2)]
        self._stepper = rk4.Stepper(self._equations, frames, work)
        # Each vector has room for all the particles, and uses the front of it.
        self._rooms = [(vector, vector.flat) for vector in (*frames, *work)]
        self._edges = (
            np.array([rows.stop - _SHIFT for rows in mesh.slabs.all_rows]) * physics.spacing
        )
        self._records = np.zeros((0, _NUMBER + 1))
        self.steps, self.cfl = 0, 0.0

    @property
    def _now(self) -> Frame:
        return self._stepper.now

    def advance(self, steps: int = 1) -> None:
        """Take steps. Raises BlowUpError on all ranks if the run diverges."""
        for left in range(steps - 1, -1, -1):
            self._stepper.advance(pieces_for_gusts(self._equations, self._now))
            self.steps += 1
            if self._equations.n_particles:
                self._migrate()
            if left % _STEPS_BETWEEN_CHECKS == 0:
                self._check()

    def _check(self) -> None:
        mine = cfl_number(self.physics, self._now), self._equations.outrun
        cfl, outrun = np.max(self._world.allgather(mine), axis=0)
        if not cfl < RUNAWAY_CFL:
            raise blow_up(self.physics, self.steps, cfl, self.cfl)
        if outrun:
            raise BlowUpError(
                f"by step {self.steps} a particle crossed more than {_ROOM} cells in one step and "
                f"outran its subdomain's ghost cells; the CFL number is {cfl:.3g}. Lower the time "
                f"step (now {self.physics.dt:.4g})."
            )
        self.cfl = float(cfl)

    def _owners(self, records: Array) -> Array:
        return np.searchsorted(self._edges, records[:, _X], side="right") % self._world.size

    def _migrate(self) -> None:
        records, rank = self._records, self._world.rank
        records[:, :_NUMBER] = self._now.particles.T
        owners = self._owners(records)
        staying = owners == rank
        leaving, bound_for = records[~staying], owners[~staying]
        parcels = [leaving[bound_for == other] for other in range(self._world.size)]
        self._settle(np.concatenate([records[staying], *self._world.comm.alltoall(parcels)]))

    def _settle(self, records: Array) -> None:
        """Take on these particles, in order of number, so that sums don't depend on history."""
        self._records = records = records[np.argsort(records[:, _NUMBER], kind="stable")]
        for vector, room in self._rooms:
            _resize(vector, room, len(records))
        now, physics, mesh = self._now, self.physics, self.mesh
        now.particles[...] = records[:, :_NUMBER].T
        if self._world.size > 1:  # the first slab's share begins just below 0
            now.x[0, records[:, _X] >= self._edges[-1]] -= physics.length
        particles.locate(
            now.x, physics.spacing, physics.n, mesh.origin, mesh.shape, now.cells, now.fractions
        )

    def _gathered(self, values: Array) -> Array:
        """From a row for each of this rank's particles, the rows of all, in order of number."""
        whole = np.empty((self._equations.n_particles, values.shape[1]), self._equations.dtype)
        for numbers, part in self._world.allgather((self._records[:, _NUMBER].astype(int), values)):
            whole[numbers] = part
        return whole

    def save(self) -> dict[str, Array | Piece]:
        """As `Simulation.save`, but with only this rank's piece of the flow."""
        return {
            self.mesh.key: self.mesh.piece(self._now.flow),
            "mean": self._now.mean.copy(),
            "particles": self._gathered(self._records[:, :_NUMBER]),
            "steps": np.array(self.steps),
        }

    def restore(self, saved: dict[str, Array]) -> None:
        """Carry on from this rank's region of a saved flow, and all of the saved particles."""
        now = self._now
        now.flow[...], now.mean[...] = self.mesh.flow_from(saved), saved["mean"]
        stored = saved["particles"].astype(self._equations.dtype)
        records = np.column_stack([stored, np.arange(len(stored), dtype=np.float64)])
        self._settle(records[self._owners(records) == self._world.rank])
        self._equations.derive(now)
        self.steps = int(saved["steps"])
        self.cfl = max(self._world.allgather(cfl_number(self.physics, now)))

    @property
    def u(self) -> Array:
        """This rank's rows of the velocity, without a copy."""
        return interior(self._now.u)

    def mean_squares(self) -> tuple[float, float]:
        """Of one velocity component, which is k_u, and of the vorticity."""
        padded = self._now.u
        curl = vorticity(padded, padded.shape[1] * self.physics.spacing)
        sums = np.square(self.u).sum(dtype=float) / 2, np.square(interior(curl)).sum(dtype=float)
        energy, enstrophy = self.mesh.total(sums)
        return energy / self.physics.n**2, enstrophy / self.physics.n**2

    def particles(self) -> tuple[Array, Array]:
        """The velocities and positions of all the particles."""
        both = self._gathered(self._records[:, :_NUMBER])
        return both[:, :_X], both[:, _X:]

    def _box_means(self, fields: Array, lattices: list[tuple[Array, Array]]) -> Array:
        rows = self.mesh.slabs.rows
        parts = [
            box_mean(in_x[:, rows.start : rows.stop], field, in_y)
            for field, (in_x, in_y) in zip(fields, lattices, strict=True)
        ]
        return self._world.sum(np.stack(parts))

    def filtered(self, box: BoxFilter) -> Array:
        lattices = [(box.corners, box.centres), (box.centres, box.corners)]
        return project(self._box_means(self.u, lattices))

    def subgrid(self, box: BoxFilter, coarse: State) -> tuple[Array, Array]:
        """As `BoxFilter.subgrid`."""
        now, lattices = self._now, [(w, w) for w in (box.centres, box.centres, box.corners)]
        flux = self._box_means(interior(momentum_flux(now.u)), lattices)
        seen = np.empty_like(now.v)
        particles.drag(now.u, now.cells, now.fractions, np.zeros_like(seen), 1.0, seen)
        unseen = self._gathered(seen.T) - velocity_at(coarse.u, coarse.x, self.physics.length)
        return momentum_flux(coarse.u) - flux, unseen


def _resize(vector: Vector, room: Array, count: int) -> None:
    """Change the number of particles in a vector. Its flow comes first, so needn't move."""
    first = vector.flow.size + vector.mean.size
    vector.flat = room[: first + _NUMBER * count]
    vector.particles = vector.flat[first:].reshape(_NUMBER, count)
    vector.v, vector.x, vector.carried = np.split(vector.particles, [_X, _NUMBER])
    if isinstance(vector, Frame):
        vector.cells = np.zeros((2, count), vector.cells.dtype)
        vector.fractions = np.zeros((2, 2, count), room.dtype)
        vector.acceleration = np.zeros((2, count), room.dtype)
