"""A prediction's settings while they are being chosen, and the plan that comes of them."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from hpc_sgs.config.keys import flatten
from hpc_sgs.config.loader import Given, Settings, build_config
from hpc_sgs.config.schema import Config
from hpc_sgs.config.species import species_count
from hpc_sgs.data.own_start import OwnStart
from hpc_sgs.errors import InputError
from hpc_sgs.grid import PerAxis
from hpc_sgs.stages.predict import request
from hpc_sgs.stages.predict.scales import Scales

DERIVED = "derived by predict"
# Short enough to pass every check, while the step is not chosen yet.
NO_STEP = {"les.dt": 1e-100, "evaluate.every": 1}
# They leave the statistics of the particle-free flow as they are.
_NOT_OF_THE_FLOW = ("flow.gravity", "flow.density", "flow.forcing.seed")


class Plan(NamedTuple):
    config: Config
    trained: Config
    given: frozenset[str]  # the keys that the user set
    start: OwnStart
    scales: Scales
    tau_p: float  # as `species_of` takes it, or 0 if no particle has inertia
    omega_rms: float  # NaN if it is not known
    step_limits: dict[str, float]
    warnings: list[str]


class Draft:
    """The user's settings always stand."""

    def __init__(self, trained: Config, changes: Settings, place: str) -> None:
        self.trained, self.changes, self._typed = trained, changes, changes
        self.is_own_flow = request.is_own_flow(trained, changes)
        self.defaults = request.inherited(trained, changes, place)
        self.warnings: list[str] = []

    def choose(self, values: Mapping[str, Any]) -> None:
        self.defaults |= {key: Given(value, DERIVED) for key, value in values.items()}

    def config(self, overruling: Mapping[str, Any] | None = None) -> Config:
        forced = {key: Given(value, DERIVED) for key, value in (overruling or {}).items()}
        return build_config(self.defaults | self.changes | forced, trains=False, runs_dns=False)

    def differs(self, config: Config, *sections: str) -> bool:
        """From the training, in keys that begin so."""
        now, then = flatten(config), flatten(self.trained)
        keys = (key for key in now if key.startswith(sections) and key not in _NOT_OF_THE_FLOW)
        return any(now[key] != then[key] for key in keys)

    def plan(self, config: Config, start: OwnStart, *found: Any) -> Plan:
        """`found` are the plan's fields from `scales` to `step_limits`."""
        unread = request.unread(config, self.trained, self.defaults, self._typed, start)
        return Plan._make(
            [config, self.trained, frozenset(self._typed), start, *found, [*unread, *self.warnings]]
        )


def check_box(name: str, start: OwnStart, length: PerAxis) -> None:
    if start.length and not np.allclose(start.length, length, rtol=1e-6, atol=0):
        theirs, ours = (" x ".join(f"{k:.9g}" for k in np.ravel(x)) for x in (start.length, length))
        raise InputError(
            f"the box of {name} has a side of {theirs}, but flow.length is {ours}. "
            "Give the settings of the flow that made it."
        )


def matching_particles(draft: Draft, given: Mapping[str, Any], start: OwnStart) -> OwnStart:
    """The start's particles set their count, or are left out if the user gave another."""
    if start.x is None:
        return start
    name, kinds = given["predict.start"], species_count(draft.config(NO_STEP))
    count, left = divmod(len(start.x), kinds)
    if "particles.count" in given and given["particles.count"] * kinds != len(start.x):
        draft.warnings += [
            f"the {len(start.x)} particles of {name} are not used, because particles.count differs"
        ] * bool(given["particles.count"])
        return start._replace(x=None, v=None, hidden=None)
    if start.species not in (None, kinds):
        raise InputError(
            f"{name} has {start.species} species, but the settings give {kinds}. Give its species, "
            "or another particles.count to seed new particles"
        )
    if left:
        raise InputError(
            f"the {len(start.x)} particles of {name} can't be shared equally by {kinds} species"
        )
    draft.choose({"particles.count": count})
    return start
