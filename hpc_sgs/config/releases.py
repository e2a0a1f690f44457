"""What a config of an earlier release meant by the keys that it did not have."""

import math
from collections.abc import Mapping
from typing import Any

# For each release after the first: the keys that it added, each at the value that does what the
# release before it did. That need not be the key's default. Every new key gets a line here.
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
        "tracks.vortex_shield": 0.0,
        "tracks.held_out": 0.0,
        "tracks.mean_flow": "keep",
        "tracks.denoise": False,
        "flows.folder": None,
        "flows.held_out": 0.25,
        "flows.from_time": None,
        "flows.forcing": None,
        "flows.speed": None,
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
        "tracks.slow_noise": False,
        "tracks.fit_view": False,
        "predict.start": None,
        "predict.snapshot_interval": None,
        "units.length": "",
        "units.time": "",
    },
}


def earlier_meaning(listed: Mapping[str, Any]) -> dict[str, Any]:
    """For the values of a resolved config, those of the keys that came after it was written."""
    later = [keys for keys in ADDED_KEYS.values() if not keys.keys() & listed.keys()]
    return {
        key: value
        for keys in later
        for key, value in keys.items()
        if listed.get("tracks.file") or not key.startswith("tracks.")
    }


def corrected_values(values: Mapping[str, Any]) -> dict[str, Any]:
    """The values that do today what these did up to version 0.2, where a key has been corrected."""
    noise = values["train.noise"] * math.sqrt(values["flow.dimensions"] / 2)
    return {} if noise == values["train.noise"] else {"train.noise": noise}
