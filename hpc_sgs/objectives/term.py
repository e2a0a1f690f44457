"""One term of an objective: the time integral of |q(state) - q(reference)|^2."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

from hpc_sgs.objectives.probe import Probe
from hpc_sgs.physics import Array, State

# q, and a function that takes q's cotangent and adds to a state's.
Observation = tuple[Array, Callable[[Array, State], None]]
Observe = Callable[[Probe, State], Observation]


@dataclass(frozen=True)
class Term:
    observe: Observe
    # The fields of the reference that `observe` needs; no others are read.
    reads: str
    # What q runs over. Shells and modes are scaled by the wavenumber step, cells by the spacing.
    over: Literal["cells", "particles", "shells", "modes", "nothing"]
    # A dataset holds q under this name, which saves reading and transforming the state.
    stored: str | None = None
    periodic: bool = False
    # A factor on q, taken from the reference at the window's start and then held.
    frozen: Observe | None = None
    # It observes a state whose v is the change over a lag, and only in chains.
    lagged: bool = False
    # The statistics of a long run that may judge training on it; by default its own.
    judged_by: tuple[str, ...] = ()
    # Of a user's term. The table names the others.
    name: str = ""
    code: str = ""

    @property
    def is_statistic(self) -> bool:
        """Whether the time mean of q says something, so that chains can match it."""
        return self.over in ("shells", "nothing")


FLOW_JUDGES = ("flow_spectrum", "flow_energy")
PARTICLE_JUDGES = ("particle_spectrum", "particle_energy")
