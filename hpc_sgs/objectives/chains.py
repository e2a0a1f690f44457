"""Training on long-run statistics from Python, in one process."""

import contextlib
import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from hpc_sgs.closures.interface import Closure
from hpc_sgs.errors import BlowUpError, InputError
from hpc_sgs.objectives.adam import flatten, unflatten
from hpc_sgs.objectives.clipping import largest_norm
from hpc_sgs.objectives.lagged import changes
from hpc_sgs.objectives.means import MeanObjective
from hpc_sgs.objectives.objective import Objective, Result
from hpc_sgs.objectives.segments import Segments, Start
from hpc_sgs.physics import Array, State, checked_state
from hpc_sgs.solver.window import Window


def _means(objective: Objective, window: Window, states: Sequence[State]) -> dict[str, Array]:
    probe, means = objective.probe(window.physics), {}
    for name, term in objective.terms.items():
        if not term.is_statistic:
            raise InputError(f"the term {name} compares single states, and has no mean to match")
        if term.reads != "u" and not len(states[0].x):
            raise InputError(f"the term {name} needs particles")
        seen = states
        if term.lagged:
            if not 0 < objective.lag < min(len(states), window.steps + 1):
                raise InputError("the lag must fit in both the window and the reference")
            later = zip(states[objective.lag :], states, strict=False)
            seen = [changes(state, earlier.v) for state, earlier in later]
        means[name] = np.mean([term.observe(probe, state)[0] for state in seen], 0)
    return means


class Chains:
    """`count` runs of the LES, which start from `reference` states and aim at those states' means.

    The other keywords are those of a config's `train.chains`, and `train.clip` and `train.seed`.
    """

    def __init__(
        self,
        window: Window,
        statistics: Objective | Mapping[Any, float],
        reference: Sequence[State],
        *,
        count: int = 4,
        every: int = 1,
        lag: int = 1,
        own_share: float = 0.05,
        memory: float = 0.8,
        asymmetry: float = 0.0,
        clip: float | None = 3.0,
        seed: int = 0,
    ) -> None:
        if not len(reference) or count < 1 or not 0 < every <= window.steps:
            raise InputError(
                "chains need reference states, a count above 0, and `every` within the window"
            )
        sizes = window.physics.shape, len(reference[0].x)
        self._states = [checked_state(state, *sizes) for state in reference]
        given = statistics if isinstance(statistics, Objective) else Objective(statistics)
        objective = given.reweighted(given.weights)
        objective.lag = lag
        means = MeanObjective(objective, window.physics, _means(objective, window, self._states))
        self._segments = Segments(
            means, window, every=every, own_share=own_share, memory=memory, asymmetry=asymmetry
        )
        self._ends: list[Start | None] = [None] * count
        self._clip, self._seed, self._iteration, self._recent_norms = clip, seed, 0, np.empty(0)

    def _segment(self, closure: Closure, k: int) -> tuple[Result, Array] | None:
        """One that blows up gives nothing, and its chain starts again from the reference."""
        key = self._seed, self._iteration, k
        drawn = self._states[np.random.default_rng(key).integers(len(self._states))]
        start, self._ends[k] = self._ends[k] or (drawn, None), None
        with contextlib.suppress(BlowUpError), np.errstate(all="ignore"):
            result, errors, end = self._segments.run(closure, start, key)
            if math.isfinite(result.value + flatten(result.gradient).sum()):
                self._ends[k] = end
                return result, errors
        return None

    def evaluate(self, closure: Closure) -> Result:
        """Advance every chain by one window. Raises BlowUpError if all of them diverge."""
        if not closure.weights:
            raise InputError(f"{closure.label} has no weights to train")
        found = [each for k in range(len(self._ends)) if (each := self._segment(closure, k))]
        self._iteration += 1
        if not found:
            raise BlowUpError("every chain blew up. Lower the learning rate or the time step.")
        results, errors = zip(*found, strict=True)
        terms = self._segments.remember(np.array(errors))
        terms |= {
            k: float(np.mean([r.terms[k] for r in results])) for k in self._segments.penalties
        }
        gradients = np.array([flatten(each.gradient) for each in results])
        norms, count = np.linalg.norm(gradients, axis=1), len(self._ends)
        limit, self._recent_norms = largest_norm(norms, self._recent_norms, self._clip, count)
        gradients[norms > limit] *= limit / norms[norms > limit, None]
        return Result(sum(terms.values()), terms, unflatten(gradients.mean(0), closure.weights))
