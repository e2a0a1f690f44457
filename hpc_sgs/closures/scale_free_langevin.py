"""The scale-free closure plus a sub-grid velocity s * xi that each particle carries.

    d xi = (drift - xi / T) dt' + diffusion sqrt(2 / time_scale) dW',    with dt' = s dt / spacing,

and s * xi / tau_p joins the acceleration.
"""

import math
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from numpy.typing import DTypeLike

from hpc_sgs.closures.interface import LocatedStage, Stage
from hpc_sgs.closures.langevin_head import LangevinHead, head_apart, white_noise, with_head
from hpc_sgs.closures.learned import group
from hpc_sgs.closures.scale_free import BoundScaleFree, ScaleFreeClosure
from hpc_sgs.closures.share import Share
from hpc_sgs.physics import Array, Physics, Weights


@dataclass(frozen=True, eq=False)
class ScaleFreeLangevinClosure(LangevinHead, ScaleFreeClosure):
    kind: ClassVar[str] = "scale_free_langevin"
    label: ClassVar[str] = "scale-free Langevin closure"

    time_scale: float = 1.0

    def bind_share(self, physics: Physics, share: Share, dtype: DTypeLike) -> BoundScaleFree:
        return _Bound(self, physics, share, dtype)


class _Bound(BoundScaleFree):
    def __init__(
        self, closure: ScaleFreeLangevinClosure, physics: Physics, share: Share, dtype: DTypeLike
    ) -> None:
        self._head, time = group(closure.weights, "langevin"), closure.time_scale * physics.spacing
        self._head_scales = closure.acceleration_scale / physics.spacing, math.sqrt(2 / time)
        super().__init__(closure, physics, share, dtype)
        self._relaxation = math.exp(-self._head["log_time"][0]) / time
        self._white_noise = np.zeros((physics.dimensions, self._count), dtype)
        self._log_time_bar = 0.0

    def _particle_layers(self) -> tuple[Weights, Array]:
        weights, scales = super()._particle_layers()
        return with_head(weights, self._head), np.append(
            scales, np.repeat(self._head_scales, self._d)
        )

    def begin_step(self, key: tuple[int, ...]) -> None:
        super().begin_step(key)
        draws = white_noise(key, (self._d, self._share.all_particles), self._physics.dt)
        self._white_noise[:] = draws[:, self._share.particles]

    def add_acceleration(self, stage: LocatedStage, out: Array, carried_slope: Array) -> None:
        super().add_acceleration(stage, out, carried_slope)
        speed = self._speed[0, : self._count]
        out += stage.carried * (speed / self._physics.tau_p)
        carried_slope[...] = (self._output(1) - self._relaxation * stage.carried) * speed
        carried_slope += self._output(2, signed=False) * self._white_noise * np.sqrt(speed)

    def _carried_adjoint(
        self, stage: LocatedStage, speed: Array, out_bar: Array, slope_bar: Array, bar: Stage
    ) -> Array:
        drift_bar = slope_bar * speed
        self._set_output_bar(1, drift_bar)
        self._set_output_bar(2, slope_bar * self._white_noise * np.sqrt(speed), signed=False)
        relaxed = self._relaxation * drift_bar
        self._log_time_bar += float((relaxed * stage.carried).sum(dtype=float))
        carried_bar = out_bar * (speed / self._physics.tau_p) - relaxed
        bar.carried += carried_bar
        return (carried_bar * stage.carried).sum(0)

    def gradient(self) -> Weights:
        return head_apart(super().gradient(), self._log_time_bar)
