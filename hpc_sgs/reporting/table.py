"""The table of energies and spectra: a line for each model."""

from collections.abc import Iterable, Iterator, Sequence

from hpc_sgs.plotting.digits import significant, with_error
from hpc_sgs.reporting.findings import finding
from hpc_sgs.reporting.grid import Cell, Grid, cells
from hpc_sgs.reporting.rows import OWN, Row
from hpc_sgs.reporting.words import labelled, listed, reference_name
from hpc_sgs.statistics.table import COMPARED, ENERGIES

_SHOWN = ENERGIES | COMPARED
_ROUGH = "*"
ROUGH_NOTE = (
    f"{_ROUGH} There are too few independent samples to fix this standard error well, so the 95% "
    "interval is wider than two of them."
)


def _looks(row: Row, name: str) -> tuple[str, ...]:
    found = finding(row, name)
    is_trained = row.has_reference and name in row.statistics.trained_on
    return ("trained",) * is_trained + ("wrong",) * bool(found and found.grade == "wrong")


def value_cell(row: Row, name: str) -> Cell:
    if not (score := row.statistics.score(name)) or score.value is None:
        return Cell("")
    return Cell(marked(score.value, score.error, score.reliable), _looks(row, name))


def ratio_cell(row: Row, name: str) -> Cell:
    if not (score := row.statistics.score(name)) or score.ratio is None:
        return Cell("")
    return Cell(marked(score.ratio, score.ratio_error, score.ratio_reliable), _looks(row, name))


def marked(value: float, error: float | None, is_reliable: bool) -> str:
    return with_error(value, error) + _ROUGH * bool(error and not is_reliable)


def any_rough(grids: Iterable[Grid]) -> bool:
    lines = (line for grid in grids for line in grid.lines)
    return any(c.text.endswith(_ROUGH) and not c.is_name for line in lines for c in line)


def _note(row: Row) -> str:
    entry = row.statistics
    if entry.blew_up:
        first = f", first at t = {significant(entry.blow_up_time)}" if entry.blow_up_time else ""
        return f"blew up in {entry.runs_blown_up} of {entry.runs} runs{first}"
    notes = ["NOT HELD OUT"] * bool(row.setting.trained_runs)
    notes += ["outside its training"] * row.is_outside_training
    return ", ".join(notes) if row.key in OWN else ""


def _line(row: Row, names_the_case: bool) -> Iterator[Cell]:
    name = ": ".join(filter(None, [row.run, row.case_label * names_the_case, row.model]))
    yield Cell(name, is_name=True)
    # Where there are ratios, they say more.
    yield from (Cell("") if row.has_reference else value_cell(row, name) for name in ENERGIES)
    yield from (ratio_cell(row, name) for name in ENERGIES)
    for name in COMPARED:
        found = finding(row, name)
        yield Cell(found.text, _looks(row, name)) if found else Cell("")
    yield Cell(_note(row))


def results_grid(rows: Sequence[Row]) -> Grid:
    """Without columns that say nothing."""
    models = [row for row in rows if row.key != "dns"]
    predicted = [row.setting for row in models if not row.has_reference]
    reference = reference_name(row.setting for row in models if row.has_reference)
    headings = ["model", *(labelled(k, predicted, each.unit) for k, each in ENERGIES.items())]
    headings += [f"{name} / {reference}" for name in ENERGIES]
    headings += [*(f"{each.symbol} error" for each in COMPARED.values()), "note"]
    has_cases = len({row.case_label for row in rows}) > 1
    lines = [[*_line(row, has_cases)] for row in models]
    return Grid(cells(*headings), lines, _notes(models, reference)).without_empty_columns()


def _notes(rows: Sequence[Row], reference: str) -> list[str]:
    compared = [name for name in COMPARED if any(finding(row, name) for row in rows)]
    shown = [name for name in ENERGIES if any(row.statistics.score(name) for row in rows)]
    meanings = [f"{_SHOWN[k].symbol} is the {_SHOWN[k].label}" for k in shown + compared]
    defined = (
        f"{listed(meanings, len(meanings))}. Energies are per unit mass, of the resolved scales."
    )
    notes = [defined] * bool(meanings)
    if compared:
        notes.append(
            f"The error of a curve is its rms log error: the root mean square of ln(LES / "
            f"{reference}) over its points."
        )
    for row in rows:
        if names := row.statistics.at_bound:
            notes.append(
                f"{row.model[0].upper()}{row.model[1:]} has its {listed(names)} at an end of the "
                "range that tuning searches."
            )
    return [*dict.fromkeys(notes)]


def trained_notes(rows: Sequence[Row]) -> list[str]:
    """What a page shows by shading."""
    notes = []
    for row in (row for row in rows if row.has_reference and row.key == "closure"):
        names = [each.symbol for k, each in _SHOWN.items() if k in row.statistics.trained_on]
        if names:
            subject = f"The closure of {row.run}" if row.run else "The closure"
            notes.append(f"{subject} was {row.trained} on {listed(names, len(names))}.")
    return [*dict.fromkeys(notes)]
