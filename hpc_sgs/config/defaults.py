"""Defaults that follow from other settings. The schema's own are the paper's."""

import math
from collections.abc import Collection, Mapping
from typing import Any

from hpc_sgs.config.channel import channel_defaults, has_walls
from hpc_sgs.config.channel_training import chain_statistics, training_defaults
from hpc_sgs.config.keys import FIELDS
from hpc_sgs.config.particle_size import implied_by_size
from hpc_sgs.config.sources import chosen_rules
from hpc_sgs.config.yaml_text import plain

_PAPER = {key: field.default for key, field in FIELDS.items()}
# The longest line of defaults that follow from each other, from a channel's viscosity to its step.
_LONGEST_LINE = 8


def _spin_ups(flow: float, particles: float) -> dict[str, float]:
    times = {"flow": flow, "particle": particles}
    return {f"dns.{k}_spin_up.{end}_time": t for k, t in times.items() for end in ("min", "max")}


# Isotropic turbulence at a Taylor Reynolds number of about 90, whose eddies turn over in 1.6.
_ISOTROPIC: dict[str, Any] = {
    "flow.length": 2 * math.pi,
    "flow.viscosity": 0.005,
    "flow.hyperviscosity": 0.0,
    "flow.hypofriction": 0.0,
    "flow.forcing.amplitude": 0.0,
    "flow.forcing.band": [1.0, 1.5],
    "flow.forcing.power": 0.27,
    "particles.count": 32768,
    "particles.stokes": 1.0,
    "particles.mass_loading": 0.1,
    "dns.n": 128,
    "dns.dt": 0.0125,
    "dns.precision": "float32",
    "dns.runs": 2,
    "dns.start.energy": 1.2,
    "dns.start.peak": 2.0,
    **_spin_ups(12.0, 3.0),
    "dns.record_time": 100.0,
    "dns.fields_every": 8,
    "les.step_ratio": 4,
    "closure.kind": "scale_free",
    "train.steps": 8,
    "train.batch": 4,
    "train.precision": "float32",
    "train.memory_mb": 700.0,
    "train.chains.count": 2,
    "train.chains.steps": 8,
    "train.validation.discard_time": 5.0,
    "train.validation.time": 20.0,
    "evaluate.starts": 2,
    "evaluate.discard_time": 8.0,
    "evaluate.time": 60.0,
    "evaluate.every": 8,
    "evaluate.rdf_bins": 16,
    "evaluate.rdf_reach": 0.0625,
    "evaluate.precision": "float32",
}
_BY_DIMENSIONS = {2: _PAPER, 3: _PAPER | _ISOTROPIC}
# The paper's closures are for 2D, so in 3D their names stand for the scale-free ones.
_STAND_INS = {2: {}, 3: {"neural": "scale_free", "langevin": "scale_free_langevin"}}
SCALE_FREE = {
    "closure.stress_scale": 0.2,
    "closure.acceleration_scale": 0.2,
    "closure.time_scale": 1.0,
}
_SEEN_FLOW = {
    "closure.stress_scale": 0.1,
    "closure.symmetric": True,
    "closure.once_a_step": True,
    "closure.courant_limit": 1.5,
}
_BY_KIND = {"scale_free": SCALE_FREE, "scale_free_langevin": SCALE_FREE, "seen_flow": _SEEN_FLOW}
DECAYING = {
    "flow.forcing.amplitude": 0.0,
    "flow.forcing.power": 0.0,
    **_spin_ups(0.0, 0.0),
    "evaluate.starts": 1,
    "evaluate.discard_time": 0.0,
}


def _dimensions(given: Mapping[str, Any]) -> int:
    """The paper's, if the check will refuse what is given."""
    typed = 3 if has_walls(given) else given.get("flow.dimensions")
    return next((d for d in _BY_DIMENSIONS if d == typed), _PAPER["flow.dimensions"])


def _kind(values: Mapping[str, Any]) -> Any:
    name = values["closure.kind"]
    return _STAND_INS[_dimensions(values)].get(name, name) if isinstance(name, str) else name


def _whole_loading(species: Any) -> float:
    entries = (
        [each for each in species if isinstance(each, Mapping)] if isinstance(species, list) else []
    )
    loadings: list[Any] = [each.get("mass_loading") for each in entries]
    return math.fsum(each for each in loadings if type(each) in (int, float) and 0 < each < 1e30)


def defaults_for(given: Mapping[str, Any]) -> dict[str, Any]:
    """The default of every key, beside settings by dotted key that need not be checked yet."""
    rules = chosen_rules(given.get)
    # A source of data may say that the flow is a channel's.
    known = (rules.defaults(given) if rules.serves_walls else {}) | dict(given)
    defaults = dict(_BY_DIMENSIONS[_dimensions(known)])
    if has_walls(known):
        defaults |= channel_defaults(known, has_dns=not rules.key)
    defaults |= (sized := implied_by_size(defaults | dict(given)))
    defaults |= rules.defaults(sized | dict(given))
    values = defaults | dict(given)
    has_species = values["particles.species"] or values["particles.distribution.kind"]
    if has_species:
        defaults["particles.mass_loading"] = _whole_loading(values["particles.species"])
    if has_species and _dimensions(values) == 3:
        defaults["closure.kind"] = "seen_flow"
        values = defaults | dict(given)
    defaults |= _BY_KIND.get(str(_kind(values)), {})
    if _dimensions(values) == 3 and (
        has_species or has_walls(values) or _kind(values) == "seen_flow"
    ):
        defaults["particles.interpolation"] = "solenoidal"
    if values["flow.forcing.power"]:
        defaults["flow.forcing.amplitude"] = 0.0
    if values["particles.tracers"] is True:
        defaults["particles.mass_loading"] = 0.0
    if values["flow.decaying"] is True:
        defaults |= DECAYING
    if has_walls(known):
        if not rules.key:
            defaults["train.chains.statistics"] = chain_statistics(values)
        defaults |= training_defaults(defaults | dict(given))
    return defaults


def at_default(values: Mapping[str, Any]) -> set[str]:
    defaults = defaults_for(values)
    return {
        key
        for key, value in values.items()
        if plain(value) == plain(defaults[key])
        and isinstance(value, bool) == isinstance(defaults[key], bool)
    }


def with_implied(given: Mapping[str, Any], following: Collection[str] = ()) -> dict[str, Any]:
    """Every key's value. Those of `following` were mere defaults, and move with the others."""
    values = dict(given)
    for _ in range(_LONGEST_LINE if following else 0):
        defaults = defaults_for(values)
        if all(values[key] == defaults[key] for key in following):
            break
        values |= {key: defaults[key] for key in following}
    values = defaults_for(values) | values
    return values | {"closure.kind": _kind(values)}


def left_behind(values: Mapping[str, Any]) -> dict[str, Any]:
    """Keys that other settings give a new default, and that are at the old: the new defaults."""
    usual, defaults = (
        defaults_for({key: values[key] for key in ("flow.dimensions", "flow.walls")}),
        defaults_for(values),
    )
    return {key: defaults[key] for key in FIELDS if values[key] == usual[key] != defaults[key]}
