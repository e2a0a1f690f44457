"""How much a symmetric closure's stress depends on the orientation that it happens to draw.

That part is noise, which feeds the flow in proportion to the time step. No mean statistic objects
to it, so training lets it grow, and the closure then holds at only one step.
"""

import numpy as np
from numpy.typing import DTypeLike

from hpc_sgs.closures.learned import LearnedClosure
from hpc_sgs.geometry import stress_pairs
from hpc_sgs.physics import Array, Physics, State, Weights
from hpc_sgs.solver.equations import BoxEquations


class Asymmetry:
    def __init__(self, physics: Physics, dtype: DTypeLike) -> None:
        self._equations = BoxEquations(physics, None, 0, dtype)

    def evaluate(
        self, closure: LearnedClosure, u: Array, key: tuple[int, ...]
    ) -> tuple[float, Weights]:
        """The mean square difference between two draws, over s^4, and its gradient."""
        equations, physics = self._equations, self._equations.physics
        bound = closure.bind(physics, 0, equations.dtype)
        frame, bar = equations.frame(), equations.frame()
        equations.load(State(u, *np.empty((2, 0, len(u)))), frame)
        used = np.s_[: len(stress_pairs(len(u))), : physics.cells]

        def stress(draw: int) -> Array:
            bound.begin_step((*key, draw))
            return np.asarray(bound.stress(frame))[used].copy()

        difference = stress(0) - stress(1)
        speed_squared = np.mean([np.square(u - np.roll(u, 1, k)).mean() for k in range(1, u.ndim)])
        share = 1 / (difference.size * float(speed_squared) ** 2 or np.inf)
        assert bound.stress_bar is not None
        for draw, sign in enumerate((1, -1)):
            bound.begin_step((*key, draw))
            bound.stress_bar[used] = 2 * sign * share * difference
            bound.stress_adjoint(frame, bar)
        return share * float(np.square(difference).sum(dtype=float)), bound.gradient()
