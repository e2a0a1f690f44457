"""A 3D flow, advanced as its padded velocity.

Each stage's state is projected, and not its slope, so round-off never adds up to a divergence. A
cotangent is projected too and has its ghost cells filled, like a velocity.
"""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from hpc_sgs.geometry import stress_pairs
from hpc_sgs.kernels.dense import aligned_zeros
from hpc_sgs.kernels.padding import flat_block, interior, padded_shape, padded_zeros
from hpc_sgs.kernels.space import coupling, stencils
from hpc_sgs.kernels.taps import Taps
from hpc_sgs.physics import Array, Physics
from hpc_sgs.solver.drivings.driving import drivings_of
from hpc_sgs.solver.drivings.steady import SteadyForce
from hpc_sgs.solver.frame import Frame, Vector
from hpc_sgs.solver.projection import Projection, Slab, WholeSlab


class ProjectedFlow:
    """A `Flow` on any slab of the box."""

    def __init__(
        self, physics: Physics, mesh: Slab, project: Callable[[Array], None], dtype: DTypeLike
    ) -> None:
        self.mesh, self.push, self._physics, self._project = mesh, np.zeros(3), physics, project
        self._block, self._dtype = flat_block(mesh.shape), np.dtype(dtype)
        self._shape, self._grid, real = (
            (3, *padded_shape(mesh.shape)),
            physics.grid,
            self._dtype.type,
        )
        spacings = np.array(physics.grid.spacings)
        viscous = physics.viscosity / spacings**2
        centre = real(-2 * viscous.sum() - physics.bottom_drag)
        self._factors: Any = tuple(map(real, 0.25 / spacings)), tuple(map(real, viscous)), centre
        self._aspect: Any = tuple(map(real, physics.grid.aspect))
        self._drivings = drivings_of(physics, mesh, dtype)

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

    def velocity(self, frame: Frame) -> None:
        self.mesh.fill(frame.u)

    def begin_slope(self, frame: Frame, stress: Array | None, slope: Vector) -> None:
        out, push = self._field(slope), tuple(self.push.astype(self._dtype))
        stencils.momentum(frame.u, self._block.rows, self._factors, push, out)
        self._add_hyperviscosity(frame.u, out)
        for driving in self._drivings:
            driving.add(frame.u, out)

    def add_particle_force(self, frame: Frame, forces: Array, weight: float, slope: Vector) -> None:
        out = self._field(slope)
        coupling.spread(forces, frame.cells, frame.fractions, weight, out)
        self.mesh.fold(out)

    def end_slope(self, frame: Frame, slope: Vector) -> None:
        slope.mean[...] = 0  # the velocity has the mean in it

    def mean_squares(self, frame: Frame) -> tuple[float, float]:
        # With no divergence, the vorticity has the mean square of the gradient.
        sums = aligned_zeros((2, 3, *self.mesh.shape[::2]), self._dtype)
        stencils.square_sums(frame.u, self._block.rows, self._aspect, *sums)
        squares, roughness = self.mesh.total(sums.sum((1, 2, 3), dtype=float)) / self._physics.cells
        return float(squares / 2), float(roughness / self._grid.spacings[0] ** 2)

    def count_faster(self, frame: Frame, rate: float) -> int:
        return stencils.count_faster(frame.u, self._aspect, rate * self._grid.spacings[0])


class BoxProjectedFlow(ProjectedFlow):
    """A `BoxFlow`."""

    def __init__(self, physics: Physics, forcing: Array | None, dtype: DTypeLike) -> None:
        mesh = WholeSlab(physics.shape)
        super().__init__(physics, mesh, Projection(mesh, dtype, physics.grid.aspect), dtype)
        if forcing is not None and forcing.any():
            self._drivings.append(SteadyForce(physics, mesh, dtype, forcing))
        self._divergence_adjoints: dict[int, Taps] = {}

    def _stress_taps(self) -> list[tuple[int, int, float, int, int]]:
        """A component, a stress in its rate, its factor, and where it is added and subtracted."""
        steps = self._block.steps
        return [
            (c, pair, 1 / self._grid.spacings[d], *((0, -steps[c]) if c == d else (steps[d], 0)))
            for pair, axes in enumerate(stress_pairs(3))
            for c, d in dict.fromkeys([axes, axes[::-1]])
        ]

    @functools.cached_property
    def _divergence(self) -> tuple[Array, Taps]:
        block = self._block
        outputs: list[tuple[int, dict[int, float]]] = [(c * block.size, {}) for c in range(3)]
        for c, pair, unit, plus, minus in self._stress_taps():
            outputs[c][1].update({pair * block.size + plus: unit, pair * block.size + minus: -unit})
        stress = padded_zeros(self.mesh.shape, self._dtype, 6)
        return stress, Taps(outputs, block.rows, block.rows, block.row_length)

    def _divergence_adjoint(self, width: int) -> Taps:
        block = self._block
        outputs: list[tuple[int, dict[int, float]]] = [(pair * width, {}) for pair in range(6)]
        for c, pair, unit, plus, minus in self._stress_taps():
            outputs[pair][1].update({c * block.size - plus: unit, c * block.size - minus: -unit})
        return Taps(outputs, block.rows, block.bare_rows, block.row_length)

    def begin_slope(self, frame: Frame, stress: Array | None, slope: Vector) -> None:
        super().begin_slope(frame, stress, slope)
        if stress is not None:
            padded, divergence = self._divergence
            interior(padded, 3)[...] = stress[:6, : self._physics.cells].reshape(
                6, *self.mesh.shape
            )
            self.mesh.fill(padded)
            divergence.add(padded, slope.flow)

    def load(self, u: Array, frame: Frame) -> None:
        frame.view.u[...] = u
        self.constrain(frame)

    def stored(self, flow: Array) -> tuple[str, Array]:
        return "velocity", interior(flow.reshape(self._shape), 3)

    def slope_adjoint(self, frame: Frame, slope_bar: Vector, bar: Frame) -> None:
        force_bar = self._field(slope_bar)
        stencils.momentum_adjoint(frame.u, self._block.rows, self._factors, force_bar, bar.u)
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
        where = forces, frame.cells, frame.fractions
        spacings: Any = self._grid.spacings
        coupling.spread_adjoint(*where, weight, spacings, self._field(slope_bar), forces_bar, bar.x)

    def stress_adjoint(self, slope_bar: Vector, stress_bar: Array) -> None:
        if (width := stress_bar.shape[1]) not in self._divergence_adjoints:
            self._divergence_adjoints[width] = self._divergence_adjoint(width)
        self._divergence_adjoints[width].fill(slope_bar.flow, stress_bar)

    def velocity_adjoint(self, slope_bar: Vector, bar: Frame) -> None:
        self.mesh.fold(bar.u)
        self.constrain(bar)
        self.velocity(bar)
