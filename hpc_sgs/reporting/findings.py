"""Whether a model has each statistic right, and whether it is closer than another model."""

import math
from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np

from hpc_sgs.evaluation.metrics import Score, Statistics
from hpc_sgs.plotting.digits import significant, with_error
from hpc_sgs.reporting.rows import Row
from hpc_sgs.statistics.series import error95
from hpc_sgs.statistics.statistic import TOLERANCE
from hpc_sgs.statistics.table import COMPARED, ENERGIES, NUMBERS, SCORES, STATISTICS

# For the difference of statistics that symmetry makes nearly zero.
_TOLERANCE_ABOUT_ZERO = 0.05
# Two models that differ by less than this are equally good, however long their runs.
_TIE = 0.02


class Finding(NamedTuple):
    """One statistic of one model, against the reference."""

    name: str
    kind: Literal["ratio", "curve", "difference"]
    value: float
    error: float | None
    # The half-width of the 95% interval. A curve's is twice the rms log error of noise alone.
    margin: float
    is_trained: bool
    species: str = ""  # its label

    @property
    def tolerance(self) -> float:
        return STATISTICS[self.name].tolerance or TOLERANCE

    @property
    def phrase(self) -> str:
        return STATISTICS[self.name].phrase + f" for {self.species}" * bool(self.species)

    @property
    def grade(self) -> Literal["right", "wrong", "unsettled"]:
        off = abs(self.value - (self.kind == "ratio"))
        tolerance = _TOLERANCE_ABOUT_ZERO if self.kind == "difference" else self.tolerance
        if off > max(tolerance, self.margin):
            return "wrong"
        return "right" if self.margin <= tolerance else "unsettled"

    @property
    def distance(self) -> float:
        """Twice too large is as far off as half, and a tighter tolerance makes it further."""
        off = math.log(max(self.value, 1e-3)) if self.kind == "ratio" else self.value
        return abs(off) * TOLERANCE / self.tolerance

    @property
    def distance_margin(self) -> float:
        scales = {"ratio": max(self.value, self.margin, 1e-3), "curve": 2, "difference": 1}
        return self.margin / scales[self.kind] * TOLERANCE / self.tolerance

    @property
    def text(self) -> str:
        if self.kind == "curve" and not self.error:
            return significant(self.value, 2)
        return with_error(self.value, self.error)


def margin_of(error: float | None, stored: float | None, *entries: Statistics) -> float:
    """Files of earlier releases store no 95% interval, and count only the energies' samples."""
    if stored is not None or not error:
        return stored or 0.0
    samples = min(entry.independent_samples or 2 for entry in entries)
    return float(error95(error, max(samples - 1, 1)))


def finding(row: Row, name: str) -> Finding | None:
    found = _finding(row, name) if row.key != "dns" and row.has_reference else None
    return found and found._replace(species=row.part_label)


def _finding(row: Row, name: str) -> Finding | None:
    own, reference = row.statistics, row.reference
    is_trained = name in own.trained_on
    if not STATISTICS[name].tolerance:
        return None
    if name in COMPARED:
        if (value := getattr(own, f"{name}_mismatch")) is None:
            return None
        error = getattr(own, f"{name}_mismatch_error", None)
        noise = (error or 0) if COMPARED[name].mismatch else _noise(name, own, reference)
        return Finding(name, "curve", value, error, 2 * noise, is_trained)
    score, theirs = own.score(name), reference.score(name)
    if score is None or theirs is None or score.value is None or theirs.value is None:
        return None
    if score.ratio is not None:
        margin = margin_of(score.ratio_error, score.ratio_error95, own, reference)
        return Finding(name, "ratio", score.ratio, score.ratio_error, margin, is_trained)
    if name not in SCORES or not SCORES[name].about_zero:
        return None
    error = math.hypot(score.error or 0, theirs.error or 0)
    margin = math.hypot(
        margin_of(score.error, score.error95, own),
        margin_of(theirs.error, theirs.error95, reference),
    )
    return Finding(name, "difference", score.value - theirs.value, error, margin, is_trained)


def _all_findings(row: Row) -> dict[tuple[str, str], Finding]:
    """Where there are species, they stand for the particles."""
    parts = row.species_rows()
    found = {
        (each.part, name): finding(each, name)
        for each in (row, *parts)
        for name, entry in (ENERGIES | COMPARED | SCORES).items()
        if each.part or not (parts and entry.is_of_particles)
    }
    return {key: each for key, each in found.items() if each}


def findings(row: Row) -> list[Finding]:
    """What a verdict rests on. The many statistics about zero count only where they are wrong."""
    found = [*_all_findings(row).values()]
    asymmetries = [each for each in found if each.kind == "difference" and each.grade == "wrong"]
    worst = sorted(asymmetries, key=lambda each: each.distance)[-1:]
    return [each for each in found if each.kind != "difference"] + worst


def untested(row: Row) -> list[str]:
    """What was measured of the model, and not of the reference."""
    rows = row, *row.species_rows()

    def has(entry: Statistics, name: str) -> bool:
        return (score := entry.score(name)) is not None and score.value is not None

    names = [name for name, entry in NUMBERS.items() if entry.tolerance and not entry.about_zero]
    return [
        name
        for name in names
        if any(has(each.statistics, name) for each in rows)
        and not any(has(each.reference, name) for each in rows)
    ]


def graded(found: Sequence[Finding], grade: str) -> list[Finding]:
    kept = [each for each in found if each.grade == grade]
    return sorted(kept, key=lambda each: -each.distance) if grade == "wrong" else kept


def contest(row: Row, other: Row) -> tuple[list[Finding], list[Finding]]:
    """Where the first model is closer to the reference than the other, and where it is further."""
    gaps, others, counted = [], _all_findings(other), findings(row) + findings(other)
    for key, own in _all_findings(row).items():
        if (theirs := others.get(key)) and (own in counted or theirs in counted):
            gap = own.distance - theirs.distance
            if abs(gap) > max(_TIE, math.hypot(own.distance_margin, theirs.distance_margin)):
                gaps.append((gap, own))
    gaps.sort(key=lambda pair: -abs(pair[0]))
    return [own for gap, own in gaps if gap < 0], [own for gap, own in gaps if gap > 0]


def relative_error(score: Score | None) -> float:
    return abs(score.error / score.value) if score and score.value and score.error else 0.0


def _noise(name: str, *entries: Statistics) -> float:
    """The rms log error that the curves' standard errors would give by themselves."""
    curves = np.array([entry.curve(name) for entry in entries])
    values, errors = curves[..., COMPARED[name].axis.first :].swapaxes(0, 1)
    kept = (values > 0).all(0)
    relative = np.nan_to_num(errors[:, kept] / values[:, kept])
    return math.sqrt(np.square(relative).sum() / max(kept.sum(), 1))
