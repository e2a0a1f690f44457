"""A closure with no units: each network sees a local shape, and is multiplied by a local speed.

The speed s is the rms of the differences between each velocity and its neighbours.
"""

from dataclasses import dataclass, field
from typing import ClassVar

import numpy as np
from numpy.typing import DTypeLike

from hpc_sgs.closures.interface import BoundClosure, LocatedStage, Stage
from hpc_sgs.closures.learned import LearnedClosure, group, prefixed
from hpc_sgs.closures.network import FIRST_LAYERS, GatedNetwork, initial_weights, layer_shapes
from hpc_sgs.closures.orientation import ORIENTATIONS, drawn_orientation
from hpc_sgs.closures.scale_free_view import scale_free_view
from hpc_sgs.closures.share import Share
from hpc_sgs.grid import check_dimensions
from hpc_sgs.kernels import scale_free
from hpc_sgs.kernels.coupling import COUPLINGS
from hpc_sgs.kernels.dense import sample_matrix
from hpc_sgs.physics import Array, Physics, Weights

# A cell counts as half viscous where s * spacing is this many viscosities.
VISCOUS_REYNOLDS_NUMBER = 10
# How viscous a cell is, and how inertial a particle, vary far less than the other inputs. Their
# weights start this much larger, or training is slow to tell its cases apart.
_CONDITION_GAIN = 8


def network_sizes(d: int) -> dict[str, tuple[int, int]]:
    """Inputs and outputs."""
    return {"theta_u": (2 * d * d + 1, d * (d + 1) // 2), "theta_p": (2 * d * d + 2 + 3 * d, d)}


@dataclass(frozen=True, eq=False)
class ScaleFreeClosure(LearnedClosure):
    """The stress is in units of `stress_scale` s^2, and h_p of `acceleration_scale` s / tau_p.

    A `courant_limit` other than 0 caps one of the stress's two factors s, in cells a step.
    """

    kind: ClassVar[str] = "scale_free"
    label: ClassVar[str] = "scale-free closure"
    is_divisible: ClassVar[bool] = True

    weights: Weights
    stress_scale: float = 0.2
    acceleration_scale: float = 0.2
    noise: float = 0.0
    symmetric: bool = False
    dimensions: int = 3
    courant_limit: float = field(default=0.0, kw_only=True)

    def _expected_shapes(self) -> dict[str, tuple[int, ...]]:
        check_dimensions(self.dimensions, "the closure's dimensions")
        return {
            f"{name}/{key}": shape
            for name, sizes in network_sizes(self.dimensions).items()
            for key, shape in layer_shapes(
                *sizes, np.size(self.weights.get(f"{name}/b1", 0))
            ).items()
        }

    @classmethod
    def _initial_weights(cls, seed: int, hidden: int, film: bool, dimensions: int) -> Weights:
        rng = np.random.default_rng(seed)
        weights: Weights = {}
        for name, sizes in network_sizes(dimensions).items():
            own = initial_weights(rng, *sizes, hidden)
            conditions = slice(2 * dimensions**2, 2 * dimensions**2 + 2)
            for k in FIRST_LAYERS:
                own[f"W{k}"][:, conditions] *= _CONDITION_GAIN
                own[f"b{k}"] -= own[f"W{k}"][:, conditions].sum(1) / 2
            weights |= prefixed(name, own)
        return weights

    def bind_share(self, physics: Physics, share: Share, dtype: DTypeLike) -> "BoundScaleFree":
        return BoundScaleFree(self, physics, share, dtype)


def _network(weights: Weights, scales: Array, samples: int, dtype: DTypeLike) -> GatedNetwork:
    inputs = weights["W1"].shape[1]
    return GatedNetwork(weights, np.eye(inputs), np.zeros(inputs), scales, samples, dtype)


class BoundScaleFree(BoundClosure):
    def __init__(
        self, closure: ScaleFreeClosure, physics: Physics, share: Share, dtype: DTypeLike
    ) -> None:
        self._share, cells, n_particles = share, share.n_cells, share.n_particles
        self._closure, self._physics, self._count = closure, physics, n_particles
        self._d = d = physics.dimensions
        self._differences, self._kernels = 2 * d * d, COUPLINGS[d]
        self._most_speed = closure.courant_limit * physics.spacing / physics.dt or np.inf
        scales = np.full(network_sizes(d)["theta_u"][1], closure.stress_scale)
        self._stress_network = _network(group(closure.weights, "theta_u"), scales, cells, dtype)
        self._particle_network = _network(*self._particle_layers(), n_particles, dtype)
        self._particle_network.memo_start = self._stress_network.memo_size
        self.memo_size = self._stress_network.memo_size + self._particle_network.memo_size
        self.carried_rows = closure.carried_rows(d)

        self.stress_bar = self._stress = sample_matrix(len(scales), cells, dtype)
        self._raw, self._raw_bar = (
            sample_matrix(self._differences + 3 * d, n_particles, dtype) for _ in range(2)
        )
        self.slip_bar = np.zeros((d, n_particles), dtype)
        # Each has the local speed, and the cotangent of its logarithm.
        self._cell_speed, self._speed = (
            sample_matrix(2, samples, dtype) for samples in (cells, n_particles)
        )
        self._width, self._layout = self._stress.shape[1], share.layout
        viscous = VISCOUS_REYNOLDS_NUMBER * physics.viscosity / physics.spacing
        self._viscous = np.full((1, max(self._width, self._raw.shape[1])), viscous, dtype)
        self._view = self._plain = scale_free_view(ORIENTATIONS[d][0], self._layout, self._width)
        self._noise_factor: Array | float = 1.0

    def _particle_layers(self) -> tuple[Weights, Array]:
        """The particle network's weights and the scale of each output."""
        scale = self._closure.acceleration_scale / self._physics.tau_p
        return group(self._closure.weights, "theta_p"), np.full(self._d, scale)

    def begin_step(self, key: tuple[int, ...]) -> None:
        if self._closure.symmetric:
            orientation = drawn_orientation(key, self._d)
            self._view = scale_free_view(orientation, self._layout, self._width)
        if self._closure.noise:
            shape = self._d, self._share.all_particles
            draws = np.random.default_rng([*key, 1]).standard_normal(shape)[
                :, self._share.particles
            ]
            self._noise_factor = (1 + self._closure.noise * draws).astype(self._raw.dtype)

    def _stress_inputs(self, stage: LocatedStage) -> None:
        inputs, plain = self._stress_network.features, self._plain
        self._view.differences.fill(stage.u, inputs)
        tables = plain.order, plain.row_signs, self._differences
        scale_free.shapes(inputs, *tables, self._viscous, self._cell_speed, inputs)

    def _stress_unit(self) -> Array:
        speed = self._cell_speed[0]
        return speed * np.minimum(speed, self._most_speed)

    def stress(self, stage: LocatedStage) -> Array:
        net, count = self._stress_network, self._d * (self._d + 1) // 2
        self._stress_inputs(stage)
        net.forward(stage.memo)
        net.outputs[:count] *= self._stress_unit()
        self._view.stress(net.outputs, self._stress, self._share)
        return self._stress

    def stress_adjoint(self, stage: LocatedStage, bar: Stage) -> None:
        net, speed, count = self._stress_network, self._cell_speed, self._d * (self._d + 1) // 2
        self._stress_inputs(stage)
        self._view.stress.adjoint(self._stress, net.outputs_bar, self._share)
        net.outputs_bar[:count] *= self._stress_unit()
        net.adjoint(stage.memo, with_outputs=True)
        speed[1] = np.einsum("kp,kp->p", net.outputs[:count], net.outputs_bar[:count])
        np.multiply(speed[1], 2, out=speed[1], where=speed[0] < self._most_speed)
        tables = self._plain.order, self._plain.row_signs, self._differences
        inputs_bar = net.features_bar
        scale_free.shapes_adjoint(net.features, *tables, speed, speed[1:], inputs_bar, inputs_bar)
        self._view.differences_adjoint.add(inputs_bar, bar.u)

    def _particle_inputs(self, stage: LocatedStage) -> Array:
        """Gives the local speed."""
        d, raw, physics = self._d, self._raw, self._physics
        self._kernels.surroundings(stage.seen, stage.cells, stage.fractions, stage.v, raw)
        for k in range(2 * d):
            half, axis = divmod(k, d)
            raw[self._differences + d + k, : self._count] = stage.fractions[(axis + half) % d, axis]
        tables = raw, self._view.order, self._view.row_signs, self._differences
        inputs = self._particle_network.features
        scale_free.shapes(*tables, self._viscous, self._speed, inputs)
        scale_free.particle_inputs(*tables, physics.spacing / physics.tau_p, self._speed, inputs)
        return self._speed[0, : self._count]

    def _output(self, number: int, signed: bool = True) -> Array:
        """One vector of the particle network's outputs, along the mesh's axes."""
        outputs, back = (
            self._particle_network.outputs[number * self._d :],
            np.argsort(self._view.axes),
        )
        turned = outputs[back, : self._count]
        return turned * self._view.signs[back, None].astype(turned.dtype) if signed else turned

    def _set_output_bar(self, number: int, values: Array, signed: bool = True) -> None:
        rows = self._particle_network.outputs_bar[number * self._d :][: self._d, : self._count]
        rows[...] = values[self._view.axes]
        if signed:
            rows *= self._view.signs[:, None].astype(rows.dtype)

    def _centred(self, rows: Array) -> Array:
        return rows - self._share.particle_mean(rows)

    def add_acceleration(self, stage: LocatedStage, out: Array, carried_slope: Array) -> None:
        speed = self._particle_inputs(stage)
        self._particle_network.forward(stage.memo)
        out += self._centred(self._output(0) * (speed * self._noise_factor))

    def add_acceleration_adjoint(
        self, stage: LocatedStage, out_bar: Array, carried_slope_bar: Array, bar: Stage
    ) -> None:
        net, raw_bar, d, count = self._particle_network, self._raw_bar, self._d, self._count
        speed = self._particle_inputs(stage)
        self._set_output_bar(0, self._centred(out_bar) * (speed * self._noise_factor))
        self._speed[1, :count] = self._carried_adjoint(
            stage, speed, out_bar, carried_slope_bar, bar
        )
        net.adjoint(stage.memo, with_outputs=True)
        # Each output is multiplied by a power of the speed.
        for number, power in enumerate((1, 1, 0.5)[: 1 + 2 * self.carried_rows // d]):
            rows = slice(number * d, (number + 1) * d)
            self._speed[1] += power * np.einsum(
                "kp,kp->p", net.outputs[rows], net.outputs_bar[rows]
            )

        tables = net.features, self._view.order, self._view.row_signs, self._differences
        bars = self._speed, self._speed[1:], net.features_bar, raw_bar
        scale_free.particle_inputs_adjoint(self._raw, *tables, *bars)
        scale_free.shapes_adjoint(*tables, *bars)
        raw_bar[self._differences :][:d, :count] += self.slip_bar
        where, spacing = (stage.seen, stage.cells, stage.fractions), self._physics.spacing
        self._kernels.surroundings_adjoint(*where, spacing, raw_bar, bar.seen, bar.v, bar.x)
        fractions_bar = raw_bar[self._differences + d :, :count]
        bar.x += (fractions_bar[:d] + fractions_bar[d : 2 * d]) / spacing

    def _carried_adjoint(
        self, stage: LocatedStage, speed: Array, out_bar: Array, slope_bar: Array, bar: Stage
    ) -> Array | float:
        """Set the further outputs' cotangents, and give that of log s from all but the outputs."""
        return 0.0

    def gradient(self) -> Weights:
        stress, particle = self._stress_network.gradient(), self._particle_network.gradient()
        return prefixed("theta_u", stress) | prefixed("theta_p", particle)
