"""The paper's closure: one gated network for the stress and one for the particles."""

import functools
from dataclasses import dataclass, field
from typing import ClassVar

import numpy as np
from numpy.typing import DTypeLike

from hpc_sgs.closures import modulation
from hpc_sgs.closures.interface import BoundClosure, LocatedStage, Stage
from hpc_sgs.closures.learned import LearnedClosure, group, prefixed
from hpc_sgs.closures.network import GatedNetwork, initial_weights, layer_shapes
from hpc_sgs.closures.orientation import PLAIN, drawn_orientation, view_of
from hpc_sgs.kernels.dense import aligned_zeros, vector_length
from hpc_sgs.kernels.plane import features
from hpc_sgs.physics import Array, Physics, Weights

# Inputs and outputs of each network.
_SIZES = {"theta_u": (16, 3), "theta_p": (32, 2)}
_CORNERS = ((0, 0), (0, 1), (1, 0), (1, 1))


@functools.cache
def stress_input_map(velocity_scale: float) -> tuple[Array, Array]:
    """The paper's 16 stress inputs from `features.stress_features`, on a solenoidal field."""
    at = dict(zip(features.STRESS_FEATURES, np.eye(12), strict=True))
    at[0, 0, 0] = at[1, 0, 0] = np.zeros(12)
    for i in (-1, 0):
        at[1, i, 1] = at[1, i, 0] - (at[0, i + 1, 0] - at[0, i, 0])
        at[1, i, -1] = at[1, i, 0] + (at[0, i + 1, -1] - at[0, i, -1])
    return np.array([at[key] for key in features.STRESS_INPUTS]) / velocity_scale, np.zeros(16)


@functools.cache
def particle_input_map(velocity_scale: float) -> tuple[Array, Array]:
    """The paper's 32 particle inputs as an affine function of `features.particle_features`."""
    unit = np.eye(9)
    at = dict(zip(features.PARTICLE_NODES, unit, strict=False)) | {(0, 0): np.zeros(9)}
    velocities = (
        [at[i + 1, j] - at[i, j] for i, j in _CORNERS]
        + [at[i, j + 1] - at[i, j] for i, j in _CORNERS]
        + [unit[7] - at[corner] for corner in _CORNERS]
    )
    component = np.vstack([np.array(velocities) / velocity_scale, [unit[8]] * 4])
    offsets = [[0] * 12 + [-corner[c] for corner in _CORNERS] for c in range(2)]
    return np.kron(np.eye(2), component), np.array(offsets, float).ravel()


@dataclass(frozen=True, eq=False)
class NeuralClosure(LearnedClosure):
    """Weights "theta_u/W1" ... "theta_p/b6", and the scales that make them of order one.

    The two references are where the modulation's conditions are zero; they matter only if the
    weights include it.
    """

    kind: ClassVar[str] = "neural"
    label: ClassVar[str] = "neural closure"
    can_be_modulated: ClassVar[bool] = True
    dimensions = 2

    weights: Weights
    velocity_scale: float = 16.0
    stress_scale: float = 64.0
    acceleration_scale: float = 50.0
    noise: float = 0.0
    reference_spacing: float = 1.0
    reference_tau_p: float = 1.0
    symmetric: bool = field(default=False, kw_only=True)

    def _expected_shapes(self) -> dict[str, tuple[int, ...]]:
        shapes: dict[str, tuple[int, ...]] = {}
        for name, sizes in _SIZES.items():
            hidden = np.size(self.weights.get(f"{name}/b1", 0))
            layers = layer_shapes(*sizes, hidden)
            if self.modulated:
                layers |= {k: w.shape for k, w in modulation.initial_modulation(hidden).items()}
            shapes |= {f"{name}/{key}": shape for key, shape in layers.items()}
        return shapes

    @property
    def modulated(self) -> bool:
        return "theta_u/gain1" in self.weights

    @classmethod
    def _initial_weights(cls, seed: int, hidden: int, film: bool, dimensions: int) -> Weights:
        rng = np.random.default_rng(seed)
        weights: Weights = {}
        for name, sizes in _SIZES.items():
            weights |= prefixed(name, initial_weights(rng, *sizes, hidden))
            if film:
                weights |= prefixed(name, modulation.initial_modulation(hidden))
        return weights

    def bind(self, physics: Physics, n_particles: int, dtype: DTypeLike) -> "BoundNeural":
        return BoundNeural(self, physics, n_particles, dtype)


class BoundNeural(BoundClosure):
    def __init__(
        self, closure: NeuralClosure, physics: Physics, n_particles: int, dtype: DTypeLike
    ) -> None:
        self._closure, self._spacing, self._count = closure, physics.spacing, n_particles
        self._conditions = modulation.conditions(
            physics, closure.reference_spacing, closure.reference_tau_p
        )
        self.stress_network = GatedNetwork(
            self._effective("theta_u"),
            *stress_input_map(closure.velocity_scale),
            np.full(3, closure.stress_scale),
            physics.n**2,
            dtype,
        )
        weights, scales = self._particle_layers()
        maps = particle_input_map(closure.velocity_scale)
        self.particle_network = GatedNetwork(weights, *maps, scales, n_particles, dtype)
        self.particle_network.memo_start = self.stress_network.memo_size
        self.memo_size = self.stress_network.memo_size + self.particle_network.memo_size
        self.carried_rows, self.stress_bar = (
            closure.carried_rows(2),
            self.stress_network.outputs_bar,
        )
        self._n, self._view = physics.n, view_of(PLAIN, physics.n)
        if closure.symmetric:
            self.stress_bar = self._turned = np.zeros_like(self.stress_network.outputs)
        self._noise_factor: Array | None = None
        self._block = aligned_zeros((12, vector_length(dtype)), dtype)

    def _effective(self, name: str) -> Weights:
        weights = group(self._closure.weights, name)
        return (
            modulation.modulate(weights, self._conditions) if self._closure.modulated else weights
        )

    def _particle_layers(self) -> tuple[Weights, Array]:
        """The particle network's weights and the scale of each output."""
        return self._effective("theta_p"), np.full(2, self._closure.acceleration_scale)

    def begin_step(self, key: tuple[int, ...]) -> None:
        if self._closure.symmetric:
            self._view = view_of(drawn_orientation(key, 2), self._n)
        if self._closure.noise:
            draws = np.random.default_rng([*key, 1]).standard_normal((2, self._count))
            self._noise_factor = 1 + self._closure.noise * draws

    def _turn_stress(self, source: Array, direction: int, target: Array) -> None:
        (first, _), (i, j), signs = self._view.axes, self._view.corner, self._view.signs
        shift = direction * i, direction * j
        features.turn_stress(source, self._n, first, signs[0] * signs[1], shift, target)

    def stress(self, stage: LocatedStage) -> Array:
        net = self.stress_network
        features.stress_features(stage.u, self._view.stress_nodes, net.features)
        net.forward(stage.memo)
        if not self._closure.symmetric:
            return net.outputs
        self._turn_stress(net.outputs, 1, self._turned)
        return self._turned

    def stress_adjoint(self, stage: LocatedStage, bar: Stage) -> None:
        net, nodes = self.stress_network, self._view.stress_nodes
        if self._closure.symmetric:
            self._turn_stress(self._turned, -1, net.outputs_bar)
        features.stress_features(stage.u, nodes, net.features)
        net.adjoint(stage.memo)
        features.stress_features_adjoint(nodes, net.features_bar, bar.u)

    def _particle_features(self, stage: LocatedStage) -> None:
        view, where = self._view, (stage.u, stage.cells, stage.fractions, stage.v)
        out = self.particle_network.features
        features.particle_features(
            *where, view.axes, view.signs, view.particle_nodes, self._block, out
        )

    def _turn_outputs(self, outputs: Array, back: bool) -> None:
        """From the view to the mesh if `back`, and else the adjoint of that."""
        features.turn_vectors(outputs[:2], self._view.axes, self._view.signs, back)

    def add_acceleration(self, stage: LocatedStage, out: Array, carried_slope: Array) -> None:
        net = self.particle_network
        self._particle_features(stage)
        net.forward(stage.memo)
        if self._closure.symmetric:
            self._turn_outputs(net.outputs, back=True)
        if self._noise_factor is not None:
            net.outputs[:2, : self._count] *= self._noise_factor
        features.add_centred(net.outputs, self._count, out)

    def add_acceleration_adjoint(
        self, stage: LocatedStage, out_bar: Array, carried_slope_bar: Array, bar: Stage
    ) -> None:
        net, view = self.particle_network, self._view
        net.outputs_bar[:2] = 0
        features.add_centred(out_bar, self._count, net.outputs_bar)
        if self._noise_factor is not None:
            net.outputs_bar[:2, : self._count] *= self._noise_factor
        if self._closure.symmetric:
            self._turn_outputs(net.outputs_bar, back=False)
        self._particle_features(stage)
        net.adjoint(stage.memo)
        tables = view.axes, view.signs, view.particle_nodes, self._block
        features.particle_features_adjoint(
            stage.cells, self._spacing, *tables, net.features_bar, bar.u, bar.v, bar.x
        )

    def gradient(self) -> Weights:
        gradient: Weights = {}
        for name, net in (("theta_u", self.stress_network), ("theta_p", self.particle_network)):
            part = net.gradient()
            if self._closure.modulated:
                weights = group(self._closure.weights, name)
                part = modulation.modulate_adjoint(weights, self._conditions, part)
            gradient |= prefixed(name, part)
        return gradient
