"""Warnings on a config that is valid, and probably not what its user wants."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence

from hpc_sgs.config.defaults import SCALE_FREE, at_default, left_behind
from hpc_sgs.config.derived import source_kind
from hpc_sgs.config.effects import starts_at_random, unread_keys
from hpc_sgs.config.flow_checks import known_tau_p
from hpc_sgs.config.keys import flatten
from hpc_sgs.config.meshes import dns_grid
from hpc_sgs.config.point_particles import point_particle_warnings
from hpc_sgs.config.schema import Config
from hpc_sgs.config.species import species_of
from hpc_sgs.config.units import defaults_with_units, in_other_units
from hpc_sgs.config.variants import training_variants

# A particle's mass divided by that of the fluid in a DNS cell, above which the artefact matters.
_MOST_CELL_MASSES = 2.0


def config_warnings(*configs: Config) -> list[str]:
    """Lines to print, for one run or for all the tasks of a sweep. Each kind is told once."""
    family = [*configs]
    family += [each.config for c in configs if c.train.cases for each in training_variants(c)]
    found = [*_without_effect(family)]
    for caution in (other_units, _left_behind, _heavy_particles, _same_runs, _multigrid):
        found += [next(filter(None, map(caution, family)), "")]
    found += next(filter(None, map(_not_points, family)), [])
    return [f"warning: {text}" for text in found if text]


def _listed(words: Iterable[str]) -> str:
    *others, last = words
    return f"{', '.join(others)} and {last}" if others else last


def _without_effect(family: Sequence[Config]) -> Iterator[str]:
    """A value that several configs share is of use if any one of them reads it."""
    idle, read = {}, set()
    for config in family:
        values, unread = flatten(config), unread_keys(config)
        defaults = at_default(values)
        for key in (key for key in values if key not in defaults):
            if key in unread:
                idle[key, repr(values[key])] = unread[key]
            else:
                read.add((key, repr(values[key])))
    by_reason: dict[str, dict[str, None]] = defaultdict(dict)
    for setting, reason in idle.items():
        if setting not in read:
            by_reason[reason][setting[0]] = None
    for reason, keys in by_reason.items():
        yield f"{_listed(keys)} {'has' if len(keys) == 1 else 'have'} no effect, since {reason}"


def other_units(config: Config) -> str:
    if config.flow.walls or not in_other_units(config):  # a channel's defaults follow its scales
        return ""
    unread, parts = unread_keys(config), []
    if stale := [f"{k} = {v:g}" for k, v in defaults_with_units(config).items() if k not in unread]:
        parts.append(f"Give {_listed(stale)} in your units: these are still that flow's values.")
    if not config.train.normalize and "train.normalize" not in unread:
        parts.append("Without train.normalize the loss has units, and a tiny one stalls ADAM.")
    heading = "the box or the time step is far from the default flow's, as in other units."
    return " ".join([heading, *parts]) if parts else ""


def _left_behind(config: Config) -> str:
    values, unread = flatten(config), unread_keys(config)
    stale = [
        f"{key} is {values[key]:g} where the other settings imply {default:g}"
        for key, default in left_behind(values).items()
        if key not in unread
        and not config.flow.walls
        and key in ("flow.forcing.amplitude", *SCALE_FREE)
    ]
    advice = ". A value that a config gives always stands; leave it out if that is not meant"
    return _listed(stale) + advice if stale else ""


def _heavy_particles(config: Config) -> str:
    particles, cells = config.particles, dns_grid(config).cells
    if source_kind(config) != "dns" or not particles.count:
        return ""
    loading = max(each.mass_loading for each in species_of(config))
    if (ratio := loading * cells / particles.count) <= _MOST_CELL_MASSES:
        return ""
    return (
        f"each particle has {ratio:.3g} times the mass of the fluid in a DNS cell. It drags that "
        "fluid along and then feels too little slip, and a closure learns this artefact. For one "
        f"cell's mass, raise particles.count to {round(loading * cells)} or lower "
        f"particles.mass_loading to {particles.mass_loading / ratio:.2g}"
    )


def _not_points(config: Config) -> list[str]:
    return [*point_particle_warnings(config, known_tau_p(config), config.flow.forcing.power)]


def _multigrid(config: Config) -> str:
    return (
        "dns.pressure_solver: multigrid now runs the fft solver, which is faster and solves the "
        "same equation. Keep the key only to find a dataset that was made with it"
    ) * (config.dns.pressure_solver == "multigrid")


def _same_runs(config: Config) -> str:
    dns = config.dns
    if source_kind(config) != "dns" or starts_at_random(config) or dns.runs == 1:
        return ""
    start = "the Taylor-Green vortex" if dns.start.energy else "rest"
    return (
        f"all {dns.runs} runs of the DNS start from {start}, so they are the same flow and none "
        "is truly held out. Test the closure on a DNS of another flow, with evaluate.dns"
    )
