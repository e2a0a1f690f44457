"""What follows from a config at once."""

import operator
from collections.abc import Iterable, Mapping
from typing import Any

from hpc_sgs.config.schema import Config, Train
from hpc_sgs.config.sources import rules_of
from hpc_sgs.grid import PerAxis
from hpc_sgs.physics import Physics


def source_kind(config: Config) -> str:
    """The folder of `data` from which the reference data come."""
    return rules_of(config).name


def les_step(config: Config) -> float:
    return config.les.dt or config.dns.dt * config.les.step_ratio


def carried_stokes(config: Config) -> list[float]:
    """Of each kind of particle in the DNS, in the order in which they are stored."""
    return sorted(config.dns.stokes) or [config.particles.stokes]


def reduced_gravity(config: Config) -> list[float]:
    """A particle's acceleration by its weight less its buoyancy."""
    fluid, particle = config.flow.density, config.particles.density
    return [g * (1 - fluid / particle if fluid and particle else 1) for g in config.flow.gravity]


def physics_of(config: Config, n: PerAxis, dt: float, tau_p: float) -> Physics:
    flow = config.flow.model_dump(exclude={"forcing", "decaying", "density"})
    flow["gravity"], forcing = reduced_gravity(config), config.flow.forcing
    if forcing.power:
        flow |= {"power": forcing.power, "power_band": forcing.band}
    particles = config.particles.model_dump(include={"mass_loading", "tracers", "drag"})
    particles["diameter"] = config.particles.diameter or 0.0
    return Physics(n=n, dt=dt, tau_p=tau_p, **particles, **flow)


def changed(config: Config, **sections: Mapping[str, Any]) -> Config:
    """A copy with other values in some sections. They are not checked."""
    new = {name: getattr(config, name).model_copy(update=to) for name, to in sections.items()}
    return config.model_copy(update=new)


def changed_keys(config: Config, keys: Iterable[str]) -> list[str]:
    """Those that are not at the schema's defaults."""
    defaults = Config()
    return [key for key in keys if (get := operator.attrgetter(key))(config) != get(defaults)]


def on_windows(train: Train) -> bool:
    """A config with no iterations at all still names an objective, for `gradcheck`."""
    return bool(train.iterations or not train.chains.iterations)
