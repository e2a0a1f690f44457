"""A simulation that computes in units of its own box and speed, and shows its state in the user's.

One case in two systems of units then follows one trajectory, though the flow is chaotic.
"""

import dataclasses
import math
from typing import Any

import numpy as np

from hpc_sgs.evaluation.runs import Inputs
from hpc_sgs.physics import Array, Physics, State
from hpc_sgs.solver.restart import hidden_in, with_hidden
from hpc_sgs.solver.seeding import moving
from hpc_sgs.solver.simulation import Simulation
from hpc_sgs.solver.stability import cfl_number

# Each coefficient's powers of length and of time.
_DIMENSIONS = {
    "diameter": (1, 0),
    "dt": (0, 1),
    "tau_p": (0, 1),
    "viscosity": (2, -1),
    "hyperviscosity": (4, -1),
    "hypofriction": (-8, -1),
    "bottom_drag": (0, -1),
    "power": (2, -3),
    "bulk_velocity": (1, -1),
    "pressure_gradient": (1, -2),
}


def _rounded(value: float) -> float:
    """Without the round-off that a change of units leaves."""
    return float(f"{value:.9e}")


def _scaled(item: object, length: float, time: float) -> dict[str, Any]:
    return {
        name: _rounded(value / length**a / time**b)
        for name, (a, b) in _DIMENSIONS.items()
        if (value := getattr(item, name, 0))
    }


def _in_units(physics: Physics, length: float, time: float) -> Physics:
    scaled = _scaled(physics, length, time)
    scaled["species"] = [
        dataclasses.replace(s, **_scaled(s, length, time)) for s in physics.species
    ]
    gravity = tuple(_rounded(g * time / length * time) for g in physics.gravity)
    sides = tuple(_rounded(side / length) for side in physics.grid.lengths)
    return dataclasses.replace(physics, length=sides, gravity=gravity, **scaled)


class BoxUnitsSimulation(Simulation):
    """With no `speed`, as for a closure that has units, it computes in the user's."""

    def __init__(self, inputs: Inputs, speed: float | None) -> None:
        physics, (u, v, x), settings = inputs.physics, inputs.start, inputs.settings
        grid = physics.grid
        # A channel's walls are then at exactly 0 and 2, which is how deposits are known.
        side = grid.lengths[1] / 2 if physics.walls else grid.shortest_side / (2 * math.pi)
        self._units = (speed, speed, side) if speed else (1.0, 1.0, 1.0)
        unit_speed, _, length = self._units
        own = _in_units(physics, length, length / speed) if speed else physics
        start = moving(own, State(u / unit_speed, v / unit_speed, x / length), settings.precision)
        super().__init__(
            own,
            with_hidden(start, hidden_in(inputs.start, inputs.closure)),
            forcing=inputs.forcing * (length / unit_speed**2),
            closure=inputs.closure,
            dtype=settings.precision,
            key=(settings.seed, inputs.number),
        )
        self.physics = physics

    def _cfl(self) -> float:
        return cfl_number(self._equations.physics, self._now)

    @property
    def view(self) -> State:
        # A channel starts anew from its own flow when it is seeded, so that must lose no digit.
        dtype = float if self.physics.walls else None
        parts = zip(super().view, self._units, strict=True)
        u, v, x = (np.asarray(part, dtype) * unit for part, unit in parts)
        ends = [math.inf if axis.is_walled else axis.length for axis in self.physics.grid.axes]
        return State(u, v, np.where(x < np.array(ends, x.dtype), x, 0))  # rounding can reach an end

    @property
    def carried(self) -> Array:
        return self._now.carried
