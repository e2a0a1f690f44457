"""What follows from a config at once."""

import operator
from collections.abc import Iterable, Mapping
from typing import Any

from hpc_sgs.config.channel import wall_units
from hpc_sgs.config.meshes import grid_of
from hpc_sgs.config.schema import Config, Flow, Train
from hpc_sgs.config.sources import rules_of
from hpc_sgs.config.species import lists_species, reduced_gravity, species_count, species_of
from hpc_sgs.config.step_limits import drag_rate
from hpc_sgs.grid import PerAxis
from hpc_sgs.physics import RK4_LIMIT, Physics

_FLOW_COEFFICIENTS = {
    *("dimensions", "length", "viscosity", "hyperviscosity", "hypofriction"),
    *("bottom_drag", "drivings"),
}


def source_kind(config: Config) -> str:
    """The folder of `data` from which the reference data come."""
    return rules_of(config).name


def has_cascade(flow: Flow) -> bool:
    return flow.dimensions == 3 and flow.forcing.power > 0


def les_step(config: Config) -> float:
    return config.les.dt or config.dns.dt * config.les.step_ratio


def carried_stokes(config: Config) -> list[float]:
    """Of each kind of particle in the DNS, in the order in which they are stored."""
    return sorted(config.dns.stokes) or [config.particles.stokes]


def carried_species(config: Config) -> int:
    """How many kinds of particle the DNS has, each with `particles.count`."""
    return len(config.dns.stokes) or species_count(config)


def physics_of(
    config: Config, n: PerAxis, dt: float, tau_p: float = 1.0, stretch: float | None = None
) -> Physics:
    """`tau_p` is as `species_of` takes it. A channel's `stretch` is by default that of the LES."""
    flow, particles = config.flow, config.particles
    given = flow.model_dump(include=_FLOW_COEFFICIENTS) | {"gravity": reduced_gravity(config)}
    if flow.forcing.power:
        given |= {"power": flow.forcing.power, "power_band": flow.forcing.band}
    if flow.walls:
        given |= {"walls": True, "stretch": config.les.stretch if stretch is None else stretch}
        if flow.pressure_gradient:
            given["pressure_gradient"] = flow.pressure_gradient
        else:
            given["bulk_velocity"] = wall_units(config).bulk_velocity
    species = species_of(config, tau_p)
    if flow.walls or lists_species(config):
        given["species"] = species
    else:
        given |= {"tau_p": tau_p, "diameter": species[0].diameter, "tracers": particles.tracers}
        given["mass_loading"] = particles.mass_loading
    given |= {"drag": particles.drag, "interpolation": particles.interpolation or ""}
    is_stiff = drag_rate(config, grid_of(config, n), tau_p) * dt >= RK4_LIMIT
    given["integrator"] = particles.integrator or ("exponential" if is_stiff else "")
    return Physics(n=n, dt=dt, **given)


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
