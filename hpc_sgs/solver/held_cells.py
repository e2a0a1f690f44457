"""A window whose loss is smooth in the weights, for Taylor tests.

h_p jumps when a particle changes cell, so the loss is smooth only piecewise, and among a million
particle stages any useful step moves one across an edge. Holding every particle in the cell that
it had in the first run continues that run's smooth piece, whose gradient is the true one.
"""

from typing import Any

import numpy as np

from hpc_sgs.particles.interpolation import is_solenoidal
from hpc_sgs.physics import Array, Physics, State
from hpc_sgs.solver.equations import BoxEquations
from hpc_sgs.solver.frame import Frame
from hpc_sgs.solver.window import Window


class _HeldCellEquations(BoxEquations):
    """Remembers the cells of the stages of its first forward run, in order."""

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self._cells: list[Array] = []
        self.stage = 0
        self.holding = False

    def derive(self, frame: Frame) -> None:
        super().derive(frame)
        # The solenoidal interpolation, and all that uses it, is continuous.
        if not self.holding or is_solenoidal(self.physics):
            return
        if self.stage == len(self._cells):
            self._cells.append(frame.cells.copy())
        held = self._cells[self.stage]
        self.stage += 1
        now, then = (np.unravel_index(cells, frame.u.shape[1:]) for cells in (frame.cells, held))
        for axis, n in enumerate(self.physics.shape):
            frame.fractions[:, axis] += (now[axis] - then[axis] + n // 2) % n - n // 2
        frame.cells[...] = held


class HeldCellWindow(Window):
    """Take the gradient in the first run with a closure. Later runs are for their values."""

    def _make_equations(self, physics: Physics, n_particles: int) -> BoxEquations:
        return _HeldCellEquations(physics, self._forcing, n_particles, self.dtype)

    def forward(self, closure: Any, start: State, *rest: Any, **named: Any) -> State:
        self._prepare(closure, len(start.x))
        equations = self._equations
        assert isinstance(equations, _HeldCellEquations)
        equations.stage, equations.holding = 0, closure is not None
        try:
            return super().forward(closure, start, *rest, **named)
        finally:
            equations.holding = False
