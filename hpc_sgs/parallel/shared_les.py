"""One 3D LES, with its closure and its adjoint, on several ranks.

The mesh is cut into the DNS's slabs. The particles are shared out by their numbers and not by their
places, so no rank is left with all those that gather at a wall, and none ever changes ranks. Each
rank therefore holds one whole copy of the velocity that they see.

Every rank makes the same calls, with whole states, and gets the same results.
"""

import functools
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from hpc_sgs.closures.interface import BoundClosure, Closure, bound_to
from hpc_sgs.closures.share import Share
from hpc_sgs.grid import Grid
from hpc_sgs.kernels.dense import aligned_zeros
from hpc_sgs.kernels.padding import layout_of, padded_shape
from hpc_sgs.kernels.space.halo import GHOST
from hpc_sgs.objectives.adam import flatten, unflatten
from hpc_sgs.parallel.slabs import Slabs
from hpc_sgs.parallel.space_slab import SpaceSlab
from hpc_sgs.parallel.world import World, share_of
from hpc_sgs.particles.interpolation import interpolation_of
from hpc_sgs.physics import Array, Physics, Species, State, Weights
from hpc_sgs.solver.crew import ALONE, Crew
from hpc_sgs.solver.equations import BoxEquations
from hpc_sgs.solver.frame import Frame, Vector
from hpc_sgs.solver.ghosts import Slab
from hpc_sgs.solver.projected_flow import BoxProjectedFlow


class _RankShare(Share):
    def __init__(self, grid: Grid, n_particles: int, world: World) -> None:
        super().__init__(
            grid, n_particles, world.share(grid.stored_shape[0]), world.share(n_particles)
        )
        self._world = world

    def particle_mean(self, rows: Array) -> Array:
        sums = self._world.ordered_sum(rows.sum(1, keepdims=True, dtype=float))
        return (sums / self.all_particles).astype(rows.dtype)

    def pass_on(self, rows: Array, which: list[int], way: int) -> None:
        if which:
            world, planes = self._world, rows[which, : self._plane]
            after, before = ((world.rank + step) % world.size for step in (way, -way))
            world.comm.Sendrecv_replace(planes, after, source=before)
            rows[which, : self._plane] = planes


class _WholeField:
    """A padded velocity over the whole box, and its way to and from the slabs."""

    def __init__(self, grid: Grid, slab: SpaceSlab, dtype: DTypeLike) -> None:
        self._box, self._comm, self._own = Slab(grid), slab.slabs.world.comm, slab.shape[0]
        self.values = aligned_zeros((3, *padded_shape(grid.stored_shape)), dtype)
        self._counts = [height * self.values[0, 0].size for height in slab.heights]

    def gather(self, own: Array) -> Array:
        for whole, part in zip(self.values, own, strict=True):
            self._comm.Allgatherv(part[GHOST:-GHOST], [whole[GHOST:-GHOST], self._counts])
        self._box.fill(self.values)
        return self.values

    def cleared(self) -> Array:
        self.values.fill(0)
        return self.values

    def add_to(self, own: Array) -> None:
        """Add what all ranks have on this slab, in their order."""
        self._box.fold(self.values)
        parts = np.empty((len(self._counts), self._own, *own.shape[2:]), own.dtype)
        for whole, target in zip(self.values, own, strict=True):
            sent = [whole[GHOST:-GHOST], self._counts]
            self._comm.Alltoallv(sent, [parts, [parts[0].size] * len(parts)])
            for part in parts:
                target[GHOST:-GHOST] += part


class SharedEquations(BoxEquations):
    def __init__(self, world: World, physics: Physics, *rest: Any) -> None:
        self._world, self._grid = world, physics.grid
        super().__init__(physics, *rest)
        self.interpolation = interpolation_of(physics, Slab(physics.grid), self.dtype)
        self.locate = self.interpolation.locate
        self._counts = [len(share_of(self.n_particles, k, world.size)) for k in range(world.size)]

    def _flow(self, physics: Physics, forcing: Array | None, dtype: DTypeLike) -> Any:
        slab = SpaceSlab(Slabs(self._grid.stored_shape, self._world), self._grid)
        return BoxProjectedFlow(physics, forcing, dtype, slab)

    def _held_particles(self) -> slice:
        own = self._world.share(self.n_particles)
        return slice(own.start, own.stop)

    @functools.cached_property
    def _velocity(self) -> _WholeField:
        return _WholeField(self._grid, self.flow.mesh, self.dtype)

    @functools.cached_property
    def _other(self) -> _WholeField:
        """A force, or a cotangent."""
        return _WholeField(self._grid, self.flow.mesh, self.dtype)

    def view(self, frame: Frame) -> State:
        u = layout_of(self._grid).inside(self._velocity.gather(frame.u))
        v, x = np.split(self.whole_rows(frame.particles[:6]), 2)
        return State(u, v.T, x.T)

    def whole_rows(self, rows: Array) -> Array:
        whole = np.empty((len(rows), self.n_particles), rows.dtype)
        for own, row in zip(rows, whole, strict=True):
            self._world.comm.Allgatherv(own, [row, self._counts])
        return whole

    def seed(self, add_to: Callable[[State], None], bar: Frame) -> None:
        u = layout_of(self._grid).inside(self._other.cleared())
        v, x = np.zeros((2, 3, self.n_particles), self.dtype)
        add_to(State(u, v.T, x.T))
        bar.view.u[...] += u[self.flow.mesh.region]
        bar.v += v[:, self.held]
        bar.x += x[:, self.held]

    def gradient(self) -> Weights:
        own = super().gradient()
        return own and unflatten(self._world.ordered_sum(flatten(own)), own)

    def cfl(self, frame: Frame) -> float:
        return float(np.max(self._world.allgather(super().cfl(frame))))

    def _see(self, frame: Frame) -> None:
        super()._see(frame)
        frame.seen = self._velocity.gather(frame.seen)

    def _seen_bar(self, frame: Frame, bar: Frame) -> Array:
        frame.seen = self._velocity.gather(frame.u if frame.with_curl is None else frame.with_curl)
        return self._other.cleared()

    def _see_adjoint(self, frame: Frame, bar: Frame) -> None:
        self._other.add_to(super()._seen_bar(frame, bar))
        super()._see_adjoint(frame, bar)

    def _push_back(self, frame: Frame, forces: Array, slope: Vector) -> None:
        self.interpolation.spread(forces, frame, self._coupling, self._other.cleared())
        self._other.add_to(slope.flow.reshape(frame.u.shape))

    def _push_back_adjoint(
        self, frame: Frame, slope_bar: Vector, forces_bar: Array, bar: Frame
    ) -> None:
        force_bar = self._other.gather(slope_bar.flow.reshape(frame.u.shape))
        given = self._forces(frame), frame, self._coupling
        self.interpolation.spread_adjoint(*given, force_bar, forces_bar, bar.x)


class RankCrew(Crew):
    """All the ranks of `world`."""

    def __init__(self, world: World) -> None:
        self._world, self.size = world, world.size

    def for_closure(self, closure: Closure | None) -> Crew:
        """Each rank runs the whole of any other closure, and all get the same."""
        return self if closure is None or closure.is_divisible else ALONE

    def bind(
        self, closure: Closure | None, physics: Physics, n_particles: int, dtype: DTypeLike
    ) -> BoundClosure:
        share = _RankShare(physics.grid, n_particles, self._world)
        return bound_to(closure, physics, n_particles, dtype, share)

    def equations(
        self,
        physics: Physics,
        forcing: Array | None,
        n_particles: int,
        dtype: DTypeLike,
        species: Sequence[Species] = (),
    ) -> BoxEquations:
        return SharedEquations(self._world, physics, forcing, n_particles, dtype, species)
