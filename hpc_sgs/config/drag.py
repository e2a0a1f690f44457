"""The drag law of a config: what it needs, and how stiff it is."""

import math
from collections.abc import Iterator

import numpy as np

from hpc_sgs.config.derived import physics_of, reduced_gravity, source_kind
from hpc_sgs.config.schema import Config
from hpc_sgs.errors import InputError
from hpc_sgs.particles.cloud import Cloud
from hpc_sgs.particles.drag.law import DragLaw, drag_law

_SLIPS = 256


def _law(config: Config, tau_p: float) -> DragLaw:
    physics = physics_of(config, config.les.n, 1.0, tau_p)
    return drag_law(physics, Cloud(physics.all_species, _SLIPS, float))


def drag_conflicts(config: Config) -> Iterator[str]:
    particles = config.particles
    if particles.drag == "stokes":
        return
    if not particles.count or particles.tracers:
        yield "particles.drag is for particles with inertia, and there are none"
        return
    try:
        _law(config, 1.0)
    except InputError as error:
        yield f"particles.drag: {error}"


def _flow_speed(config: Config) -> float:
    """An estimate of its rms speed, which is the slip of particles that are released at rest."""
    forcing = config.flow.forcing
    wavelength = 2 * float(np.min(config.flow.length)) / sum(forcing.band)
    energy = config.dns.start.energy * (source_kind(config) == "dns")
    given = math.sqrt(config.flow.dimensions) * (config.flows.speed or 0)
    return max(math.sqrt(2 * energy), 1.5 * math.cbrt(forcing.power * wavelength), given)


def drag_slope(config: Config, tau_p: float) -> float:
    """Of the acceleration against the slip, at the flow's speed plus the terminal speed."""
    if config.particles.drag == "stokes":
        return 1 / tau_p
    speed, gravity = _flow_speed(config), math.hypot(*reduced_gravity(config))
    slips = np.linspace(0, speed + tau_p * gravity or 1e-30, _SLIPS)
    pulls = np.zeros((config.flow.dimensions, _SLIPS))
    pulls[0] = slips
    with np.errstate(all="ignore"):
        _law(config, tau_p).accelerate(pulls)
        slopes = np.diff(pulls[0]) / slips[1]
    reached = slips[:-1] <= speed + np.interp(gravity, pulls[0], slips)
    return float(slopes[reached].max()) if np.isfinite(slopes).all() else math.inf
