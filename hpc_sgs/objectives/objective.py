"""A weighted sum of terms, and its value and gradient over a window."""

import copy
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, Self

import numpy as np

from hpc_sgs.closures.interface import Closure
from hpc_sgs.errors import InputError
from hpc_sgs.objectives.reference import BY_SPECIES, Reference
from hpc_sgs.objectives.table import NAMED, TERMS
from hpc_sgs.objectives.term import Term
from hpc_sgs.physics import Array, Physics, State, Weights, checked_state
from hpc_sgs.solver.window import Window
from hpc_sgs.statistics.probe import Probe
from hpc_sgs.statistics.transforms import shells


class Result(NamedTuple):
    value: float
    terms: dict[str, float]  # each with its weight, so they sum to `value`
    gradient: Weights


class Objective:
    """A named objective, or terms with their weights: built-in ones by name, and your own.

    `shell_weights` weigh the squared mismatch in shells 0, 1, ...; the last holds beyond. `taper`
    is "none" or "parzen". `particles` are the indices of the only particles that are compared.
    """

    def __init__(
        self,
        terms: str | Mapping[Any, float],
        *,
        shell_weights: Sequence[float] | None = None,
        taper: str = "none",
        particles: Sequence[int] | Array | None = None,
    ) -> None:
        if isinstance(terms, str):
            if terms not in NAMED:
                raise InputError(f"no objective is named {terms!r}; choose from {', '.join(NAMED)}")
            terms = dict.fromkeys(NAMED[terms], 1.0)
        own = {each.name: each for each in terms if isinstance(each, Term)}
        weights = {getattr(each, "name", each): weight for each, weight in terms.items()}
        if len(weights) < len(terms):
            raise InputError("two of the terms have the same name")
        known = TERMS | dict(sorted(own.items()))
        for name in weights.keys() - known.keys():
            raise InputError(f"no term is named {name!r}; choose from {', '.join(TERMS)}")
        if taper not in ("none", "parzen"):
            raise InputError(f"the taper must be 'none' or 'parzen', not {taper!r}")
        # In the table's order, so that rounding doesn't depend on how they were listed.
        self.terms = {name: term for name, term in known.items() if name in weights}
        self.weights = {name: float(weights[name]) for name in self.terms}
        self._shell_weights = [1.0] if shell_weights is None else list(shell_weights)
        self._tapered = taper == "parzen"
        self._chosen = slice(None) if particles is None else np.unique(particles)
        self._view: Array | None = None
        self.lag = 1  # in steps, of the lagged terms

    def reweighted(self, weights: Mapping[str, float]) -> Self:
        other = copy.copy(self)
        other.weights = {name: weights[name] for name in self.weights}
        return other

    def within(self, view: Array | None) -> Self:
        """The same for an instrument that sees only a part of the box; see `Probe.view`."""
        other = copy.copy(self)
        other._view, other._tapered = view, self._tapered or view is not None
        return other

    def probe(self, physics: Physics) -> Probe:
        return Probe(
            physics.grid, self._tapered, self._chosen, self._view, len(physics.all_species)
        )

    def shell_weights(self, count: int) -> Array:
        given = np.asarray(self._shell_weights, float)
        return given[np.minimum(np.arange(count), len(given) - 1)]

    def metric(self, term: Term, physics: Physics) -> Array | float:
        """The factor on each entry of a term's squared mismatch."""
        if term.over not in ("shells", "modes"):
            return physics.grid.cell_volume if term.over == "cells" else 1.0
        rings = shells(physics.grid)
        weights = self.shell_weights(rings.count)
        if term.over == "modes":
            weights = rings.spread(weights, beyond=weights[-1])
        return physics.grid.wavenumber_step**2 * weights

    def evaluate(
        self,
        window: Window,
        closure: Closure | None,
        reference: Reference | Sequence[State],
        *,
        gradient: bool = True,
        key: tuple[int, ...] = (0,),
    ) -> Result:
        """Run a window against the trusted states at its start and every half step after.

        Raises BlowUpError if the window diverges.
        """
        if not isinstance(reference, Reference):
            if len(reference) <= 2 * window.steps:
                raise InputError(
                    f"a window of {window.steps} steps needs {2 * window.steps + 1} reference "
                    f"states, half a step apart, but {len(reference)} were given"
                )
            sizes = window.physics.shape, len(reference[0].x)
            states = reference[: 2 * window.steps + 1]
            reference = Reference.from_states([checked_state(state, *sizes) for state in states])
        count, chosen = len(reference.start.x), self._chosen
        if not isinstance(chosen, slice) and not (
            len(chosen) and 0 <= chosen[0] <= chosen[-1] < count
        ):
            raise InputError(
                f"`particles` must hold at least one index, each from 0 to {count - 1}"
            )
        for name, term in self.terms.items():
            if term.reads != "u" and not count:
                raise InputError(f"the term {name} needs particles")
            if window.physics.walls and not term.serves_walls:
                raise InputError(f"the term {name} is for a periodic box; a channel has profiles")
            if term.lagged:
                raise InputError(f"the term {name} is a mean over time, which only chains match")
        loss = _Loss(self, window.physics, reference)
        window.forward(closure, reference.start, None if gradient else loss, key)
        weights_bar = window.backward(loss) if gradient else {}
        return Result(sum(loss.values.values()), loss.values, weights_bar)


class _Loss:
    """Meets the sampled states of one window, in either order, and sums the terms."""

    def __init__(self, objective: Objective, physics: Physics, reference: Reference) -> None:
        self._reference, self._probe = reference, objective.probe(physics)
        self._use_stored = reference.has_spectra
        self._terms, self._metrics = objective.terms, {}
        for name, weight in objective.weights.items():
            term = self._terms[name]
            self._metrics[name] = weight * objective.metric(term, physics)
            if term.frozen is not None:
                start = reference.state(term.reads, 0, float)
                self._metrics[name] = self._metrics[name] * term.frozen(self._probe, start)[0] ** 2
        self.values = dict.fromkeys(objective.weights, 0.0)
        self._time, self._targets = -1, {name: np.empty(0) for name in self.values}

    def _target(self, term: Term, half_steps: int, dtype: np.dtype) -> Array:
        if term.stored and self._use_stored and self._probe.sees_all:
            is_whole = self._probe.has_stored(term.reads)
            return self._reference.at(term.stored + BY_SPECIES * (not is_whole), half_steps)
        return term.observe(self._probe, self._reference.state(term.reads, half_steps, dtype))[0]

    def __call__(self, half_steps: int, weight: float, state: State, bar: State | None) -> None:
        for name, metric in self._metrics.items():
            term = self._terms[name]
            if half_steps != self._time:
                self._targets[name] = self._target(term, half_steps, state.u.dtype)
            q, pullback = term.observe(self._probe, state)
            error = q - self._targets[name]
            if term.periodic:
                sides = np.array(self._probe.grid.lengths, error.dtype)
                error -= sides * np.rint(error / sides)
            weighted = weight * metric * error
            self.values[name] += float((weighted * error.conj()).real.sum(dtype=float))
            if bar is not None:
                pullback(2 * weighted, bar)
        self._time = half_steps
