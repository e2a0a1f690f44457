"""The figures with which the verdict on a channel opens."""

from collections.abc import Iterator, Sequence

from hpc_sgs.plotting.digits import significant, with_error
from hpc_sgs.reporting.findings import finding
from hpc_sgs.reporting.rows import Row
from hpc_sgs.reporting.species import CORRELATION
from hpc_sgs.reporting.words import ages, listed, seeding
from hpc_sgs.statistics.entries.wall_particles import GATHERED

_PEAKS = [f"peak_{letter}_rms" for letter in "uvw"]
_MOST_SPECIES, _FEWEST_RUNS = 5, 3


def _value(row: Row, name: str) -> str:
    score = row.statistics.score(name)
    return with_error(score.value, score.error) if score and score.value is not None else ""


def _ratio(row: Row, name: str) -> str:
    return found.text if (found := finding(row, name)) else ""


def _dean(row: Row) -> str:
    """Re_tau from C_f = 0.073 (2 U_b h / nu)^(-1/4), at this run's flow rate."""
    setting, bulk = row.setting, row.statistics.scorecard["bulk_velocity"].value or 0
    reynolds = abs(bulk) * setting.half_height / setting.wall_unit
    return significant(reynolds**0.875 * (0.073 / 2**1.25) ** 0.5)


def _friction(row: Row, others: Sequence[Row]) -> Iterator[str]:
    if not row.has_reference:
        yield (
            f"The closure gives Re_tau = {_value(row, 're_tau')}, where Dean's correlation gives "
            f"{_dean(row)}, and a skin friction coefficient of {_value(row, 'skin_friction')}."
        )
        for bare in (each for each in others if each.key == "no_model"):
            found = _value(bare, "re_tau")
            yield f"With no model Re_tau is {found}." if found else "The LES with no model blew up."
        return
    text = (
        f"The closure gives Re_tau = {_value(row, 're_tau')}. At the same flow rate, its wall "
        f"stress is {_ratio(row, 'wall_stress')} times that of the {row.setting.judge}"
    )
    off = _ratio(row, "mean_velocity")
    yield f"{text}, and its mean velocity U+ is off by at most {off}." if off else f"{text}."


def _fluctuations(row: Row) -> Iterator[str]:
    ratios = [_ratio(row, name) for name in _PEAKS]
    found = listed(ratios) + f" times those of the {row.setting.judge}"
    if not all(ratios):
        found = listed([_value(row, name) for name in _PEAKS]) + " u_tau"
    yield f"The streamwise, wall-normal and spanwise rms velocities peak at {found}."
    share = row.statistics.score("modelled_shear_share")
    if share and share.value is not None:
        yield (
            "They are of the resolved flow, with no modelled stress added. The closure carries "
            f"{share.value:z.0%} of the Reynolds shear stress."
        )


def _by_species(row: Row, name: str) -> Iterator[str]:
    whose = f" that of the {row.setting.judge}"
    for part in row.species_rows():
        if value := _value(part, name):
            ratio, remarks = _ratio(part, name), []
            if ratio:
                remarks, whose = [f"{ratio} times{whose}"], ""
            expected = part.species and part.species.correlated_deposition_velocity
            if expected and name == "deposition_velocity":
                remarks.append(f"{CORRELATION} gives {significant(expected, 2)}")
            label = part.part_label.removesuffix(", depositing" * (name == "deposition_velocity"))
            yield f"{value} for {label}" + f" ({'; '.join(remarks)})" * bool(remarks)


def _particles(row: Row) -> Iterator[str]:
    if shares := [*_by_species(row, "near_wall_share")]:
        yield (
            f"On average {ages(row.setting, GATHERED)} after {seeding(row.setting)}, the share of "
            f"particles below y+ = 5 is {listed(shares, _MOST_SPECIES)}."
        )
    if row.reference.species and row.reference.runs < _FEWEST_RUNS:
        yield (
            f"The {row.setting.judge} has fewer than {_FEWEST_RUNS} runs, so these errors leave "
            "out most of its scatter from run to run."
        )
    if rates := [*_by_species(row, "deposition_velocity")]:
        yield f"The deposition velocity V_d+ is {listed(rates, _MOST_SPECIES)}."


def channel_findings(row: Row, others: Sequence[Row]) -> list[str]:
    """A paragraph on the flow, and one on the particles."""
    laminar = ["The flow did not stay turbulent, so none of what follows holds for turbulence."]
    flow = [
        *laminar * bool(row.statistics.runs_laminar),
        *_friction(row, others),
        *_fluctuations(row),
    ]
    return [" ".join(flow), " ".join(_particles(row))]
