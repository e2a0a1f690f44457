"""What a channel needs of the other settings, and what means nothing between walls."""

import math
from collections.abc import Iterator

from hpc_sgs.config.channel import DRIVE_KEYS, implied_viscosity, wall_units
from hpc_sgs.config.defaults import defaults_for
from hpc_sgs.config.keys import flatten
from hpc_sgs.config.meshes import grid_of
from hpc_sgs.config.schema import Config
from hpc_sgs.config.sources import rules_of

# Keys, or their prefixes, with the reason why a channel has no use for them.
_NOT_IN_A_CHANNEL = {
    ("flow.forcing.", "flow.drivings", "flow.decaying"): (
        "a channel is driven by its flow rate or its pressure gradient"
    ),
    ("flow.hyperviscosity", "flow.hypofriction", "flow.bottom_drag"): (
        "in a channel only the viscosity damps the flow"
    ),
    ("dns.start.",): "a channel starts from a turbulent mean profile with random eddies",
    ("dns.stokes", "train.stokes"): "a channel takes several sizes as particles.species",
    ("dns.subgrid",): "a channel's DNS does not record the sub-grid terms",
    ("dns.pressure_solver",): "a channel has one solver for the pressure",
    ("train.taper", "train.shell_weights"): "a channel has no spectra over shells",
    ("evaluate.rdf_",): "g(r) supposes that particles are evenly spread on average",
}
_ONLY_IN_A_CHANNEL = ("dns.stretch", "les.stretch", "particles.at_wall")
_MOST_REYNOLDS = 1e8


def channel_conflicts(config: Config) -> Iterator[str]:
    values = flatten(config)
    defaults = defaults_for(values)
    changed = [key for key, value in values.items() if value != defaults[key]]
    drives = [key for key in DRIVE_KEYS if values[key]]
    if not config.flow.walls:
        for key in drives:
            yield f"{key} is for a channel, but flow.walls is false"
        for key in (key for key in _ONLY_IN_A_CHANNEL if key in changed):
            yield f"{key} is for a channel, which needs flow.bulk_reynolds or the like"
        return
    if (rules := rules_of(config)).key and not rules.serves_walls:
        yield f"{rules.key} is for a periodic box, but {[*drives, 'flow.walls'][0]} sets a channel"
        return
    for keys, reason in _NOT_IN_A_CHANNEL.items():
        for key in (key for key in changed if key.startswith(keys)):
            yield f"{key} is for a periodic box: {reason}"
    if config.particles.interpolation == "linear":
        yield (
            "particles.interpolation must be solenoidal in a channel, since the linear one "
            "misplaces the particles near a wall"
        )
    yield from _drive(config, drives)


def _drive(config: Config, drives: list[str]) -> Iterator[str]:
    flow = config.flow
    if not drives:
        yield f"flow.walls needs one of {', '.join(DRIVE_KEYS)} to drive the flow"
    elif flow.bulk_velocity and flow.pressure_gradient:
        yield "flow.bulk_velocity and flow.pressure_gradient each set the flow rate; give only one"
    elif not flow.viscosity:
        yield f"{drives[0]} needs flow.viscosity above 0"
    elif (reynolds := wall_units(config).bulk_reynolds) > _MOST_REYNOLDS:
        yield f"{drives[0]} gives a bulk Reynolds number of {reynolds:.3g}, beyond any mesh's reach"
    elif len(drives) == 2:
        implied = implied_viscosity(flatten(config), grid_of(config).lengths[1] / 2)
        if not math.isclose(implied, flow.viscosity, rel_tol=1e-3):
            yield (
                f"flow.bulk_reynolds is {flow.bulk_reynolds:g}, but {drives[1]}, flow.viscosity "
                f"and the half-height give {reynolds:.5g}; leave one of them out"
            )
