"""Training on long-run statistics from Python, in one process."""

import contextlib
import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from hpc_sgs.closures.interface import Closure
from hpc_sgs.errors import BlowUpError, InputError
from hpc_sgs.objectives.adam import flatten, unflatten
from hpc_sgs.objectives.channel import ChannelTarget, ChannelUpkeep, in_units_of
from hpc_sgs.objectives.clipping import largest_norm
from hpc_sgs.objectives.lagged import changes
from hpc_sgs.objectives.means import MeanObjective
from hpc_sgs.objectives.objective import Objective, Result
from hpc_sgs.objectives.segments import Segments, Start
from hpc_sgs.physics import Array, State, checked_state
from hpc_sgs.solver.window import Window
from hpc_sgs.statistics.wall_profiles import WallProfiles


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


def _check_states(window: Window, reference: Sequence[State]) -> list[State]:
    if not len(reference):
        raise InputError("chains need reference states")
    return [checked_state(state, window.physics.shape, len(reference[0].x)) for state in reference]


class Chains:
    """`count` runs of the LES, which start from `reference` states and aim at those states' means.

    In a channel the reference is its profiles, and the runs start by themselves, with `particles`
    of each species. The other keywords are those of a config's `train.chains`, and `train.clip`
    and `train.seed`.
    """

    def __init__(
        self,
        window: Window,
        statistics: Objective | Mapping[Any, float],
        reference: Sequence[State] | WallProfiles,
        *,
        count: int = 4,
        every: int = 1,
        lag: int = 1,
        own_share: float = 0.05,
        memory: float = 0.8,
        asymmetry: float = 0.0,
        look_ahead: float = 0.0,
        nudge: float = 0.0,
        feeding: float = 0.0,
        life: float = 0.0,
        particles: int = 0,
        clip: float | None = 3.0,
        seed: int = 0,
    ) -> None:
        if count < 1 or not 0 < every <= window.steps:
            raise InputError("chains need a count above 0, and `every` within the window")
        physics, upkeep = window.physics, None
        given = statistics if isinstance(statistics, Objective) else Objective(statistics)
        if isinstance(reference, WallProfiles) != physics.walls:
            raise InputError("the reference of chains is profiles in a channel, and else states")
        if isinstance(reference, WallProfiles):
            if not particles and any(term.reads != "u" for term in given.terms.values()):
                raise InputError("statistics of particles need `particles` above 0")
            target = ChannelTarget(in_units_of(physics, reference), physics, life)
            upkeep = ChannelUpkeep(
                target, particles * len(physics.all_species), nudge, window.dtype
            )
            means = target.objective(given.weights)
        elif nudge or feeding or life or particles:
            raise InputError("nudge, feeding, life and particles are for a channel")
        else:
            self._states, objective = (
                _check_states(window, reference),
                given.reweighted(given.weights),
            )
            objective.lag = lag
            means = MeanObjective(objective, physics, _means(objective, window, self._states))
        self._segments = Segments(
            means,
            window,
            upkeep,
            every=every,
            own_share=own_share,
            memory=memory,
            look_ahead=look_ahead,
            asymmetry=asymmetry,
            feeding=feeding,
        )
        self._ends: list[Start | None] = [None] * count
        self._clip, self._seed, self._iteration, self._recent_norms = clip, seed, 0, np.empty(0)

    def _start(self, closure: Closure, key: tuple[int, ...]) -> Start:
        if upkeep := self._segments.upkeep:
            return upkeep.start(closure, key), None
        return self._states[np.random.default_rng(key).integers(len(self._states))], None

    def _segment(self, closure: Closure, k: int) -> tuple[Result, Array] | None:
        """One that blows up gives nothing, and its chain starts afresh."""
        key = self._seed, self._iteration, k
        last, self._ends[k] = self._ends[k], None
        with contextlib.suppress(BlowUpError), np.errstate(all="ignore"):
            result, errors, end = self._segments.run(
                closure, last or self._start(closure, key), key
            )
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
