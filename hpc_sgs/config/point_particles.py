"""Where the model of heavy point particles no longer holds."""

from collections.abc import Iterator

from hpc_sgs.config.channel import wall_units
from hpc_sgs.config.schema import Config
from hpc_sgs.config.species import density_ratio, species_of

_LEAST_DENSITY_RATIO = 50
# Collisions matter above this volume fraction.
_DILUTE = 1e-3
# Rebounding particles are many times more concentrated at a wall than on average.
_GATHERING = 10


def point_particle_warnings(config: Config, tau_p: float, dissipation: float) -> Iterator[str]:
    """`tau_p` is as `species_of` takes it. In a box, it or the `dissipation` may be 0, unknown."""
    particles, flow, ratio = config.particles, config.flow, density_ratio(config)
    if not particles.count:
        return
    species = species_of(config, tau_p or 1e-30)
    diameter, smallest, name = max(each.diameter for each in species), 0.0, "Kolmogorov length"
    if flow.walls:
        smallest, name = wall_units(config).length, "wall unit nu / u_tau"
    elif dissipation:
        smallest = (flow.viscosity**3 / dissipation) ** 0.25
    if 0 < smallest < diameter:
        yield (
            f"the largest particles' diameter, {diameter:.3g}, is {diameter / smallest:.3g} times "
            f"the {name}, but the model takes them as points"
        )
    if 0 < ratio < _LEAST_DENSITY_RATIO:
        yield (
            f"particles.density is only {ratio:.3g} times flow.density, but the model leaves out "
            "added mass, the fluid's pressure gradient and the history force"
        )
    gathers = flow.walls and any(each.at_wall == "rebound" for each in species)
    if ratio and (fraction := particles.mass_loading / ratio) * _GATHERING**gathers > _DILUTE:
        yield (
            f"the particles fill {fraction:.2g} of the volume{', and far more at a wall' * gathers}"
            ", but the model leaves out their collisions"
        )
