"""Schiller and Naumann's drag: that of Stokes times 1 + 0.15 Re^0.687.

Re is the particle's diameter times the size of its slip, divided by the viscosity.
"""

from collections.abc import Callable

import numpy as np

from hpc_sgs.errors import InputError
from hpc_sgs.particles.cloud import Cloud
from hpc_sgs.particles.drag.law import DragLaw
from hpc_sgs.physics import Array, Physics

_FACTOR, _POWER = 0.15, 0.687
# It keeps the slope finite where a particle moves with the flow.
_LEAST_SQUARE = 1e-20


class SchillerNaumannDrag(DragLaw):
    def __init__(self, physics: Physics, cloud: Cloud) -> None:
        super().__init__(physics, cloud)
        if cloud.size and not (physics.viscosity and all(each.diameter for each in cloud.species)):
            raise InputError("Schiller-Naumann drag needs a viscosity and the particles' diameter")

    def _excess(self, slip: Array) -> tuple[Array, Array]:
        """The drag's excess over that of Stokes, as a fraction, and the slip's square."""
        square = np.square(slip).sum(0) + _LEAST_SQUARE
        reynolds = self.cloud.diameter / self.physics.viscosity * np.sqrt(square)
        return _FACTOR * reynolds**_POWER, square

    def accelerate(self, slip: Array) -> None:
        slip *= self.cloud.drag_rate * (1 + self._excess(slip)[0])

    def adjoint(self, slip: Callable[[], Array], acceleration_bar: Array, slip_bar: Array) -> None:
        excess, square = self._excess(values := slip())
        along = _POWER * excess / square * (acceleration_bar * values).sum(0)
        slip_bar[...] = self.cloud.drag_rate * ((1 + excess) * acceleration_bar + along * values)


DRAG = SchillerNaumannDrag
