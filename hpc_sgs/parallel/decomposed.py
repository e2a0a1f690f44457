"""A DNS whose mesh and particles are shared by several ranks."""

import functools
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from hpc_sgs.errors import BlowUpError
from hpc_sgs.grid import Grid
from hpc_sgs.kernels.padding import interior
from hpc_sgs.parallel.pieces import Piece
from hpc_sgs.parallel.slab_mesh import SlabMesh
from hpc_sgs.parallel.world import share_of
from hpc_sgs.physics import Array, Physics, Species, State
from hpc_sgs.solver import rk4
from hpc_sgs.solver.equations import Equations
from hpc_sgs.solver.filtering import BoxFilter, box_means, momentum_flux, project, velocity_at
from hpc_sgs.solver.flow import Flow
from hpc_sgs.solver.frame import Frame, Vector
from hpc_sgs.solver.simulation import Stepping
from hpc_sgs.solver.stability import RUNAWAY_CFL, cfl_number, pieces_for_gusts


def recorded_numbers(count: int, species: int, rank: int, ranks: int) -> range:
    """The particles that a rank saves and records, wherever they are. Species take turns."""
    own = share_of(count, rank, ranks)
    return range(own.start * species, own.stop * species)


def _position(grid: Grid, cells: Array) -> Array:
    """So many cells along the axis that the slabs cut. Beyond a wall there is no end of room."""
    axis = grid.axes[grid.order[0]]
    if not axis.is_walled:
        return cells * axis.spacing
    return np.interp(cells, np.arange(axis.cells + 1), axis.faces, -np.inf, np.inf)


class _SlabEquations(Equations):
    """Notices a particle that outruns the ghost cells, which the kernels would quietly clamp."""

    outrun = False

    @functools.cached_property
    def _limits(self) -> Array:
        first, (before, past) = self.mesh.origin[0], self.interpolation.reach
        return _position(
            self.physics.grid, np.array([first - before, first + self.mesh.shape[0] + past])
        )

    def tendency(self, frame: Frame, *rest: Any) -> None:  # type: ignore[override]
        grid = self.physics.grid
        if frame.x.size and self.mesh.shape != grid.stored_shape:
            (low, high), across = self._limits, frame.x[grid.order[0]]
            self.outrun |= not low < across.min() <= across.max() < high
        super().tendency(frame, *rest)


class DecomposedSimulation(Stepping):
    """Like `Simulation` with no closure, but every method is collective over the mesh's ranks.

    No rank holds the whole flow or all the particles. There are `count` of each species. The
    state is set by `restore`.
    """

    def __init__(
        self,
        physics: Physics,
        mesh: SlabMesh,
        flow: Flow,
        count: int,
        species: Sequence[Species],
        dtype: DTypeLike = np.float64,
    ) -> None:
        self.physics, self.mesh, self._world = physics, mesh, mesh.slabs.world
        ranks = self._world.size
        self._equations = _SlabEquations(physics, flow, count * len(species), dtype, species)
        frames = [Frame(mesh, 0, 0, dtype) for _ in range(2)]
        work = [Vector(mesh, 0, 0, dtype) for _ in range(2)]
        self._stepper = rk4.Stepper(self._equations, frames, work)
        self._vectors = (*frames, *work)
        # Ownership is shifted so that a particle has the same room on both sides.
        before, past = self._equations.interpolation.reach
        stops = np.array([rows.stop for rows in mesh.slabs.all_rows]) - (before - past) / 2
        self._edges, self._axis = _position(physics.grid, stops), physics.grid.order[0]
        if physics.walls:
            self._edges[-1] = np.inf
        self._blocks = [recorded_numbers(count, len(species), k, ranks) for k in range(ranks)]
        # A row for each particle: its velocity, its position and its number.
        self._records = np.zeros((0, 2 * physics.dimensions + 1))

    def _step(self) -> None:
        self._stepper.advance(pieces_for_gusts(self._equations.flow, self.physics.dt, self._now))
        if self._equations.n_particles:
            self._records[:, :-1] = self._now.particles.T
            self._migrate(self._records)

    def _cfl(self) -> float:
        mine = cfl_number(self.physics, self._now), self._equations.outrun
        cfl, outrun = np.max(self._world.allgather(mine), axis=0)
        if outrun and cfl < RUNAWAY_CFL:
            room = sum(self._equations.interpolation.reach) / 2
            raise BlowUpError(
                f"by step {self.steps} a particle crossed more than {room} cells in one step and "
                f"outran its subdomain's ghost cells; the CFL number is {cfl:.3g}. Lower the time "
                f"step (now {self.physics.dt:.4g})."
            )
        return float(cfl)

    def _sent(self, rows: Array, owners: Array) -> Array:
        """The rows that all ranks have for this one, in the order of their last column."""
        staying = owners == self._world.rank
        leaving, bound_for = rows[~staying], owners[~staying]
        parcels = [leaving[bound_for == other] for other in range(self._world.size)]
        rows = np.concatenate([rows[staying], *self._world.comm.alltoall(parcels)])
        return rows[np.argsort(rows[:, -1], kind="stable")]

    def _migrate(self, records: Array) -> None:
        """Take on the particles of this slab in order, so that sums don't depend on history."""
        d, now = self.physics.dimensions, self._now
        across = d + self._axis
        owners = np.searchsorted(self._edges, records[:, across], side="right") % self._world.size
        self._records = records = self._sent(records, owners)
        for vector in self._vectors:
            vector.resize(len(records))
        now.particles[...] = records[:, :-1].T
        if self._world.size > 1:  # the first slab's share begins just below 0
            now.x[self._axis, records[:, across] >= self._edges[-1]] -= self.physics.grid.lengths[
                self._axis
            ]
        cloud = self._equations.cloud
        cloud.hold(records[:, -1].astype(int) % len(cloud.species))
        self._equations.locate(now)

    def _recorded(self, values: Array) -> Array:
        """From a row for each particle of the slab, those of this rank's `recorded_numbers`."""
        numbers = self._records[:, -1]
        owners = np.searchsorted([block.stop for block in self._blocks], numbers, side="right")
        rows = self._sent(np.column_stack([values, numbers]), owners)
        return rows[:, :-1].astype(self._equations.dtype)

    def save(self) -> dict[str, Array | Piece]:
        """As `Simulation.save`, but with only this rank's pieces of the flow and the particles."""
        rows, first = self._recorded(self._records[:, :-1]), self._blocks[self._world.rank].start
        return {
            self.mesh.key: self.mesh.piece(self._now.flow),
            "mean": self._now.mean.copy(),
            "particles": Piece(rows, (first, 0), (self._equations.n_particles, rows.shape[1])),
            "steps": np.array(self.steps),
        }

    def restore(self, saved: dict[str, Array]) -> None:
        """Carry on from the values of those pieces."""
        now = self._now
        now.flow[...], now.mean[...] = self.mesh.flow_from(saved), saved["mean"]
        numbers = np.array(self._blocks[self._world.rank], np.float64)
        self._migrate(np.column_stack([saved["particles"].astype(self._equations.dtype), numbers]))
        self._equations.derive(now)
        self.steps = int(saved["steps"])
        self.cfl = self._cfl()

    @property
    def u(self) -> Array:
        """This rank's rows of the velocity, without a copy."""
        return self._now.view.u

    def mean_squares(self) -> tuple[float, float]:
        return self._equations.flow.mean_squares(self._now)

    def particles(self) -> tuple[Array, Array]:
        """The velocities and positions of this rank's `recorded_numbers`."""
        v, x = np.hsplit(self._recorded(self._records[:, :-1]), 2)
        return v, x

    def _slip(self) -> Array:
        return self._equations.slip(self._now, self._now.acceleration)

    def match_the_flow(self) -> None:
        self._now.v += self._slip()
        self._records[:, : self.physics.dimensions] = self._now.v.T

    def _box_means(self, fields: Array, lattices: list[list[Array]]) -> Array:
        rows = self.mesh.slabs.rows
        return self._world.sum(box_means(fields, lattices, slice(rows.start, rows.stop)))

    def filtered(self, box: BoxFilter) -> Array:
        return project(self._box_means(self.u, box.velocity_lattices), box.length)

    def subgrid(self, box: BoxFilter, coarse: State) -> tuple[Array, Array]:
        """As `BoxFilter.subgrid`, for the `particles` that `coarse` has."""
        now = self._now
        flux = self._box_means(interior(momentum_flux(now.u), len(now.u)), box.stress_lattices)
        seen = self._recorded((self._slip() + now.v).T)
        return momentum_flux(coarse.u) - flux, seen - velocity_at(
            coarse.u, coarse.x, self.physics.length
        )
