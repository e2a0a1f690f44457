"""A state that remembers what its three arrays leave out, so that a run can go on from it."""

from typing import Any, NamedTuple

from hpc_sgs.closures.interface import Closure
from hpc_sgs.physics import Array, State


class Hidden(NamedTuple):
    """What a run knows besides the velocities and positions."""

    closure_kind: str | None
    # The closure's variables on each particle, and how many steps have drawn random numbers.
    carried: Array
    draws: int
    # The solver's own unknowns for the flow, from which `u` follows only to round-off.
    flow: tuple[Array, Array] | None = None


class RestartState(State):
    """It still unpacks into `u`, `v` and `x`, and it can be pickled."""

    hidden: Hidden | None = None

    def _replace(self, **parts: Any) -> State:  # type: ignore[override]
        return with_hidden(State(*self)._replace(**parts), self.hidden)


def with_hidden(state: State, hidden: Hidden | None) -> State:
    restart = RestartState(*state)
    restart.hidden = hidden
    return restart


def kind_of(closure: Closure | None) -> str | None:
    return None if closure is None else closure.kind


def hidden_in(state: State, closure: Closure | None) -> Hidden | None:
    """Only if the run goes on with the same kind of closure and as many particles."""
    hidden = state.hidden if isinstance(state, RestartState) else None
    fits = hidden and hidden.closure_kind == kind_of(closure)
    return hidden if hidden and fits and hidden.carried.shape[1] == len(state.x) else None
