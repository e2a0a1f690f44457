"""The table of statistics. Terms, datasets, scores, reports and CSV files all follow from it."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import replace

from hpc_sgs.discovery import discovered
from hpc_sgs.errors import InputError
from hpc_sgs.physics import Array
from hpc_sgs.statistics.axes import NOTHING
from hpc_sgs.statistics.entries import (
    anisotropy,
    energies,
    gradients,
    motion,
    pairs,
    shell_spectra,
    wall_flow,
    wall_particles,
)
from hpc_sgs.statistics.statistic import Instant, Statistic

# In the order of the columns of released CSV files. Added statistics come last.
_FAMILIES = energies, shell_spectra, gradients, motion, pairs, anisotropy, wall_flow, wall_particles
_RELEASED = {name: each for family in _FAMILIES for name, each in family.FAMILY.items()}
ADDED: dict[str, Statistic] = discovered("hpc_sgs.statistics.entries", "STATISTIC")
for name in ADDED.keys() & {k for key, s in _RELEASED.items() for k in (key, s.series, s.term)}:
    raise InputError(f"the name {name} is taken; rename statistics/entries/{name}.py")

STATISTICS = {
    name: replace(
        each,
        series=each.series or name,
        term=each.term or name,
        symbol=each.symbol or name,
        phrase=each.phrase or f"the {each.label}",
    )
    for name, each in (_RELEASED | ADDED).items()
}


def _where(holds: Callable[[Statistic], object]) -> dict[str, Statistic]:
    return {name: each for name, each in STATISTICS.items() if holds(each)}


RECORDED = _where(lambda each: each.recorded)
# Those that are one number, with an error and a ratio to the reference's.
NUMBERS = _where(lambda each: each.axis is NOTHING and each.section)
ENERGIES = _where(lambda each: each.section == "energies")
SCORES = {name: each for name, each in NUMBERS.items() if name not in ENERGIES}
# The numbers by which a run is summed up: a box's energies, or a channel's friction.
LEADING = _where(lambda each: each.section in ("energies", "friction"))
# The curves that are set against the reference's, and those that metrics.json has under `curves`.
COMPARED = _where(
    lambda each: each.mismatch or (each.axis.is_compared and (each.observe or each.sample))
)
DRAWN = _where(lambda each: each.axis is not NOTHING and not each.axis.is_compared)
_BY_SERIES = {each.series: each for each in STATISTICS.values() if not each.recorded}


def serving(entries: Mapping[str, Statistic], *has_walls: bool) -> dict[str, Statistic]:
    """Those that serve one of some grids."""
    kinds = {"channel" if each else "box" for each in has_walls}
    return {name: each for name, each in entries.items() if kinds & {*each.serves}}


def samples(
    now: Instant, fields: str, wanted: Callable[[Statistic], bool] = lambda each: True
) -> dict[str, Array]:
    """Of every series that needs only these fields, but for those that datasets record."""
    found = {
        name: each.sampled(now)
        for name, each in serving(_BY_SERIES, now.physics.walls).items()
        if {*each.reads} <= {*fields} and wanted(each)
    }
    return {name: value for name, value in found.items() if value is not None}


def trained_on(terms: Collection[str], has_walls: bool = False) -> list[str]:
    """The statistics that these terms aim at."""
    reported = serving(ENERGIES | COMPARED | SCORES, has_walls)
    return [name for name, each in reported.items() if {each.term, *each.trained_by} & {*terms}]
