"""Defaults that have units, in a config whose units are not those that they were chosen for."""

from hpc_sgs.config.defaults import defaults_for
from hpc_sgs.config.derived import source_kind
from hpc_sgs.config.keys import flatten
from hpc_sgs.config.meshes import dns_grid, grid_of
from hpc_sgs.config.schema import Config
from hpc_sgs.config.sources import rules_of

_TIME = (0, 1)
# The powers of length and of time in each setting whose default is a fixed number with units.
DIMENSIONS = {
    "flow.length": (1, 0),
    "flow.viscosity": (2, -1),
    "flow.hyperviscosity": (4, -1),
    "flow.hypofriction": (-8, -1),
    "flow.forcing.amplitude": (0, -2),
    "flow.forcing.power": (2, -3),
    "dns.dt": _TIME,
    "dns.start.energy": (2, -2),
    "dns.flow_spin_up.min_time": _TIME,
    "dns.flow_spin_up.max_time": _TIME,
    "dns.particle_spin_up.min_time": _TIME,
    "dns.particle_spin_up.max_time": _TIME,
    "dns.record_time": _TIME,
    "train.validation.discard_time": _TIME,
    "train.validation.time": _TIME,
    "evaluate.discard_time": _TIME,
    "evaluate.time": _TIME,
}
# A scale-free closure's are pure numbers.
CLOSURE_DIMENSIONS = {
    "closure.velocity_scale": (1, -1),
    "closure.stress_scale": (2, -2),
    "closure.acceleration_scale": (1, -2),
    "closure.time_scale": _TIME,
}
# A box or a time to cross it that is this many times off the default flow's means other units.
_OTHER_LENGTHS, _OTHER_TIMES = 5, 10


def in_other_units(config: Config) -> bool:
    """At a like CFL number, the step times the cells on a side goes as the crossing time."""
    usual = defaults_for({"flow.dimensions": config.flow.dimensions})
    dt, grid = config.dns.dt, dns_grid(config)
    if source_kind(config) != "dns":
        dt, grid = config.les.dt or 0, grid_of(config)
    crossing = dt * grid.shortest_side / min(grid.spacings)
    length = grid.shortest_side / usual["flow.length"]
    time = crossing / (usual["dns.dt"] * usual["dns.n"])
    return not (
        1 / _OTHER_LENGTHS < length < _OTHER_LENGTHS and 1 / _OTHER_TIMES < time < _OTHER_TIMES
    )


def defaults_with_units(config: Config) -> dict[str, float]:
    """The settings with units that are still at the default flow's values."""
    values, usual = flatten(config), defaults_for({"flow.dimensions": config.flow.dimensions})
    keys = [*DIMENSIONS]
    if not config.closure.is_scale_free:
        from_data = rules_of(config).takes_scales(config)
        keys += ["closure.time_scale"] if from_data else CLOSURE_DIMENSIONS
    return {key: values[key] for key in keys if values[key] and values[key] == usual[key]}
