"""The table of statistics. Terms, datasets, scores, reports and CSV files all follow from it."""

from collections.abc import Callable, Collection
from dataclasses import replace

from hpc_sgs.discovery import discovered
from hpc_sgs.errors import InputError
from hpc_sgs.physics import Array
from hpc_sgs.statistics.axes import NOTHING
from hpc_sgs.statistics.entries import anisotropy, energies, gradients, motion, pairs, shell_spectra
from hpc_sgs.statistics.statistic import Instant, Statistic

# In the order of the columns of released CSV files. Added statistics come last.
_RELEASED = {
    name: each
    for family in (energies, shell_spectra, gradients, motion, pairs, anisotropy)
    for name, each in family.FAMILY.items()
}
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
# The curves that get an rms log error, and those that are only drawn.
COMPARED = _where(lambda each: each.axis.is_compared and (each.observe or each.sample))
DRAWN = _where(lambda each: each.axis is not NOTHING and not each.axis.is_compared)
_BY_SERIES = {each.series: each for each in STATISTICS.values() if not each.recorded}


def samples(now: Instant, fields: str) -> dict[str, Array]:
    """Of every series that needs only these fields, but for those that datasets record."""
    found = {k: each.sampled(now) for k, each in _BY_SERIES.items() if {*each.reads} <= {*fields}}
    return {name: value for name, value in found.items() if value is not None}


def trained_on(terms: Collection[str]) -> list[str]:
    """The statistics that these terms aim at."""
    reported = ENERGIES | COMPARED | SCORES
    return [name for name, each in reported.items() if {each.term, *each.trained_by} & {*terms}]
