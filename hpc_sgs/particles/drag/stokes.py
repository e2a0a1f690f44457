"""Stokes drag: the acceleration is the slip divided by tau_p."""

from collections.abc import Callable

import numpy as np

from hpc_sgs.particles.drag.law import DragLaw
from hpc_sgs.physics import Array


class StokesDrag(DragLaw):
    def accelerate(self, slip: Array) -> None:
        slip *= self.cloud.drag_rate

    def adjoint(self, slip: Callable[[], Array], acceleration_bar: Array, slip_bar: Array) -> None:
        np.multiply(acceleration_bar, self.cloud.drag_rate, out=slip_bar)


DRAG = StokesDrag
