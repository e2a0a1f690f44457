"""How a channel is trained, unless a config says otherwise."""

import math
from collections.abc import Collection, Mapping
from typing import Any

# The wall stress is wanted to 1%, and an rms value or a share of the particles to several.
FLOW_STATISTICS = {"mean_profile": 80.0, "stress_profiles": 1.0}
PARTICLE_STATISTICS = {"concentration": 1.0, "particle_moments": 1.0}
_CHAINS = {
    "iterations": 2000,
    "count": 2,
    "steps": 8,
    "every": 8,
    "learning_rate": 0.005,
    "decay": 1.0,
    "beta1": 0.7,
    "beta2": 0.95,
    "average": 0.5,
    "own_share": 0.2,
    "memory": 0.5,
}
# With the stress frozen, the flow needs no adjoint and long segments are cheap and smooth.
_OF_THE_POTENTIAL = {"iterations": 400, "steps": 32, "memory": 0.8, "look_ahead": 8.0}


def chain_statistics(
    given: Mapping[str, Any], known: Collection[str] | None = None
) -> dict[str, float]:
    """Those that the trained networks can change, of the ones that the data have."""
    found = FLOW_STATISTICS if given.get("train.frozen") != "stress" else {}
    found = found | (PARTICLE_STATISTICS if given.get("particles.count") else {})
    return {k: w for k, w in found.items() if known is None or k in known} or FLOW_STATISTICS


def training_defaults(values: Mapping[str, Any]) -> dict[str, Any]:
    """Beside all other settings, by dotted key, which need not be checked yet."""
    trains_stress, statistics = (
        values["train.frozen"] != "stress",
        values["train.chains.statistics"],
    )
    names = statistics if isinstance(statistics, Mapping) else {}
    chains = _CHAINS | ({} if trains_stress else _OF_THE_POTENTIAL)
    chains["nudge"] = 0.15 * (trains_stress and "mean_profile" in names)
    chains["feeding"] = 1.0 * trains_stress
    chains["life"] = 8.0 * any(name in names for name in PARTICLE_STATISTICS)
    if type(steps := values["train.chains.steps"]) is int and steps > 0:
        chains["every"] = math.gcd(steps, 8)
    return {f"train.chains.{name}": value for name, value in chains.items()}
