"""A stress for the flow, and for the particles a potential psi: they see u + curl psi.

Both networks run on the cells, so their cost does not grow with the particles, one closure serves
every size, and tracers stay evenly mixed whatever the weights. They have the scale-free stress's
inputs, and six more that describe the cell: the logarithm of each side divided by the cell's size,
and for each axis the nearness of its walls.
"""

import dataclasses
import functools
import math
from dataclasses import dataclass
from typing import ClassVar, Self

import numpy as np
from numpy.typing import DTypeLike

from hpc_sgs.closures.interface import BoundClosure, LocatedStage, Stage
from hpc_sgs.closures.learned import LearnedClosure, group, prefixed
from hpc_sgs.closures.network import GatedNetwork, initial_weights, layer_shapes, saved_shape
from hpc_sgs.closures.orientation import ORIENTATIONS, drawn_orientation
from hpc_sgs.closures.scale_free import VISCOUS_REYNOLDS_NUMBER
from hpc_sgs.closures.scale_free_view import Turn, scale_free_view
from hpc_sgs.closures.share import Share
from hpc_sgs.errors import InputError
from hpc_sgs.grid import WALL_AXIS, Grid
from hpc_sgs.kernels import scale_free
from hpc_sgs.kernels.dense import sample_matrix
from hpc_sgs.kernels.padding import layout_of
from hpc_sgs.physics import Array, Physics, Weights

NETWORK_SIZES = {"theta_u": (25, 6), "theta_p": (25, 3)}
# Rows of the inputs: the differences, how viscous the cell is, its sides, the walls' nearness.
_DIFFERENCES, _SIDES, _NEARNESS = 18, 19, 22


@dataclass(frozen=True, eq=False)
class SeenFlowClosure(LearnedClosure):
    """The stress is in units of `stress_scale` s^2, and psi of `potential_scale` s Delta.

    Here s is the local speed and Delta the cell's size. With `once_a_step`, both are found at the
    start of a step and held through its stages. A `courant_limit` other than 0 caps one of the
    stress's two factors s, in the cell's shortest sides a step.
    """

    kind: ClassVar[str] = "seen_flow"
    label: ClassVar[str] = "seen-flow closure"
    interpolation: ClassVar[str] = "solenoidal"
    serves_species: ClassVar[bool] = True
    is_divisible: ClassVar[bool] = True
    dimensions = 3
    noise = 0.0

    weights: Weights
    stress_scale: float = 0.1
    potential_scale: float = 0.1
    symmetric: bool = False
    once_a_step: bool = False
    courant_limit: float = 0.0

    _frozen: ClassVar[frozenset[str]] = frozenset()

    def _expected_shapes(self) -> dict[str, tuple[int, ...]]:
        return {
            f"{name}/{key}": shape
            for name, sizes in NETWORK_SIZES.items()
            for key, shape in layer_shapes(
                *sizes, np.size(self.weights.get(f"{name}/b1", 0))
            ).items()
        }

    @classmethod
    def _initial_weights(cls, seed: int, hidden: int, film: bool, dimensions: int) -> Weights:
        rng = np.random.default_rng(seed)
        networks = (prefixed(k, initial_weights(rng, *n, hidden)) for k, n in NETWORK_SIZES.items())
        return {name: weight for each in networks for name, weight in each.items()}

    @classmethod
    def grid_objection(cls, grid: Grid) -> str | None:
        return None

    @staticmethod
    def memo_size(hidden: int, cells: int, n_particles: int, dtype: DTypeLike) -> int:
        return (2 if n_particles else 1) * math.prod(saved_shape(hidden, cells, dtype))

    def with_frozen(self, *networks: str) -> Self:
        """The same, but these networks get no gradient, which saves most of their adjoint."""
        for name in {*networks} - NETWORK_SIZES.keys():
            raise InputError(
                f"no network is named {name!r}; choose from {', '.join(NETWORK_SIZES)}"
            )
        other = dataclasses.replace(self)
        object.__setattr__(other, "_frozen", frozenset(networks))
        return other

    def with_weights(self, weights: Weights) -> Self:
        return super().with_weights(weights).with_frozen(*self._frozen)

    def bind_share(self, physics: Physics, share: Share, dtype: DTypeLike) -> BoundClosure:
        return _Bound(self, self._frozen, physics, share, dtype)


@functools.cache
def _cell_inputs(grid: Grid) -> tuple[Array, Array, Array, Array]:
    """Each cell's size, the rows of inputs that vary between cells, and their map to all 25.

    Between walls the six that describe a cell follow from two rows, and in a box from none.
    """
    axis, layout = grid.axes[WALL_AXIS], layout_of(grid)
    y, relative = axis.points(0.5), axis.widths / axis.spacing
    columns = [grid.spacing * np.cbrt(relative), np.log(relative)]
    columns.append(axis.widths / 2 * (1 / y - 1 / (axis.length - y)))
    rows = layout.as_rows(np.broadcast_to(np.array(columns)[:, None, :, None], (3, *grid.shape)))
    mapping, offset = np.eye(25, _SIDES + 2), np.zeros(25)
    mapping[_SIDES:] = 0
    mapping[_SIDES:_NEARNESS, _SIDES] = np.eye(3)[WALL_AXIS] - 1 / 3
    mapping[_NEARNESS + WALL_AXIS, _SIDES + 1] = 1
    offset[_SIDES:_NEARNESS] = np.log(np.array(grid.spacings) / grid.spacing)
    count = 2 * grid.has_walls
    return rows[0], rows[1 : 1 + count], mapping[:, : _SIDES + count], offset


@functools.cache
def _shortest_sides(grid: Grid) -> Array:
    sides = np.minimum(grid.axes[WALL_AXIS].widths, min(grid.spacings[::2]))
    return layout_of(grid).as_rows(np.broadcast_to(sides[:, None], (1, *grid.shape)))[0]


class _Head:
    """One network, whose outputs are in units of the local speed times a `factor` in each cell.

    If it `is_a_cap`, that is the speed again as far as the factor allows.
    """

    def __init__(
        self, network: GatedNetwork, count: int, factor: Array, is_a_cap: bool, is_trained: bool
    ) -> None:
        self.network, self._count, self._factor, self._is_a_cap = network, count, factor, is_a_cap
        self.is_trained = is_trained
        self.fields, self.fields_bar = np.zeros((2, *network.outputs.shape), network.outputs.dtype)

    def _unit(self, speed: Array) -> Array:
        return speed * (np.minimum(speed, self._factor) if self._is_a_cap else self._factor)

    def forward(self, memo: Array, speed: Array, turn: Turn, share: Share) -> None:
        self.network.forward(memo if self.is_trained else memo[:0])
        self.network.outputs[: self._count] *= self._unit(speed)
        turn(self.network.outputs, self.fields, share)

    def adjoint(self, memo: Array, speed: Array, turn: Turn, share: Share) -> Array:
        """Gives the cotangent of log s."""
        net, count = self.network, self._count
        turn.adjoint(self.fields_bar, net.outputs_bar, share)
        net.outputs_bar[:count] *= self._unit(speed)
        net.adjoint(memo if self.is_trained else memo[:0], with_outputs=True)
        once = np.einsum("kp,kp->p", net.outputs[:count], net.outputs_bar[:count])
        return np.multiply(once, 2, out=once, where=self._is_a_cap and speed < self._factor)


class _Bound(BoundClosure):
    def __init__(
        self,
        closure: SeenFlowClosure,
        frozen: frozenset[str],
        physics: Physics,
        share: Share,
        dtype: DTypeLike,
    ) -> None:
        self._closure, self._grid, self._share = closure, physics.grid, share
        sizes, fixed_rows, mapping, offset = _cell_inputs(physics.grid)
        sizes, self._fixed_rows = sizes[share.cells], fixed_rows[:, share.cells]
        cells, n_particles = share.n_cells, share.all_particles
        self._speed, self._viscous, lengths = (sample_matrix(2, cells, dtype) for _ in range(3))
        lengths[0, :cells], self._viscous[0] = sizes, 1
        self._viscous[0, :cells] = VISCOUS_REYNOLDS_NUMBER * physics.viscosity / sizes
        # In a gust, an explicit step can't follow a stress that grows as s^2 across a thin cell.
        lengths[1] = np.inf
        if closure.courant_limit:
            shortest = _shortest_sides(physics.grid)[share.cells]
            lengths[1, :cells] = closure.courant_limit * shortest / physics.dt

        def head(name: str, scale: float, factor: Array, is_a_cap: bool) -> _Head:
            scales = np.full(NETWORK_SIZES[name][1], scale)
            net = GatedNetwork(group(closure.weights, name), mapping, offset, scales, cells, dtype)
            net.memo_start = self.memo_size
            self.memo_size += net.memo_size * (name not in frozen)
            return _Head(net, len(scales), factor, is_a_cap, name not in frozen)

        self._heads = {"theta_u": head("theta_u", closure.stress_scale, lengths[1], True)}
        self._inputs = self._heads["theta_u"].network.features
        self._inputs[_SIDES:][: len(self._fixed_rows), :cells] = self._fixed_rows
        self.stress_bar = self._heads["theta_u"].fields_bar
        if n_particles:
            potential = self._heads["theta_p"] = head(
                "theta_p", closure.potential_scale, lengths[0], False
            )
            potential.network.features, self.potential_bar = self._inputs, potential.fields_bar
        self.is_held, self.trains_flow = closure.once_a_step, "theta_u" not in frozen
        self._needs_flow = self.trains_flow or bool(n_particles and physics.mass_loading)
        self._block = share.layout, self._inputs.shape[1]
        self._view = self._plain = scale_free_view(ORIENTATIONS[3][0], *self._block)
        self._tables = self._plain.order, self._plain.row_signs, _DIFFERENCES

    def begin_step(self, key: tuple[int, ...]) -> None:
        if self._closure.symmetric:
            is_cubic = self._grid.has_cubic_cells and not self._grid.has_walls
            self._view = scale_free_view(drawn_orientation(key, 3, not is_cubic), *self._block)
            if self._grid.has_walls:
                nearness = self._view.signs[WALL_AXIS] * self._fixed_rows[1]
                self._inputs[_SIDES + 1, : self._share.n_cells] = nearness

    def _find_inputs(self, stage: LocatedStage) -> None:
        self._view.differences.fill(stage.u, self._inputs)
        scale_free.shapes(self._inputs, *self._tables, self._viscous, self._speed, self._inputs)

    def _turns(self) -> tuple[Turn, Turn]:
        return self._view.stress, self._view.potential

    def stress(self, stage: LocatedStage) -> Array:
        if not (self.is_held and stage.number):
            self._find_inputs(stage)
            for head, turn in zip(self._heads.values(), self._turns(), strict=False):
                head.forward(stage.memo, self._speed[0], turn, self._share)
        return self._heads["theta_u"].fields

    def potential(self, stage: LocatedStage) -> Array:
        return self._heads["theta_p"].fields

    def stress_adjoint(self, stage: LocatedStage, bar: Stage) -> None:
        self._find_inputs(stage)
        speed, inputs_bar = self._speed, None
        speed[1] = 0
        for head, turn in zip(self._heads.values(), self._turns(), strict=False):
            if head.is_trained or self._needs_flow:
                speed[1] += head.adjoint(stage.memo, speed[0], turn, self._share)
                if inputs_bar is None:
                    inputs_bar = head.network.features_bar
                else:
                    inputs_bar[:_SIDES] += head.network.features_bar[:_SIDES]
        if self._needs_flow and inputs_bar is not None:
            bars = speed, speed[1:], inputs_bar, inputs_bar
            scale_free.shapes_adjoint(self._inputs, *self._tables, *bars)
            self._view.differences_adjoint.add(inputs_bar, bar.u)

    def gradient(self) -> Weights:
        found = {name: np.zeros_like(weight) for name, weight in self._closure.weights.items()}
        for name, head in self._heads.items():
            if head.is_trained:
                found |= prefixed(name, head.network.gradient())
        return found
