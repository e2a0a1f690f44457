"""The kinds of particle that a config asks for."""

import math
from typing import Any

from hpc_sgs.config.channel import wall_units
from hpc_sgs.config.distributions import size_classes
from hpc_sgs.config.schema import Config
from hpc_sgs.physics import Species

# A species with a Stokes number of 0 is run at this one.
TRACER_STOKES = 1e-4


def lists_species(config: Config) -> bool:
    """Whether the particles are given as a list of sizes, or as a distribution."""
    return bool(config.particles.species or config.particles.distribution.kind)


def species_count(config: Config) -> int:
    """Of an LES. Each has `particles.count` particles."""
    particles = config.particles
    classes = particles.distribution.classes if particles.distribution.kind else 1
    return len(particles.species) or classes


def particle_count(config: Config) -> int:
    """Of an LES, in all its species."""
    return config.particles.count * species_count(config)


def density_ratio(config: Config) -> float:
    """The particles' density divided by the fluid's, or 0 if it is not known."""
    fluid, particle = config.flow.density, config.particles.density
    return particle / fluid if fluid and particle else 0.0


def reduced_gravity(config: Config) -> list[float]:
    """A particle's acceleration by its weight less its buoyancy."""
    fluid, particle = config.flow.density, config.particles.density
    return [g * (1 - fluid / particle if fluid and particle else 1) for g in config.flow.gravity]


def channel_tau_p(config: Config) -> float:
    """That of `particles.tau_p` or `particles.stokes`, which a channel knows before it is run."""
    return config.particles.tau_p or config.particles.stokes * wall_units(config).time


def species_of(config: Config, tau_p: float = 1.0) -> tuple[Species, ...]:
    """`tau_p` is that of `particles.tau_p` or `particles.stokes`. A channel does not need it.

    Species that are listed by Stokes number are in proportion to it.
    """
    particles = config.particles
    unit_time = tau_p / particles.stokes
    if config.flow.walls:
        tau_p, unit_time = channel_tau_p(config), wall_units(config).time
    entries: list[dict[str, Any]] = [{"tau_p": tau_p, "diameter": particles.diameter}]
    shares = [1 / species_count(config)] * species_count(config)
    if particles.species:
        entries = [dict(each) for each in particles.species]
        massive = [each.get("stokes") != 0 for each in entries]
        shares = [is_massive / max(sum(massive), 1) for is_massive in massive]
        if any("mass_loading" in each for each in entries):
            shares = [0.0] * len(entries)
    elif particles.distribution.kind:
        classes, central = size_classes(particles.distribution), particles.diameter or 0.0
        entries = [{"tau_p": tau_p * size**2, "diameter": central * size} for size, _ in classes]
        shares = [share for _, share in classes]
    elif particles.tracers and config.flow.walls:
        entries = [{"stokes": 0}]
    common = {"at_wall": particles.at_wall}
    return tuple(
        _completed(
            config, common | {"mass_loading": share * particles.mass_loading} | each, unit_time
        )
        for each, share in zip(entries, shares, strict=True)
    )


def _completed(config: Config, entry: dict[str, Any], unit_time: float) -> Species:
    """Stokes's law gives whichever of tau_p and the diameter is missing, if it can."""
    stokes, tau_p, diameter = (entry.pop(key, None) for key in ("stokes", "tau_p", "diameter"))
    viscosity, ratio = config.flow.viscosity, density_ratio(config)
    if stokes is not None:
        tau_p = (stokes or TRACER_STOKES) * unit_time
    if not tau_p:
        tau_p = ratio * diameter / viscosity * diameter / 18
    is_read = config.flow.walls or lists_species(config) or config.particles.drag != "stokes"
    if stokes == 0:  # a drag law may insist on some diameter
        diameter = 1e-6 * math.sqrt(viscosity * tau_p) * (config.particles.drag != "stokes")
    elif not diameter and ratio and is_read:
        diameter = math.sqrt(18 * viscosity * tau_p / ratio)
    return Species(tau_p=tau_p, diameter=diameter or 0.0, **entry)
