"""The classical Runge-Kutta step and its adjoint."""

from collections.abc import Callable, Sequence

import numpy as np

from hpc_sgs.kernels import vectors
from hpc_sgs.solver.equations import BoxEquations, Equations
from hpc_sgs.solver.frame import Frame, Vector

STAGE_WEIGHTS = (1 / 6, 1 / 3, 1 / 3, 1 / 6)
# The share of the step by which each slope moves the next stage.
_REACH = (0.5, 0.5, 1.0)


def step(
    equations: Equations,
    stages: Sequence[Frame],
    end: Frame,
    total: Vector,
    slope: Vector,
    pieces: int = 1,
) -> None:
    """Advance the derived frame ``stages[0]`` into `end`, through the other three.

    Those three and `end` may all be one frame when no adjoint follows. With `pieces`, this is one
    of that many equal parts of the step.
    """
    dt, start = equations.physics.dt / pieces, stages[0].flat
    equations.tendency(stages[0], total, 0, dt)
    vectors.first_stage(start, total.flat, dt * _REACH[0], stages[1].flat)
    for s in (1, 2):
        equations.complete(stages[s])
        equations.tendency(stages[s], slope, s, dt)
        vectors.middle_stage(start, slope.flat, dt * _REACH[s], total.flat, stages[s + 1].flat)
    equations.complete(stages[3])
    equations.tendency(stages[3], slope, 3, dt)
    vectors.last_stage(start, slope.flat, dt / 6, total.flat, end.flat)
    equations.boundary.apply(stages[0], end, stages[0].fates)
    equations.complete(end)


class Stepper:
    """Steps with no adjoint, which need only two frames: `now`, and one for all the stages."""

    def __init__(
        self, equations: Equations, frames: Sequence[Frame], work: Sequence[Vector]
    ) -> None:
        self._equations, self._work = equations, work
        self.now, self._later = frames

    @np.errstate(all="ignore")
    def advance(self, pieces: int = 1) -> None:
        for _ in range(pieces):
            now, later = self.now, self._later
            step(
                self._equations,
                (now, later, later, later),
                later,
                self._work[0],
                self._work[1],
                pieces,
            )
            self.now, self._later = later, now


def step_adjoint(
    equations: BoxEquations,
    stages: Sequence[Frame],
    end_bar: Vector,
    seed: Callable[[int], None],
    bar: Frame,
    slope_bar: Vector,
    start_bar: Vector,
) -> None:
    """Pull `end_bar` back into `start_bar`.

    seed(s) adds the loss's own cotangent at stage s to `bar`, which is zero on entry and return.
    """
    dt = equations.physics.dt
    start_bar.flat[...] = end_bar.flat
    equations.boundary.adjoint(stages[0].fates, end_bar, start_bar)
    np.multiply(end_bar.flat, dt * STAGE_WEIGHTS[3], out=slope_bar.flat)
    for s in (3, 2, 1, 0):
        seed(s)
        equations.tendency_adjoint(stages[s], slope_bar, bar)
        # After stage 0 there is no earlier slope, and what lands in `slope_bar` is unused.
        share, reach = dt * STAGE_WEIGHTS[s - 1], dt * _REACH[s - 1]
        vectors.stage_adjoint(end_bar.flat, share, bar.flat, reach, start_bar.flat, slope_bar.flat)
