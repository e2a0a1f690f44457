"""One statistic: how it is observed, how its samples are reduced, and how it is shown."""

import functools
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np

from hpc_sgs.geometry import curl
from hpc_sgs.physics import Array, Physics, State
from hpc_sgs.statistics.axes import NOTHING, NUMBER, Axis, Powers
from hpc_sgs.statistics.probe import Probe

# q, and a function that takes q's cotangent and adds to a state's.
Observation = tuple[Array, Callable[[Array, State], None]]
Observe = Callable[[Probe, State], Observation]


@dataclass(frozen=True)
class Instant:
    """What one sample is taken from, in an LES or in the reference data."""

    physics: Physics
    state: State
    # The particles' velocities one LES step before, and the curves over lags that end now.
    earlier_v: Array | None = None
    ended: Mapping[str, Array] = field(default_factory=dict)
    # The reach and the bins of g(r). Pairs are costly, so most instants have none.
    pair_bins: tuple[float, int] | None = None

    @functools.cached_property
    def vorticity(self) -> Array:
        return curl(self.state.u, self.physics.length)


@dataclass(frozen=True, kw_only=True)
class Statistic:
    """docs/extending.md has an example."""

    label: str
    meaning: str = ""
    axis: Axis = NOTHING
    # It has `volumes` factors of length^dimensions besides its `unit`.
    unit: Powers = NUMBER
    volumes: int = 0

    # The fields of a state that it needs, from "uvx".
    reads: str
    # With a pullback, which makes it a term. That has the statistic's name, unless `term` is given.
    observe: Observe | None = None
    term: str = ""
    # What a long run samples in place of that, or None where it does not apply. Statistics that
    # name the same `series` share their samples.
    sample: Callable[[Instant], Array | None] | None = None
    series: str = ""
    # If a dataset holds it at every snapshot, its description there. `spectra` gives all of these.
    recorded: str = ""

    # A number from the time mean of the samples, which must have at least so many `entries`.
    reduce: Callable[[Array], Any] = lambda mean: mean[0]
    entries: int = 1
    is_time: bool = False  # counted in samples, until it is reported
    is_correlation: bool = False  # a curve that is divided by its first value
    # Symmetry makes it nearly zero, so the scale of an error is 1, and not the reference's value.
    about_zero: bool = False

    # The table of a report that a number is in. With none, neither a number nor a curve is shown.
    section: Literal["energies", "scorecard", "anisotropy", ""] = "scorecard"
    # In a heading, in a sentence and on a figure's y axis, where the name or the label won't do.
    symbol: str = ""
    phrase: str = ""
    ordinate: str = ""
    # Other terms that train a closure on nearly the same.
    trained_by: tuple[str, ...] = ()

    def powers(self, dimensions: int) -> Powers:
        return self.unit[0] + self.volumes * dimensions, self.unit[1]

    def sampled(self, now: Instant) -> Array | None:
        if self.sample or not self.observe:
            return self.sample and self.sample(now)
        whole = Probe(now.physics.grid, False, slice(None))
        return np.array(self.observe(whole, now.state)[0], float)
