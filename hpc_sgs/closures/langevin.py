"""The neural closure plus a sub-grid velocity u' that each particle carries.

    du' = (drift - u' / T) dt + diffusion dW,    and u' / tau_p joins the acceleration.

Drift and diffusion are four more outputs of the particle network, and T is one learned number.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from numpy.typing import DTypeLike

from hpc_sgs.closures.interface import LocatedStage, Stage
from hpc_sgs.closures.langevin_head import LangevinHead, head_apart, white_noise, with_head
from hpc_sgs.closures.learned import group
from hpc_sgs.closures.neural import BoundNeural, NeuralClosure
from hpc_sgs.kernels.plane.features import turn_vectors
from hpc_sgs.physics import RK4_LIMIT, Array, Physics, Weights


@dataclass(frozen=True, eq=False)
class LangevinClosure(LangevinHead, NeuralClosure):
    """The diffusion is in units of ``velocity_scale * sqrt(2 / time_scale)``."""

    kind: ClassVar[str] = "langevin"
    label: ClassVar[str] = "Langevin closure"

    time_scale: float = 0.1

    @classmethod
    def objections(cls, settings: Any, dt: float, n_particles: int) -> Iterator[str]:
        yield from super().objections(settings, dt, n_particles)
        if dt >= RK4_LIMIT * settings.time_scale:
            yield (
                f"closure.time_scale makes the LES unstable: with its step of {dt:.3g}, "
                f"it must be above {dt / RK4_LIMIT:.3g}"
            )

    def bind(self, physics: Physics, n_particles: int, dtype: DTypeLike) -> "BoundLangevin":
        return BoundLangevin(self, physics, n_particles, dtype)


class BoundLangevin(BoundNeural):
    def __init__(
        self, closure: LangevinClosure, physics: Physics, n_particles: int, dtype: DTypeLike
    ) -> None:
        self._head = group(closure.weights, "langevin")
        self._diffusion_scale = closure.velocity_scale * math.sqrt(2 / closure.time_scale)
        super().__init__(closure, physics, n_particles, dtype)
        self._relaxation = math.exp(-self._head["log_time"][0]) / closure.time_scale
        self._drag, self._dt = 1 / physics.tau_p, physics.dt
        self._white_noise = np.zeros((2, n_particles), dtype)
        self._log_time_bar = 0.0

    def _particle_layers(self) -> tuple[Weights, Array]:
        weights, scales = super()._particle_layers()
        return with_head(weights, self._head), np.concatenate(
            [scales, scales, [self._diffusion_scale] * 2]
        )

    def _turn_outputs(self, outputs: Array, back: bool) -> None:
        super()._turn_outputs(outputs, back)
        axes, signs = self._view.axes, self._view.signs
        turn_vectors(outputs[2:4], axes, signs, back)
        turn_vectors(outputs[4:6], axes, abs(signs), back)  # a diffusion has no direction

    def begin_step(self, key: tuple[int, ...]) -> None:
        super().begin_step(key)
        self._white_noise[:] = white_noise(key, self._white_noise.shape, self._dt)

    def add_acceleration(self, stage: LocatedStage, out: Array, carried_slope: Array) -> None:
        super().add_acceleration(stage, out, carried_slope)
        outputs = self.particle_network.outputs[:, : self._count]
        out += self._drag * stage.carried
        np.multiply(outputs[4:6], self._white_noise, out=carried_slope)
        carried_slope += outputs[2:4]
        carried_slope -= self._relaxation * stage.carried

    def add_acceleration_adjoint(
        self, stage: LocatedStage, out_bar: Array, carried_slope_bar: Array, bar: Stage
    ) -> None:
        outputs_bar = self.particle_network.outputs_bar[:, : self._count]
        outputs_bar[2:4] = carried_slope_bar
        np.multiply(carried_slope_bar, self._white_noise, out=outputs_bar[4:6])
        relaxed = self._relaxation * carried_slope_bar
        bar.carried += self._drag * out_bar - relaxed
        self._log_time_bar += float((relaxed * stage.carried).sum())
        super().add_acceleration_adjoint(stage, out_bar, carried_slope_bar, bar)

    def gradient(self) -> Weights:
        return head_apart(super().gradient(), self._log_time_bar)
