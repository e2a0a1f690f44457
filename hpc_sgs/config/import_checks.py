"""What training on an imported flow needs of the other settings, and what it rules out."""

from collections.abc import Iterator, Mapping
from typing import Any

from hpc_sgs.config.derived import changed_keys
from hpc_sgs.config.schema import Config, TrackSettings

_NEED_OUR_DNS = ("les.other_meshes", "train.stokes", "train.cases")
_NEED_A_FLOW = ("flows.held_out", "flows.from_time", "flows.forcing", "flows.speed")


def missing_physics(given: Mapping[str, Any]) -> dict[str, str]:
    """By key, what no default may stand for, since it is a fact about someone else's flow."""
    needed = {"flow.length": "the side of the box", "flow.viscosity": "the kinematic viscosity"}
    if given.get("particles.count"):
        needed["particles.tau_p"] = "the particles' relaxation time"
        needed["particles.mass_loading"] = "their mass over the fluid's; 0 for one-way coupling"
    if "les.dt" in given or not given.get("flows.speed"):
        needed["les.dt"] = "the LES's time step"
    if not given.get("flows.forcing"):
        needed["flow.forcing.band"] = "[lowest, highest] forced box mode"
    missing = {key: meaning for key, meaning in needed.items() if given.get(key) is None}
    if not any(map(given.get, ("flow.forcing.power", "flow.forcing.amplitude", "flows.forcing"))):
        steady = "; or flows.forcing, a steady force" * (given.get("flow.dimensions") != 3)
        missing["flow.forcing.power"] = f"the energy put in per unit time, above 0{steady}"
    return missing


def import_conflicts(config: Config) -> Iterator[str]:
    from hpc_sgs.closures.table import LEARNED  # which brings Numba

    train, forcing = config.train, config.flow.forcing
    if config.closure.kind in LEARNED and (train.iterations or not train.chains.iterations):
        yield (
            "flows.folder has single snapshots, which a window can't follow, so it trains in "
            "chains: train.iterations must be 0, and train.chains.iterations above 0"
        )
    for key in changed_keys(config, _NEED_OUR_DNS):
        yield f"{key} needs a DNS of our own, which flows.folder replaces"
    for key in changed_keys(config, [f"tracks.{name}" for name in TrackSettings.model_fields]):
        yield f"{key} is for training from tracks, but flows.folder is given"
    if config.flows.forcing and config.flow.dimensions == 3:
        yield "flows.forcing is for two dimensions; give flow.forcing.power instead"
    if config.flows.forcing and forcing.amplitude:
        yield "flows.forcing takes the place of flow.forcing.amplitude; leave one of them out"
    if len({*train.meshes}) < len(train.meshes):
        yield f"train.meshes has a value twice: {train.meshes}"


def unused_import_settings(config: Config) -> Iterator[str]:
    for key in changed_keys(config, _NEED_A_FLOW):
        yield f"{key} has no effect without flows.folder"
