"""The DNS datasets that a config needs: their names, folders and sizes."""

import json
from pathlib import Path
from typing import Any

from hpc_sgs.config.channel import is_folded, wall_units
from hpc_sgs.config.derived import carried_species, carried_stokes, source_kind
from hpc_sgs.config.meshes import dns_grid, recorded_meshes
from hpc_sgs.config.schema import Config, Section
from hpc_sgs.config.species import lists_species
from hpc_sgs.config.variants import training_variants
from hpc_sgs.physics import Array
from hpc_sgs.statistics.wall_profiles import height_bins
from hpc_sgs.storage.digests import digest
from hpc_sgs.storage.layout import Layout

# The first release put these in every name. A later key counts only when it isn't at its default.
_ALWAYS_NAMED = {
    "Flow": "length viscosity hyperviscosity hypofriction forcing",
    "Forcing": "amplitude band seed",
    "Particles": "count stokes tau_p mass_loading",
    "Dns": "n dt precision seed runs held_out start flow_spin_up particle_spin_up record_time "
    "subgrid pressure_solver",
    "Start": "energy peak",
    "SpinUp": "min_time max_time tolerance",
    "Les": "step_ratio",
}


def _deciding(section: Section, *left_out: str) -> dict[str, Any]:
    always = _ALWAYS_NAMED.get(type(section).__name__, "").split()
    return {
        name: _deciding(value) if isinstance(value, Section) else value
        for name, value in section
        if name not in left_out
        and (name in always or value != type(section).model_fields[name].default)
    }


def dataset_name(config: Config) -> str:
    """A name for the settings that decide what the DNS for `particles.stokes` holds."""
    particles, les = (
        config.particles,
        _deciding(config.les, "n", "other_meshes", "dt", "subdomains"),
    )
    deciding = {
        "flow": _deciding(config.flow),
        "particles": _deciding(particles, "tau_p" if particles.tau_p is None else "stokes"),
        "dns": _deciding(config.dns, "folder", "subdomains"),
        "les": les | {"meshes": recorded_meshes(config)},
    }
    if config.dns.stokes:
        deciding["dns"]["stokes"] = carried_stokes(config)
        del deciding["particles"]["stokes"]
    return digest(json.loads(json.dumps(deciding), parse_float=_plain_number))


def _plain_number(text: str) -> float:
    """6 and 6.0 are one value."""
    return int(float(text)) if float(text).is_integer() else float(text)


def dataset_configs(config: Config) -> dict[str, Config]:
    """By name, a config for each dataset that is needed. The main one is first."""
    variants = (
        [config, *(each.config for each in training_variants(config))]
        if source_kind(config) == "dns"
        else []
    )
    return {dataset_name(variant): variant for variant in variants}


def dataset_folder(config: Config, run_folder: Path) -> Path:
    chosen = config.dns.folder
    return (Path(chosen).expanduser() if chosen else run_folder / "dns") / dataset_name(config)


def particle_bins(config: Config) -> Array:
    """The edges of the heights in which a channel's DNS counts its particles."""
    units = wall_units(config)
    return height_bins(units.half_height, units.re_tau, is_folded(config))


def dataset_layout(config: Config) -> Layout:
    interval, stride = config.dns.dt * config.les.step_ratio / 2, 2 * config.dns.fields_every or 1
    intervals, particles = round(config.dns.record_time / interval), config.particles
    channel: dict[str, Any] = {}
    if config.flow.walls:  # whose record has nothing between its fields, and so ends with one
        intervals += -intervals % stride
        channel = {"fine_shape": dns_grid(config).shape, "stretch": config.les.stretch}
        channel["bins"] = len(particle_bins(config)) - 1
    return Layout(
        runs=config.dns.runs,
        n_snapshots=intervals + 1,
        n_particles=config.particles.count,
        meshes=recorded_meshes(config),
        subgrid=config.dns.subgrid,
        interval=interval,
        length=config.flow.length,
        dimensions=config.flow.dimensions,
        field_stride=stride,
        species=carried_species(config),
        whole_flow=config.flow.dimensions == 3 or config.flow.decaying,
        later_physics=bool(
            particles.drag != "stokes"
            or config.flow.drivings
            or particles.interpolation
            or particles.integrator
        ),
        one_cloud=lists_species(config),
        **channel,
    )
