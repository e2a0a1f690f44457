"""The relative error of time-averaged statistics, which is what a long run is judged by."""

from collections.abc import Mapping

import numpy as np

from hpc_sgs.closures.interface import Closure
from hpc_sgs.objectives.lagged import LaggedMean, changes
from hpc_sgs.objectives.objective import Objective, Result
from hpc_sgs.objectives.term import Aim
from hpc_sgs.physics import Array, Physics, State
from hpc_sgs.solver.window import Window
from hpc_sgs.statistics.statistic import Observation

# A gust can multiply a shell's energy. Past this relative error the loss grows only linearly.
_LARGEST_ERROR = 2.0


def _scale_and_level(mean: Array | Aim, about_zero: bool) -> tuple[Array, Array]:
    """An error is the value divided by the scale, less the level. A scale of 0 leaves it out."""
    if isinstance(mean, Aim):
        wanted, scale = map(np.ravel, mean)
        counts = np.isfinite(wanted) & (scale > 0)
        return np.where(counts, scale, 0), np.where(counts, wanted, 0) / np.where(counts, scale, 1)
    target = np.ravel(mean)
    return (np.ones_like(target), target) if about_zero else (target, np.ones(len(target)))


class MeanObjective:
    """An objective's statistics and their trusted means, laid end to end in one vector."""

    def __init__(
        self, objective: Objective, physics: Physics, means: Mapping[str, Array | Aim]
    ) -> None:
        self._probe, self._terms = objective.probe(physics), objective.terms
        self._parts, scales, levels, weights, end = {}, [], [], [], 0
        for name, weight in objective.weights.items():
            term = self._terms[name]
            scale, level = _scale_and_level(means[name], term.about_zero)
            share = np.ones(len(scale))
            if term.over == "shells":
                # In 2D, halfway between weighing the shells alike and by their energy.
                count = np.shape(means[name])[-1]
                rows = abs(scale).reshape(-1, count)
                share = objective.shell_weights(count) * np.sqrt(np.arange(count) * rows)
                # Species count alike, whatever their energies.
                sums = share.sum(1, keepdims=True) if len(rows) > 1 else np.ones(1)
                share = np.ravel(share / np.where(sums > 0, sums, 1))
            share = share * (scale != 0)
            levels.append(level)
            scales.append(np.where(scale != 0, scale, 1))
            weights.append(weight * share / (share.sum() or 1))
            self._parts[name] = slice(end, end := end + len(scale))
        self._scale, self._weight = np.concatenate(scales), np.concatenate(weights)
        self._level = np.concatenate(levels)
        self.names, self.size, self.lag = [*self._parts], end, objective.lag
        self._lagged = [name for name, term in self._terms.items() if term.lagged]
        codes = [term.code for term in self._terms.values()]
        # All that decides a score.
        self.definition = [
            self.names,
            self.lag,
            self._scale,
            self._weight,
            self._probe.key,
            codes,
            *[self._level]
            * any(t.about_zero or isinstance(means[k], Aim) for k, t in self._terms.items()),
        ]

    def errors(self, state: State, earlier_v: Array | None = None) -> Array:
        """The relative error of each entry in one state. `earlier_v` is from `lag` steps before."""
        seen = self._observed(state)
        if earlier_v is not None:
            for name in self._lagged:
                seen[name] = self._terms[name].observe(self._probe, changes(state, earlier_v))
        return self._errors_of(seen)

    def _observed(self, state: State) -> dict[str, Observation]:
        return {k: t.observe(self._probe, state) for k, t in self._terms.items() if not t.lagged}

    def _errors_of(self, seen: Mapping[str, Observation]) -> Array:
        values = np.zeros(self.size)
        for name, (q, _) in seen.items():
            values[self._parts[name]] = np.ravel(q)
        return values / self._scale - self._level

    def terms(self, errors: Array) -> dict[str, float]:
        return self._by_term(errors**2)

    def _by_term(self, values: Array) -> dict[str, float]:
        return {name: float(self._weight[p] @ values[p]) for name, p in self._parts.items()}

    def evaluate(
        self,
        window: Window,
        closure: Closure,
        start: tuple[State, Array | None],
        mean_error: Array,
        own_share: float,
        key: tuple[int, ...],
        every: int = 1,
    ) -> tuple[Result, Array, tuple[State, Array]]:
        """One link of a chain: its loss, its relative errors and its end.

        The loss blends this window's squared error with that of the mean over many windows,
        linearised about `mean_error`. The first alone would also punish the flow's natural
        variance, and so reward damping. States are sampled after `every` steps.
        """
        duration = window.steps // every * window.physics.dt
        stride = 2 * every if every > 1 else 1
        # While the window keeps its states, what was observed can serve on the way back.
        kept: dict[int, dict[str, Observation]] = {}
        errors = np.zeros(self.size)
        lagged = {
            k: LaggedMean(self._terms[k], self._probe, self.lag, start[0]) for k in self._lagged
        }

        def average(half_steps: int, weight: float, state: State, bar: State | None) -> None:
            if half_steps % stride == 0:
                seen = self._observed(state)
                errors[:] += weight / duration * self._errors_of(seen)
                if window.keeps_states and window.sampling == "steps":
                    kept[half_steps] = seen
            for each in lagged.values():
                each.note(half_steps, state)

        final = window.forward(closure, start[0], average, key, start[1])
        end = final, window.last_carried()
        for name, each in lagged.items():
            errors[self._parts[name]] = np.ravel(each.mean()) / self._scale[self._parts[name]] - 1
        own = np.minimum(errors, _LARGEST_ERROR)
        blend = own_share * own + (1 - own_share) * mean_error
        offset = own_share * own**2 + (1 - own_share) * mean_error**2
        terms = self._by_term(2 * blend * errors - offset)
        slope = 2 * self._weight / self._scale * blend
        for name, each in lagged.items():
            each.pull_back(slope[self._parts[name]])

        def seed(half_steps: int, weight: float, state: State, bar: State | None) -> None:
            assert bar is not None
            seen = {} if half_steps % stride else kept.pop(half_steps, {}) or self._observed(state)
            for name, (q, pullback) in seen.items():
                pullback((weight / duration * slope[self._parts[name]]).reshape(np.shape(q)), bar)
            for each in lagged.values():
                each.seed(half_steps, bar)

        return Result(sum(terms.values()), terms, window.backward(seed)), own, end
