"""Lists and distributions of sizes, against the other settings."""

import math
from collections.abc import Iterator

from hpc_sgs.config.defaults import at_default
from hpc_sgs.config.keys import flatten
from hpc_sgs.config.schema import Config, SpeciesEntry
from hpc_sgs.config.sources import rules_of
from hpc_sgs.config.species import density_ratio, lists_species

_ONE_SIZE = ("particles.stokes", "particles.tau_p", "particles.diameter")
_RIVALS = ("particles.tracers", "dns.stokes", "train.stokes")


def species_conflicts(config: Config) -> Iterator[str]:
    particles, values = config.particles, flatten(config)
    changed = values.keys() - at_default(values)
    distribution = sorted(key for key in changed if key.startswith("particles.distribution."))
    if particles.interpolation == "solenoidal" and config.flow.dimensions == 2:
        yield "particles.interpolation solenoidal is for 3D, but flow.dimensions is 2"
    if distribution and not particles.distribution.kind:
        yield f"{distribution[0]} needs particles.distribution.kind: log_normal or rosin_rammler"
    if not lists_species(config):
        return
    key = "particles.species" if particles.species else "particles.distribution.kind"
    if not particles.count:
        yield f"{key} needs particles, but particles.count is 0"
    if (rules := rules_of(config)).key and not config.flow.walls:
        yield f"{key} gives several sizes, but the data of {rules.key} have one"
    for other in (other for other in _RIVALS if values[other]):
        yield f"{key} gives the sizes, so leave out {other}"
    if not particles.species:
        if not particles.distribution.spread:
            yield f"{key} needs particles.distribution.spread"
        return
    for other in (k for k in (*_ONE_SIZE, "particles.distribution.kind") if k in changed):
        yield f"{key} gives the sizes, so leave out {other}"
    for number, entry in enumerate(particles.species, 1):
        if problem := _entry_problem(config, entry):
            yield f"particles.species has a species, number {number}, that {problem}"
    yield from _masses(config)


def _entry_problem(config: Config, entry: SpeciesEntry) -> str:
    sizes = [key for key in ("stokes", "tau_p", "diameter") if key in entry]
    follows = density_ratio(config) and config.flow.viscosity
    if not sizes or sizes[:2] == ["stokes", "tau_p"]:
        return "needs just one of stokes and tau_p, or else a diameter"
    if sizes == ["diameter"] and not follows:
        return "has only a diameter, which needs particles.density, flow.density and a viscosity"
    if entry.get("stokes") == 0 and (len(sizes) > 1 or entry.get("mass_loading")):
        return "is a tracer, with no diameter and no mass_loading"
    if len(sizes) > 1 and follows:
        return f"has a diameter, which with the densities gives tau_p; leave out its {sizes[0]}"
    if len(sizes) > 1 and not config.flow.walls and config.particles.drag == "stokes":
        return "has a diameter, of which Stokes drag in a periodic box makes no use"
    if "at_wall" in entry and not config.flow.walls:
        return "has an at_wall, which is for a channel"
    return ""


def _masses(config: Config) -> Iterator[str]:
    particles = config.particles
    own = [each["mass_loading"] for each in particles.species if "mass_loading" in each]
    if own and not math.isclose(sum(own), particles.mass_loading):
        yield (
            f"particles.mass_loading is {particles.mass_loading:g}, but those of particles.species "
            f"add up to {sum(own):g}; leave it out"
        )
    if particles.mass_loading and all(each.get("stokes") == 0 for each in particles.species):
        yield "particles.mass_loading must be 0, since particles.species has only tracers"
