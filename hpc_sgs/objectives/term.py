"""One term of an objective: the time integral of |q(state) - q(reference)|^2."""

from dataclasses import dataclass
from typing import NamedTuple

from hpc_sgs.physics import Array
from hpc_sgs.statistics.statistic import Observe


@dataclass(frozen=True)
class Term:
    observe: Observe
    # The fields of the reference that `observe` needs; no others are read.
    reads: str
    # What q runs over: "cells", "particles", "modes", or the name of a statistic's axis.
    over: str
    # A dataset holds q under this name, which saves reading and transforming the state.
    stored: str | None = None
    periodic: bool = False
    # Chains match the difference of its mean, since a relative error would say nothing.
    about_zero: bool = False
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
    def serves_walls(self) -> bool:
        """Means over a box weigh all cells alike, and transforms and pairs need it periodic."""
        return self.over in ("heights", "cells", "particles") or bool(self.name)

    @property
    def is_statistic(self) -> bool:
        """Whether the time mean of q says something, so that chains can match it."""
        return self.over not in ("cells", "particles", "modes")


class Aim(NamedTuple):
    """What the mean of q should be, or NaN where that is unknown, and the scale of its error."""

    wanted: Array
    scale: Array


FLOW_JUDGES = ("flow_spectrum", "flow_energy")
PARTICLE_JUDGES = ("particle_spectrum", "particle_energy")
