"""The settings of a prediction in a channel. Most follow from the config's own defaults."""

import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from hpc_sgs.config.channel import DRIVE_KEYS, wall_units
from hpc_sgs.config.derived import les_step
from hpc_sgs.config.meshes import grid_of
from hpc_sgs.config.schema import Config
from hpc_sgs.config.species import channel_tau_p, particle_count
from hpc_sgs.data.own_start import OwnStart, read_start
from hpc_sgs.errors import InputError
from hpc_sgs.stages.predict.draft import NO_STEP, Draft, Plan, check_box, matching_particles
from hpc_sgs.stages.predict.scales import Scales

# In h / u_tau: the usual run, and the shortest that is chosen to save time.
_RUN, _SHORTEST_RUN = 40.0, 10.0
# The cells and particles times the steps of the closure's runs, beyond which they are fewer or
# shorter. It takes about two minutes of a core.
_USUAL_WORK = 4e8
_ROUND_OFF = 1e-7


def plan_channel(draft: Draft, given: Mapping[str, Any]) -> Plan:
    if given.get("evaluate.dns"):  # which has given the case
        config = draft.config()
        return draft.plan(config, OwnStart(), _scales(config), 0.0, math.nan, {})
    if draft.trained.flow.walls and not any(given.get(key) for key in DRIVE_KEYS):
        reynolds = wall_units(draft.trained).bulk_reynolds
        draft.choose({"flow.bulk_reynolds": float(f"{reynolds:.6g}")})
    has_particles = any(key.startswith("particles.") for key in given)
    draft.choose({"evaluate.precision": "float32"})
    start = _own_start(draft, given)
    if not has_particles and start.x is None:
        draft.choose({"particles.count": 0})
    start = matching_particles(draft, given, start)
    config = draft.config()
    units = wall_units(config)
    if start.u is not None and start.x is not None:
        draft.choose({"evaluate.discard_time": 0.0})
    _choose_effort(draft, start)
    config = draft.config()
    tau_p = channel_tau_p(config) * bool(config.particles.count)
    return draft.plan(config, start, _scales(config), tau_p, 1 / units.time, {})


def _scales(config: Config) -> Scales:
    speed, turnover = (units := wall_units(config)).friction_velocity, units.turnover
    return Scales(speed, turnover, 0, _RUN * turnover, 0, turnover, is_estimated=True)


def _own_start(draft: Draft, given: Mapping[str, Any]) -> OwnStart:
    if not (name := given.get("predict.start")):
        return OwnStart()
    start = read_start(Path(name), 3, given.get("les.n"))
    if start.u is not None:
        own = {"les.n": start.u.shape[1:], "les.stretch": start.stretch}
        draft.choose({key: value for key, value in own.items() if value is not None})
    config = draft.config(NO_STEP)
    check_box(name, start, config.flow.length)
    if start.length and start.stretch is None:
        raise InputError(f"{name} is a flow in a periodic box, so a channel can't start from it")
    if start.x is None:
        return start
    y, top = start.x[:, 1], grid_of(config).lengths[1]
    y[np.isclose(y, top, rtol=_ROUND_OFF, atol=0)] = top  # deposits, saved in single precision
    if ((y < 0) | (y > top)).any():
        raise InputError(
            f"some particles of {name} lie outside the channel, whose walls are at y = 0 and "
            f"y = {top:g}"
        )
    return start


def _choose_effort(draft: Draft, start: OwnStart) -> None:
    """At a high Reynolds number, one short run has as many eddies and lasts as long in t+."""
    config = draft.config()
    turnover, cells = wall_units(config).turnover, grid_of(config).cells
    spin_up = cells * config.evaluate.discard_time / les_step(config)
    each = (cells + particle_count(config)) * turnover / les_step(config)
    starts = 2 if start.u is None and 2 * (spin_up + _RUN * each) <= _USUAL_WORK else 1
    run = min(max(math.floor((_USUAL_WORK - spin_up) / each), _SHORTEST_RUN), _RUN)
    draft.choose({"evaluate.starts": starts, "evaluate.time": float(f"{run * turnover:.4g}")})
