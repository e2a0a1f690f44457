"""What a config of an earlier release meant by the keys that it did not have."""

import math
from collections.abc import Mapping
from typing import Any

from hpc_sgs.config.sources import all_rules

# For each release after the first: the keys that it added, each at the value that does what the
# release before it did. That need not be the key's default. Every new key gets a line here,
# or in the `added_keys` of its source of data.
ADDED_KEYS: dict[str, dict[str, Any]] = {
    "0.2": {
        "flow.dimensions": 2,
        "flow.bottom_drag": 0.0,
        "flow.gravity": [],
        "flow.decaying": False,
        "flow.forcing.power": 0.0,
        "particles.tracers": False,
        "dns.start.kind": "random",
        "dns.start.spectrum": [],
        "dns.fields_every": 0,
        "dns.stokes": [],
        "closure.symmetric": False,
        "closure.courant_limit": 0.0,
        "closure.backscatter": None,
        "closure.deconvolution": None,
        "closure.subgrid_energy": None,
        "train.term_file": None,
        "train.cases": [],
        "train.chains.every": 1,
        "train.chains.lag": 1,
        "train.chains.asymmetry": 0.0,
    },
    "0.3": {
        "flow.density": None,
        "flow.drivings": {},
        "particles.drag": "stokes",
        "particles.diameter": None,
        "particles.density": None,
        "flow.walls": False,
        "flow.bulk_reynolds": None,
        "flow.bulk_velocity": None,
        "flow.pressure_gradient": None,
        "particles.species": [],
        "particles.distribution.kind": None,
        "particles.distribution.spread": None,
        "particles.distribution.classes": 5,
        "particles.distribution.by": "mass",
        "particles.at_wall": "rebound",
        "particles.interpolation": None,
        "particles.integrator": None,  # a release refused every step at which this is not explicit
        "dns.stretch": 0.0,
        "les.stretch": 0.0,
        "les.subdomains": 1,
        "closure.potential_scale": 0.1,
        "closure.once_a_step": False,
        "closure.subgrid_time": None,
        "train.start_from": None,
        "train.frozen": None,
        "train.chains.average": 0.0,
        "train.chains.look_ahead": 0.0,
        "train.chains.nudge": 0.0,
        "train.chains.feeding": 0.0,
        "train.chains.particles": None,
        "train.chains.life": 0.0,
        "predict.start": None,
        "predict.snapshot_interval": None,
        "units.length": "",
        "units.time": "",
    },
}
for _rules in all_rules():
    for _release, _keys in _rules.added_keys.items():
        ADDED_KEYS[_release] |= _keys


def earlier_meaning(listed: Mapping[str, Any]) -> dict[str, Any]:
    """For the values of a resolved config, those of the keys that came after it was written."""
    later = [keys for keys in ADDED_KEYS.values() if not keys.keys() & listed.keys()]
    unused = tuple(f"{rules.name}." for rules in all_rules() if not listed.get(rules.key))
    return {k: value for keys in later for k, value in keys.items() if not k.startswith(unused)}


def corrected_values(values: Mapping[str, Any]) -> dict[str, Any]:
    """The values that do today what these did up to version 0.2, where a key has been corrected."""
    noise = values["train.noise"] * math.sqrt(values["flow.dimensions"] / 2)
    return {} if noise == values["train.noise"] else {"train.noise": noise}
