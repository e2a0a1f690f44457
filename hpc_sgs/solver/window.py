"""A short run that can be swept backwards for the gradient of a loss on its states."""

import functools
from collections.abc import Callable

import numpy as np
from numpy.typing import DTypeLike

from hpc_sgs.closures.interface import Closure, physics_for
from hpc_sgs.errors import InputError
from hpc_sgs.kernels.dense import aligned_zeros
from hpc_sgs.physics import Array, Physics, State, Weights
from hpc_sgs.solver import rk4
from hpc_sgs.solver.crew import ALONE, Crew
from hpc_sgs.solver.equations import BoxEquations
from hpc_sgs.solver.frame import Frame
from hpc_sgs.solver.restart import Hidden, hidden_in, kind_of, with_hidden
from hpc_sgs.solver.stability import RUNAWAY_CFL, blow_up
from hpc_sgs.solver.tape import TapePlan

# visit(half_steps, weight, state, bar) meets each sampled state: `half_steps` is its time, and
# `weight` its share of the time integral. Going backwards it adds its cotangent to `bar`.
Visit = Callable[[int, float, State, State | None], None]

DEFAULT_MEMORY_MB = 240.0
# The half steps after a step's start at which its last three stage states stand.
_STAGE_TIMES = {1: 1, 2: 1, 3: 2}


class Window:
    """Buffers for windows of one size, reused from one start and closure to the next."""

    def __init__(
        self,
        physics: Physics,
        steps: int,
        *,
        forcing: Array | None = None,
        sampling: str = "steps",
        dtype: DTypeLike = np.float64,
        memory_mb: float = DEFAULT_MEMORY_MB,
        crew: Crew = ALONE,
    ) -> None:
        if sampling not in ("steps", "stages"):
            raise InputError(f"sampling must be 'steps' or 'stages', not {sampling!r}")
        if steps < 1:
            raise InputError(f"a window needs at least one step, not {steps}")
        self.physics, self.steps, self.sampling = physics, steps, sampling
        self._forcing, self.dtype, self._memory_mb = forcing, dtype, memory_mb
        self.crew = self._working = crew
        self.withheld_mb = 0.0  # of the budget, as far as the window can do without it
        self._layout: tuple[object, ...] | None = None

    def _make_equations(self, physics: Physics, n_particles: int) -> BoxEquations:
        return self._working.equations(physics, self._forcing, n_particles, self.dtype)

    def _prepare(self, closure: Closure | None, n_particles: int) -> None:
        physics, self._working = physics_for(closure, self.physics), self.crew.for_closure(closure)
        bound = self._working.bind(closure, physics, n_particles, self.dtype)
        kind = bound.is_held, bound.potential_bar is None, physics.interpolation, self._working
        layout = n_particles, bound.carried_rows, bound.memo_size, *kind
        if layout != self._layout:
            self._equations = self._make_equations(physics, n_particles)
            self._equations.closure = bound
            self._allocate()
            self._layout = layout
        self._equations.closure = bound

    def _allocate(self) -> None:
        equations, memo_size = self._equations, self._equations.closure.memo_size
        self._end = equations.frame()
        self._work = [equations.vector() for _ in range(2)]
        sizes = equations.mesh.shape, self._end.v.shape[1], len(self._end.carried), memo_size
        closure = equations.closure
        plan = TapePlan(
            self.steps, *sizes, self.dtype, closure.is_held, closure.potential_bar is not None
        )
        kept, own_memos = plan.within(self._memory_mb, self.withheld_mb)
        # One allocation, so that the kernel can give it huge pages.
        memos = [*aligned_zeros((own_memos, memo_size), self.dtype)]
        # A closure that is held through a step runs only in its first stage.
        given = dict(zip(range(0, 4 * kept, 4 // plan.memos_a_step), memos, strict=False))
        frames = [equations.frame(given.get(k)) for k in range(4 * kept)]
        self._tape = [frames[k : k + 4] for k in range(0, len(frames), 4)]
        self._starts = np.zeros((self.steps - kept, self._end.flat.size), self.dtype)

    @property
    def keeps_states(self) -> bool:
        """Whether each state that `forward` showed stays as it is through `backward`."""
        return not len(self._starts) and self._working.size == 1

    def _weight(self, stage: int) -> float:
        """The weight of the state that a step's stage 1, 2, 3 or 4 (its end) produces."""
        if self.sampling == "stages":
            return self.physics.dt * rk4.STAGE_WEIGHTS[stage - 1]
        return self.physics.dt * (stage == 4)

    def _step(self, number: int, stages: list[Frame], end: Frame) -> None:
        self._equations.closure.begin_step((*self._key, number))
        rk4.step(self._equations, stages, end, self._work[0], self._work[1])

    @np.errstate(all="ignore")
    def forward(
        self,
        closure: Closure | None,
        start: State,
        visit: Visit | None = None,
        key: tuple[int, ...] = (0,),
        carried: Array | None = None,
    ) -> State:
        """Run the window and return its last state. Raises BlowUpError if it diverges.

        The closure's own particle variables start from `carried`, or from those of the run that
        gave `start`, or else from zero.
        """
        self._prepare(closure, len(start.x))
        self._key, tape, dropped = key, self._tape, len(self._starts)
        self._equations.load(start, tape[0][0])
        if carried is None and (hidden := hidden_in(start, closure)):
            carried = hidden.carried
        if carried is not None:
            tape[0][0].carried[...] = carried[:, self._equations.held]
        start_cfl = self._equations.cfl(tape[0][0])
        for number in range(self.steps):
            stages = tape[max(number - dropped, 0)]
            ends_in_tape = dropped <= number < self.steps - 1
            end = tape[number + 1 - dropped][0] if ends_in_tape else self._end
            self._step(number, stages, end)
            if visit is not None:
                for stage, frame in enumerate([*stages[1:], end], 1):
                    if weight := self._weight(stage):
                        half_steps = 2 * number + _STAGE_TIMES.get(stage, 2)
                        visit(half_steps, weight, self._equations.view(frame), None)
            if number < dropped:
                self._starts[number] = stages[0].flat
                stages[0].flat[...] = end.flat
                self._equations.derive(stages[0])
        cfl = self._equations.cfl(self._end)
        if not cfl < RUNAWAY_CFL:
            raise blow_up(self.physics, self.steps, cfl, start_cfl)
        last = State(*(part.copy() for part in self._equations.view(self._end)))
        return with_hidden(last, Hidden(kind_of(closure), self.last_carried(), 0))

    def last_carried(self) -> Array:
        return self._equations.whole_rows(self._end.carried)

    def _seed(self, visit: Visit, number: int, stages: list[Frame], stage: int) -> None:
        half_steps = 2 * number + _STAGE_TIMES.get(stage, 0)
        if half_steps and (weight := self._weight(stage or 4)):
            state = self._equations.view(stages[stage])
            self._equations.seed(functools.partial(visit, half_steps, weight, state), self._bar)

    @np.errstate(all="ignore")
    def backward(self, visit: Visit) -> Weights:
        """The gradient by the closure's weights. Call it once after each `forward`."""
        equations, dropped = self._equations, len(self._starts)
        self._bar = bar = equations.frame()
        end_bar, start_bar = equations.vector(), equations.vector()
        self._seed(visit, self.steps, [self._end], 0)
        equations.flow.velocity_adjoint(end_bar, bar)
        end_bar.flat[...] = bar.flat
        bar.flat[...] = 0
        for number in reversed(range(self.steps)):
            stages = self._tape[max(number - dropped, 0)]
            if number < dropped:
                stages[0].flat[...] = self._starts[number]
                equations.derive(stages[0])
                self._step(number, stages, self._end)
            else:
                equations.closure.begin_step((*self._key, number))
            seed = functools.partial(self._seed, visit, number, stages)
            rk4.step_adjoint(equations, stages, end_bar, seed, bar, self._work[0], start_bar)
            end_bar, start_bar = start_bar, end_bar
        return equations.gradient()
