"""The table of energies and spectra: a line for each model."""

from collections.abc import Iterable, Iterator, Sequence

from hpc_sgs.plotting.digits import significant, with_error
from hpc_sgs.reporting.findings import finding
from hpc_sgs.reporting.grid import Cell, Grid, cells
from hpc_sgs.reporting.rows import OWN, Row
from hpc_sgs.reporting.words import listed, reference_name, title
from hpc_sgs.statistics.table import COMPARED, LEADING

_SHOWN = LEADING | COMPARED
_RATIOS = {name: each for name, each in LEADING.items() if each.tolerance}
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


def mismatch_cell(row: Row, name: str) -> Cell:
    found = finding(row, name)
    return Cell(found.text, _looks(row, name)) if found else Cell("")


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
    laminar = [f"laminar in {entry.runs_laminar} of {entry.runs} runs"] * bool(entry.runs_laminar)
    return ", ".join(laminar + notes * (row.key in OWN))


def _line(row: Row, names_the_case: bool) -> Iterator[Cell]:
    name = ": ".join(filter(None, [row.run, row.case_label * names_the_case, row.model]))
    yield Cell(name, is_name=True)
    # Where there are ratios, they say more.
    for name in LEADING:
        yield Cell("") if row.has_reference and name in _RATIOS else value_cell(row, name)
    yield from (ratio_cell(row, name) for name in _RATIOS)
    yield from (mismatch_cell(row, name) for name in COMPARED)
    yield Cell(_note(row))


def results_grid(rows: Sequence[Row]) -> Grid:
    """Without columns that say nothing."""
    models = [row for row in rows if row.key != "dns"]
    predicted = [row.setting for row in models if not row.has_reference]
    reference = reference_name(row.setting for row in models if row.has_reference)
    headings = ["model", *(title(each, predicted, each.symbol) for each in LEADING.values())]
    headings += [f"{each.symbol} / {reference}" for each in _RATIOS.values()]
    headings += [*(f"{each.symbol} error" for each in COMPARED.values()), "note"]
    has_cases = len({row.case_label for row in rows}) > 1
    lines = [[*_line(row, has_cases)] for row in models]
    return Grid(cells(*headings), lines, _notes(models, reference)).without_empty_columns()


def _notes(rows: Sequence[Row], reference: str) -> list[str]:
    compared = [name for name in COMPARED if any(finding(row, name) for row in rows)]
    shown = [name for name in LEADING if any(row.statistics.score(name) for row in rows)]
    meanings = [f"{_SHOWN[k].symbol} is the {_SHOWN[k].label}" for k in shown + compared]
    walls = {row.setting.walls for row in rows}
    defined = f"{listed(meanings, len(meanings))}."
    defined += " Energies are per unit mass, of the resolved scales." * (False in walls)
    defined += " A + marks wall units." * (True in walls)
    notes = [defined] * bool(meanings)
    kinds = {COMPARED[name].mismatch or "log" for name in compared}
    if "log" in kinds:
        notes.append(
            f"The error of a curve is its rms log error: the root mean square of ln(LES / "
            f"{reference}) over its points."
        )
    if "largest" in kinds:
        notes.append("The error of a mean velocity is its largest difference at any height.")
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
        trained = {*row.statistics.trained_on} - {"re_tau"}
        names = [each.symbol for k, each in _SHOWN.items() if k in trained]
        if names:
            subject = f"The closure of {row.run}" if row.run else "The closure"
            notes.append(f"{subject} was {row.trained} on {listed(names, len(names))}.")
    return [*dict.fromkeys(notes)]
