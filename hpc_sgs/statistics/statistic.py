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
from hpc_sgs.statistics.wall_profiles import WallProfiles

# q, and a function that takes q's cotangent and adds to a state's.
Observation = tuple[Array, Callable[[Array, State], None]]
Observe = Callable[[Probe, State], Observation]
# How far a ratio to the reference's may lie from 1, or an rms log error from 0.
TOLERANCE = 0.1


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
    # If given, each pair has one particle from `state` and one from this other species.
    partners: State | None = None
    # In a channel: the nominal viscous length nu / u_tau, the profiles, which may be all that the
    # reference data have, and the means over x and z of the closure's six stresses.
    wall_unit: float = 0.0
    profiles: WallProfiles | None = None
    modelled: Array | None = None
    # In place of a DNS's fields: each component's variance in each plane and spanwise mode.
    spanwise_spectra: Array | None = None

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
    # The grids that it serves. A channel's statistics are shown in wall units, unless `keeps_unit`.
    serves: tuple[Literal["box", "channel"], ...] = ("box",)
    keeps_unit: bool = False

    # The fields of a state that it needs, from "uvx".
    reads: str
    is_of_pairs: bool = False  # so that it is also taken between species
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
    # Samples over an axis with its own points have those as their first row, and a curve is
    # reduced at each point by itself.
    reduce: Callable[[Array], Any] = lambda mean: mean[0]
    entries: int = 1
    # What is averaged: the last part of the samples (run, time, ...), or of what `derive` makes of
    # them. If it `drifts` meanwhile, that widens its error, and only more runs narrow it.
    derive: Callable[[Array], Array] | None = None
    last_part: float = 1.0
    drifts: bool = False
    is_time: bool = False  # counted in samples, until it is reported
    is_correlation: bool = False  # a curve that is divided by its first value
    # Symmetry makes it nearly zero, so the scale of an error is 1, and not the reference's value.
    about_zero: bool = False
    # With none, no verdict rests on it.
    tolerance: float | None = TOLERANCE
    # The error of a curve with its own points: the rms log error, or the largest difference.
    mismatch: Literal["log", "largest", ""] = ""

    # The table of a report that a number is in. With none, neither a number nor a curve is shown.
    section: Literal["energies", "friction", "scorecard", "anisotropy", "modelled", ""] = (
        "scorecard"
    )
    # In a heading, in a sentence and on a figure's y axis, where the name or the label won't do.
    symbol: str = ""
    phrase: str = ""
    ordinate: str = ""
    # A line to set a curve against, from its points and the `case` of metrics.json.
    guide: Callable[[Array, Any], Array] | None = None
    # Other terms that train a closure on nearly the same.
    trained_by: tuple[str, ...] = ()

    @property
    def is_of_particles(self) -> bool:
        return self.reads != "u"

    def powers(self, dimensions: int) -> Powers:
        return self.unit[0] + self.volumes * dimensions, self.unit[1]

    def sampled(self, now: Instant) -> Array | None:
        if self.sample or not self.observe:
            return self.sample and self.sample(now)
        whole = Probe(now.physics.grid, False, slice(None))
        return np.array(self.observe(whole, now.state)[0], float)
