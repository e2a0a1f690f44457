"""A DNS whose mesh and particles are shared by several ranks."""

import numpy as np
from numpy.typing import DTypeLike

from hpc_sgs.errors import BlowUpError
from hpc_sgs.geometry import vorticity
from hpc_sgs.kernels import particles
from hpc_sgs.kernels.halo import GHOST, interior
from hpc_sgs.parallel.pieces import Piece
from hpc_sgs.parallel.slab_mesh import SlabMesh
from hpc_sgs.physics import Array, Physics, State
from hpc_sgs.solver import rk4
from hpc_sgs.solver.equations import Equations
from hpc_sgs.solver.filtering import BoxFilter, box_means, momentum_flux, project, velocity_at
from hpc_sgs.solver.frame import Frame, Vector
from hpc_sgs.solver.simulation import Stepping
from hpc_sgs.solver.stability import RUNAWAY_CFL, cfl_number, pieces_for_gusts
from hpc_sgs.solver.stream_flow import StreamFlow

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


class DecomposedSimulation(Stepping):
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
        flow = StreamFlow(physics, mesh, forcing_curl, dtype)
        self._equations = _SlabEquations(physics, flow, n_particles, dtype)
        frames = [Frame(mesh, n_particles, 0, dtype, np.zeros(0)) for _ in range(2)]
        work = [Vector(mesh, n_particles, 0, dtype) for _ in range(2)]
        self._stepper = rk4.Stepper(self._equations, frames, work)
        # Each vector has room for all the particles, and uses the front of it.
        self._vectors = (*frames, *work)
        self._edges = (
            np.array([rows.stop - _SHIFT for rows in mesh.slabs.all_rows]) * physics.spacing
        )
        self._records = np.zeros((0, _NUMBER + 1))

    def _step(self) -> None:
        self._stepper.advance(pieces_for_gusts(self._equations, self._now))
        if self._equations.n_particles:
            self._migrate()

    def _cfl(self) -> float:
        mine = cfl_number(self.physics, self._now), self._equations.outrun
        cfl, outrun = np.max(self._world.allgather(mine), axis=0)
        if outrun and cfl < RUNAWAY_CFL:
            raise BlowUpError(
                f"by step {self.steps} a particle crossed more than {_ROOM} cells in one step and "
                f"outran its subdomain's ghost cells; the CFL number is {cfl:.3g}. Lower the time "
                f"step (now {self.physics.dt:.4g})."
            )
        return float(cfl)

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
        for vector in self._vectors:
            vector.resize(len(records))
        now = self._now
        now.particles[...] = records[:, :_NUMBER].T
        if self._world.size > 1:  # the first slab's share begins just below 0
            now.x[0, records[:, _X] >= self._edges[-1]] -= self.physics.length
        self._equations.locate(now)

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
        self.cfl = self._cfl()

    @property
    def u(self) -> Array:
        """This rank's rows of the velocity, without a copy."""
        return interior(self._now.u)

    def mean_squares(self) -> tuple[float, float]:
        """k_u, and the mean square of the vorticity."""
        padded = self._now.u
        curl = vorticity(padded, padded.shape[1] * self.physics.spacing)
        sums = np.square(self.u).sum(dtype=float) / 2, np.square(interior(curl)).sum(dtype=float)
        energy, enstrophy = self.mesh.total(sums)
        return energy / self.physics.n**2, enstrophy / self.physics.n**2

    def particles(self) -> tuple[Array, Array]:
        """The velocities and positions of all the particles."""
        both = self._gathered(self._records[:, :_NUMBER])
        return both[:, :_X], both[:, _X:]

    def _box_means(self, fields: Array, lattices: list[list[Array]]) -> Array:
        rows = self.mesh.slabs.rows
        return self._world.sum(box_means(fields, lattices, slice(rows.start, rows.stop)))

    def filtered(self, box: BoxFilter) -> Array:
        return project(self._box_means(self.u, box.velocity_lattices))

    def subgrid(self, box: BoxFilter, coarse: State) -> tuple[Array, Array]:
        """As `BoxFilter.subgrid`."""
        now = self._now
        flux = self._box_means(interior(momentum_flux(now.u)), box.stress_lattices)
        seen = np.empty_like(now.v)
        particles.drag(now.u, now.cells, now.fractions, np.zeros_like(seen), 1.0, seen)
        unseen = self._gathered(seen.T) - velocity_at(coarse.u, coarse.x, self.physics.length)
        return momentum_flux(coarse.u) - flux, unseen
