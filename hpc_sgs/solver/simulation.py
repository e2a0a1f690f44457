"""A forward run of any length."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import DTypeLike

from hpc_sgs.closures.interface import Closure, physics_for
from hpc_sgs.physics import Array, Physics, Species, State
from hpc_sgs.solver import rk4
from hpc_sgs.solver.crew import ALONE, Crew
from hpc_sgs.solver.frame import Frame
from hpc_sgs.solver.restart import Hidden, hidden_in, kind_of, with_hidden
from hpc_sgs.solver.stability import RUNAWAY_CFL, blow_up

_STEPS_BETWEEN_CHECKS = 4


class Stepping:
    """Steps, with a watch on the CFL number."""

    physics: Physics
    _stepper: rk4.Stepper
    steps, cfl = 0, 0.0

    @property
    def _now(self) -> Frame:
        return self._stepper.now

    def _step(self) -> None:
        raise NotImplementedError

    def _cfl(self) -> float:
        raise NotImplementedError

    def advance(self, steps: int = 1) -> None:
        """Take steps. Raises BlowUpError if the run diverges."""
        for left in range(steps - 1, -1, -1):
            self._step()
            self.steps += 1
            if left % _STEPS_BETWEEN_CHECKS == 0:
                if not (cfl := self._cfl()) < RUNAWAY_CFL:
                    raise blow_up(self.physics, self.steps, cfl, self.cfl)
                self.cfl = cfl


class Simulation(Stepping):
    """A DNS, or an LES with or without a closure, from the solenoidal part of `start`.

    `key` seeds a stochastic closure, whose draws depend on nothing else but the step number.
    From another simulation's `state`, it continues that one exactly.
    """

    def __init__(
        self,
        physics: Physics,
        start: State,
        *,
        forcing: Array | None = None,
        closure: Closure | None = None,
        dtype: DTypeLike = np.float64,
        key: tuple[int, ...] = (0,),
        species: Sequence[Species] = (),
        crew: Crew = ALONE,
    ) -> None:
        physics, crew = physics_for(closure, physics), crew.for_closure(closure)
        self._is_alone = crew.size == 1
        self.physics, self._key = physics, key
        self._equations = equations = crew.equations(physics, forcing, len(start.x), dtype, species)
        equations.closure = crew.bind(closure, physics, len(start.x), dtype)
        frames = [equations.frame() for _ in range(2)]
        self._stepper = rk4.Stepper(equations, frames, [equations.vector() for _ in range(2)])
        equations.load(start, self._now)
        self._closure_kind, self._earlier_draws = kind_of(closure), 0
        if hidden := hidden_in(start, closure):
            self._continue(start, hidden)
        self.cfl = self._cfl()

    def _continue(self, start: State, hidden: Hidden) -> None:
        now, equations = self._now, self._equations
        if hidden.flow and hidden.flow[0].shape == now.flow.shape and self._is_alone:
            now.flow[...], now.mean[...] = hidden.flow
            equations.derive(now)
            if not np.array_equal(now.view.u, start.u):  # it was changed since
                equations.load(start, now)
        now.carried[...], self._earlier_draws = hidden.carried[:, equations.held], hidden.draws

    def _cfl(self) -> float:
        return self._equations.cfl(self._now)

    def _step(self) -> None:
        self._equations.closure.begin_step((*self._key, self._earlier_draws + self.steps))
        self._stepper.advance()

    @property
    def state(self) -> State:
        """A copy of the present state, with positions in [0, length)."""
        now, draws = self._now, self._earlier_draws + self.steps
        flow = (now.flow.copy(), now.mean.copy()) if self._is_alone else None
        hidden = Hidden(self._closure_kind, self._equations.whole_rows(now.carried), draws, flow)
        return with_hidden(State(*(part.copy() for part in self.view)), hidden)

    @property
    def view(self) -> State:
        """The same without a copy. It is valid until the next step and must not be changed."""
        return self._equations.view(self._now)

    def save(self) -> dict[str, Array]:
        """What `restore` needs to carry on bit for bit, as plain arrays for a checkpoint."""
        now = self._now
        key, flow = self._equations.flow.stored(now.flow)
        return {
            key: (flow if self._is_alone else self.view.u).copy(),
            "mean": now.mean.copy(),
            "particles": np.ascontiguousarray(self._equations.whole_rows(now.particles).T),
            "steps": np.array(self.steps),
        }

    def restore(self, saved: dict[str, Array]) -> None:
        now = self._now
        key, flow = self._equations.flow.stored(now.flow)
        flow[...] = saved[key] if self._is_alone else saved[key][self._equations.flow.mesh.region]
        now.mean[...] = saved["mean"]
        now.particles[...] = saved["particles"][self._equations.held].T
        self.steps = int(saved["steps"])
        self._equations.derive(now)
        self.cfl = self._cfl()
