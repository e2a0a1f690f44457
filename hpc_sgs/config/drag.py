"""The drag law of a config: what it needs, and how stiff it is."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from hpc_sgs.config.channel import wall_units
from hpc_sgs.config.schema import Config
from hpc_sgs.config.sources import has_own_dns, rules_of
from hpc_sgs.config.species import reduced_gravity, species_of
from hpc_sgs.errors import InputError
from hpc_sgs.particles.cloud import Cloud
from hpc_sgs.particles.drag.law import DragLaw, drag_law
from hpc_sgs.physics import Physics, Species

_SLIPS = 256


def _law(config: Config, species: Species) -> DragLaw:
    flow = config.flow.model_dump(include={"dimensions", "viscosity"})
    sizes: dict[str, Any] = {"tau_p": species.tau_p, "diameter": species.diameter}
    physics = Physics(n=2, length=1, dt=1, drag=config.particles.drag, **sizes, **flow)
    return drag_law(physics, Cloud(physics.all_species, _SLIPS, float))


def drag_conflicts(config: Config) -> Iterator[str]:
    particles = config.particles
    if particles.drag == "stokes":
        return
    if not particles.count or particles.tracers:
        yield "particles.drag is for particles with inertia, and there are none"
        return
    try:
        for species in species_of(config):
            _law(config, species)
    except InputError as error:
        yield f"particles.drag: {error}"


def _flow_speed(config: Config) -> float:
    """An estimate of its rms speed, which is the slip of particles that are released at rest."""
    if config.flow.walls:  # where they are released at its velocity
        return wall_units(config).bulk_velocity / 4
    forcing = config.flow.forcing
    wavelength = 2 * float(np.min(config.flow.length)) / sum(forcing.band)
    energy = config.dns.start.energy * has_own_dns(config)
    given = math.sqrt(config.flow.dimensions) * rules_of(config).speed(config)
    return max(math.sqrt(2 * energy), 1.5 * math.cbrt(forcing.power * wavelength), given)


def drag_slope(config: Config, species: Species) -> float:
    """Of the acceleration against the slip, at the flow's speed plus the terminal speed."""
    tau_p = species.tau_p
    if config.particles.drag == "stokes":
        return 1 / tau_p
    speed, gravity = _flow_speed(config), math.hypot(*reduced_gravity(config))
    slips = np.linspace(0, speed + tau_p * gravity or 1e-30, _SLIPS)
    pulls = np.zeros((config.flow.dimensions, _SLIPS))
    pulls[0] = slips
    with np.errstate(all="ignore"):
        _law(config, species).accelerate(pulls)
        slopes = np.diff(pulls[0]) / slips[1]
    reached = slips[:-1] <= speed + np.interp(gravity, pulls[0], slips)
    return float(slopes[reached].max()) if np.isfinite(slopes).all() else math.inf
