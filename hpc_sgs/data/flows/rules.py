"""What training on an imported flow needs of the other settings, and what it rules out."""

from collections.abc import Iterator, Mapping
from typing import Any

from hpc_sgs.config.channel import DRIVE_KEYS, has_walls
from hpc_sgs.config.derived import changed_keys
from hpc_sgs.config.schema import Config
from hpc_sgs.config.sources import Rules
from hpc_sgs.data.flows.defaults import implied_defaults
from hpc_sgs.data.flows.keys import FlowSettings

_NEED_OUR_DNS = ("les.other_meshes", "train.stokes", "train.cases")


def missing_physics(given: Mapping[str, Any]) -> dict[str, str]:
    """By key, what no default may stand for, since it is a fact about someone else's flow."""
    needed = {"flow.length": "the side of the box", "flow.viscosity": "the kinematic viscosity"}
    if given.get("particles.count") and not given.get("particles.species"):
        needed["particles.tau_p"] = "the particles' relaxation time"
        needed["particles.mass_loading"] = "their mass over the fluid's; 0 for one-way coupling"
    if has_walls(given):
        # A channel's scales are known beforehand, so a dimensionless number serves as well.
        others = {"flow.viscosity": DRIVE_KEYS[0], "particles.tau_p": "particles.stokes"}
        return {
            key: meaning + f", or else {others.get(key)}" * (key in others)
            for key, meaning in needed.items()
            if given.get(key) is None and given.get(others.get(key, key)) is None
        }
    if "les.dt" in given or not given.get("flows.speed"):
        needed["les.dt"] = "the LES's time step"
    if not given.get("flows.forcing"):
        needed["flow.forcing.band"] = "[lowest, highest] forced box mode"
    missing = {key: meaning for key, meaning in needed.items() if given.get(key) is None}
    if not any(map(given.get, ("flow.forcing.power", "flow.forcing.amplitude", "flows.forcing"))):
        steady = "; or in 2D flows.forcing, a steady force"
        missing["flow.forcing.power"] = f"the energy put in per unit time, above 0{steady}"
    return missing


def _unstated(given: Mapping[str, Any]) -> list[str]:
    heading = "an imported flow has no default physics. Give these, in the config or with --set:"
    lines = [f"  {key}: {meaning}" for key, meaning in missing_physics(given).items()]
    return lines and [heading, *lines]


def _conflicts(config: Config) -> Iterator[str]:
    from hpc_sgs.closures.table import LEARNED  # which brings Numba

    train, forcing = config.train, config.flow.forcing
    if config.closure.kind in LEARNED and (train.iterations or not train.chains.iterations):
        yield (
            "flows.folder has single snapshots, which a window can't follow, so it trains in "
            "chains: train.iterations must be 0, and train.chains.iterations above 0"
        )
    for key in changed_keys(config, _NEED_OUR_DNS):
        yield f"{key} needs a DNS of our own, which flows.folder replaces"
    if config.flows.forcing and forcing.amplitude:
        yield "flows.forcing takes the place of flow.forcing.amplitude; leave one of them out"
    if len({*train.meshes}) < len(train.meshes):
        yield f"train.meshes has a value twice: {train.meshes}"


RULES = Rules(
    key="flows.folder",
    force_key="flows.forcing",
    file_name="flow.h5",
    serves_walls=True,
    added_keys={"0.2": {f"flows.{name}": default for name, default in FlowSettings()}},
    always_read="flows.folder flows.held_out flows.from_time",
    needs=[
        (
            "flows.forcing flows.speed",
            lambda c: not c.flow.walls,
            "a channel has its own drive and scales",
        )
    ],
    defaults=implied_defaults,
    unstated=_unstated,
    conflicts=_conflicts,
    has_time=False,
    speed=lambda config: config.flows.speed or 0.0,
)
