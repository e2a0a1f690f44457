"""What a channel's table of profiles implies of the other settings, and what it rules out."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from hpc_sgs.config.channel import wall_units
from hpc_sgs.config.channel_training import chain_statistics
from hpc_sgs.config.derived import changed_keys
from hpc_sgs.config.schema import Config
from hpc_sgs.config.sources import Rules
from hpc_sgs.data.profiles.keys import ProfileSettings
from hpc_sgs.errors import SgsError
from hpc_sgs.statistics.wall_profiles import RMS, WallProfiles

_SIZE_KEYS = ("stokes", "tau_p", "diameter", "species", "tracers")
_PARTICLES = 4096
# Between the Reynolds numbers of a table and of the LES that is held to it.
_SAME_REYNOLDS = 0.005


def table_of(name: str | None) -> WallProfiles:
    from hpc_sgs.data.profiles.file import load_profiles  # which brings HDF5

    return load_profiles(name or "")


def _statistics(table: WallProfiles) -> list[str]:
    def measured(*names: str) -> bool:
        return any(np.isfinite(getattr(each, k)).any() for each in table.species for k in names)

    known = {
        "mean_profile": "mean_u" in table.flow,
        "stress_profiles": any(name in table.flow for name in RMS),
        "concentration": measured("concentration"),
        "particle_moments": measured("mean_velocity", "rms_velocity"),
    }
    return [name for name, is_known in known.items() if is_known]


def _defaults(given: Mapping[str, Any]) -> dict[str, Any]:
    try:
        table = table_of(str(given["profiles.file"]))
    except SgsError:  # which `_unreadable` reports, where the table is needed
        return {}
    implied: dict[str, Any] = {"particles.count": _PARTICLES * bool(table.species)}
    # A viscosity and a drive of one's own already settle the Reynolds number.
    if not (
        given.get("flow.viscosity")
        and (given.get("flow.bulk_velocity") or given.get("flow.pressure_gradient"))
    ) or given.get("flow.bulk_reynolds"):
        implied["flow.bulk_reynolds"] = float(f"{table.bulk_reynolds:.5g}")
    has_size = any(given.get(f"particles.{key}") for key in _SIZE_KEYS)
    if table.species and not has_size and given.get("particles.count", True):
        implied["particles.species"] = [{"stokes": float(f"{s.tau_p:.4g}")} for s in table.species]
    statistics = chain_statistics(implied | dict(given), _statistics(table))
    return implied | {"train.chains.statistics": statistics}


def _unreadable(given: Mapping[str, Any]) -> list[str]:
    try:
        table_of(given["profiles.file"])
    except SgsError as error:
        return [f"profiles.file: {error}"]
    return []


def _conflicts(config: Config) -> Iterator[str]:
    from hpc_sgs.closures.table import LEARNED  # which brings Numba

    train, table, units = config.train, table_of(config.profiles.file), wall_units(config)
    if config.closure.kind in LEARNED and (train.iterations or not train.chains.iterations):
        yield (
            "profiles.file has only means, which a window can't follow, so it trains in chains: "
            "train.iterations must be 0, and train.chains.iterations above 0"
        )
    for key in changed_keys(config, ["les.other_meshes"]):
        yield f"{key} needs a DNS of our own, which profiles.file replaces"
    # Under a pressure gradient the nominal flow rate is from a correlation, so either may agree.
    pairs = [(units.bulk_reynolds, table.bulk_reynolds)]
    pairs += [(units.re_tau, table.re_tau)] * bool(config.flow.pressure_gradient)
    if not any(math.isclose(*pair, rel_tol=_SAME_REYNOLDS) for pair in pairs):
        name = "Re_tau" if config.flow.pressure_gradient else "a bulk Reynolds number of"
        yield (
            f"profiles.file is of a flow at {name} {pairs[-1][1]:.5g}, but the config's has "
            f"{pairs[-1][0]:.5g}. Leave out flow.bulk_reynolds or flow.viscosity, and it follows."
        )


RULES = Rules(
    key="profiles.file",
    serves_walls=True,
    differs_between_cases=True,
    added_keys={"0.3": {f"profiles.{name}": default for name, default in ProfileSettings()}},
    always_read="profiles.file",
    defaults=_defaults,
    unstated=_unreadable,
    conflicts=_conflicts,
    has_time=False,
)
