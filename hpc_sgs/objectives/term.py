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
