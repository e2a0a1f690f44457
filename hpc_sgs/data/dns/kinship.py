"""Whether runs of two DNS began alike, going by their configs alone."""

from typing import Any

import numpy as np

from hpc_sgs.config.effects import starts_at_random, unread_keys
from hpc_sgs.config.keys import flatten
from hpc_sgs.config.meshes import grid_of
from hpc_sgs.config.schema import Config
from hpc_sgs.config.sources import has_own_dns
from hpc_sgs.config.variants import training_variants


def began_as_a_training_run(config: Config, run: int, trained: Config) -> bool:
    return has_own_dns(trained) and _beginning(config, run) in (
        _beginning(each, other)
        for each, _ in training_variants(trained)
        for other in range(each.dns.runs - each.dns.held_out)
    )


def _beginning(config: Config, run: int) -> dict[str, Any]:
    """All that decides a DNS run's flow until its particles are released, but for round-off."""
    unread = {*unread_keys(config), "flow.gravity", "flow.density", "flow.decaying"}
    found = {
        key: value
        for key, value in flatten(config).items()
        if key.startswith(("flow.", "dns.start.", "dns.n", "dns.dt", "dns.stretch"))
        and key not in unread
    }
    if "flow.forcing.band" in found:
        found["flow.forcing.band"] = _forced_modes(config)
    return found | {"draws": (config.dns.seed, run) if starts_at_random(config) else None}


def _forced_modes(config: Config) -> list[float]:
    """Their sizes. Bands with different ends may hold the same."""
    low, high = config.flow.forcing.band
    sums = np.zeros(1)
    for step in grid_of(config).mode_steps:
        sums = np.unique(sums[:, None] + (np.arange(int(high / step) + 1) * step) ** 2)
    return [size for size in np.sqrt(sums).tolist() if low <= size <= high]
