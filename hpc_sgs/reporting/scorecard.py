"""The scorecard as tables: a line for each statistic, and a column for each model."""

from collections.abc import Callable, Iterable, Mapping, Sequence

from hpc_sgs.evaluation.metrics import Setting
from hpc_sgs.plotting.digits import significant
from hpc_sgs.reporting.findings import finding
from hpc_sgs.reporting.grid import Cell, Grid
from hpc_sgs.reporting.rows import Row
from hpc_sgs.reporting.table import mismatch_cell, ratio_cell, value_cell
from hpc_sgs.reporting.words import reference_name, sentence, title, with_unit
from hpc_sgs.statistics.axes import LENGTH, TIME
from hpc_sgs.statistics.table import COMPARED, ENERGIES, NUMBERS, SCORES

# By their labels, which tell them apart.
Columns = Mapping[str, Row]

# The sections that have tables of their own, with their titles.
_APART = {"modelled": "Modelled stresses", "anisotropy": "Anisotropy"}
_MAIN = [name for name, each in SCORES.items() if each.section not in _APART]
_ERRORS = {"log": "rms log error", "": "rms log error", "largest": "largest difference"}
_TOO_SLOW = "beyond the longest lag"
_OF_CLOSE_PAIRS = [name for name, each in SCORES.items() if each.series == "contacts"]


def pair_separation(setting: Setting) -> float:
    # Earlier releases took pairs at a quarter of a cell, and did not record it.
    return setting.contact_radius or setting.grid.spacing / 4


def _title(name: str, settings: Sequence[Setting], explains: bool) -> Cell:
    if entry := COMPARED.get(name):
        return Cell(f"{entry.label}, {_ERRORS[entry.mismatch]}")
    return Cell(title(NUMBERS[name], settings), detail=NUMBERS[name].meaning * explains)


def _grid(
    columns: Columns, names: Iterable[str], cell: Callable[[Row, str], Cell], explains: bool = False
) -> Grid:
    """Without what was not measured: a model that blew up, or particles where there are none."""
    settings = [row.setting for row in columns.values()]
    found = {name: [cell(row, name) for row in columns.values()] for name in names}
    lines = [
        [_title(k, settings, explains), *line]
        for k, line in found.items()
        if any(c.text for c in line)
    ]
    headings = [Cell("statistic"), *(Cell(label, is_name=True) for label in columns)]
    return Grid(headings, lines).without_empty_columns()


def _compared(row: Row, name: str) -> Cell:
    if name in COMPARED:
        error = mismatch_cell(row, name)
        return error._replace(text=f"error {error.text}" * bool(error.text))
    if (ratio := ratio_cell(row, name)).text:
        return ratio
    value, score = value_cell(row, name), row.statistics.score(name)
    if row.key != "dns" and score and score.value is None and NUMBERS[name].is_time:
        return Cell(_TOO_SLOW)
    is_among_ratios = value.text and row.has_reference and row.key != "dns"
    return value._replace(text=f"value {value.text}") if is_among_ratios else value


def scorecard_grid(columns: Columns) -> Grid:
    """The reference's values, and each model's divided by them."""
    rows = [*columns.values()]
    # The table of energies has no line for the reference, nor for a species.
    names = [*ENERGIES, *_MAIN] if any(row.has_reference or row.part for row in rows) else _MAIN
    names = [*names, *COMPARED] if any(row.part for row in rows) else names
    grid = _grid(columns, names, _compared, explains=True)
    reference = reference_name(row.setting for row in rows if row.has_reference)
    divided = {label for label, row in columns.items() if row.has_reference and row.key != "dns"}
    headings = [
        each._replace(text=f"{each.text} / {reference}") if each.text in divided else each
        for each in grid.headings
    ]
    notes = [sentence(row.setting.left_out) for row in rows if row.setting.left_out]
    if any(cell.text.startswith("value ") for line in grid.lines for cell in line):
        notes.append("A value is the model's own, where no ratio can be formed.")
    if lags := dict.fromkeys(_lag(row) for row in rows if _lags_of(row)):
        notes.append(f"The longest lag is {' or '.join(lags)}.")
    paired = [r.setting for r in rows if any(map(r.statistics.score, _OF_CLOSE_PAIRS))]
    if radii := dict.fromkeys(map(_radius, paired)):
        notes.append(
            f"Pairs at 1/4 cell are r = {' or '.join(radii)} apart. The LES does not resolve "
            "contact, so their inward flux is not the collision rate."
        )
    return Grid(headings, grid.lines, [*dict.fromkeys(notes)])


def _lags_of(row: Row) -> int:
    curve = row.statistics.curves.get("flow_correlation")
    return len(curve.values) - 1 if curve else 0


def _lag(row: Row) -> str:
    lag = _lags_of(row) * row.setting.sample_interval
    return with_unit(significant(lag), row.setting, TIME)


def _radius(setting: Setting) -> str:
    radius = pair_separation(setting)
    text = with_unit(significant(radius), setting, LENGTH)
    if setting.diameter:
        text += f" ({significant(radius / setting.diameter, 2)} diameters)"
    return text


def with_remarks(grid: Grid, row: Row) -> Grid:
    """For plain text: a last column with what a page shows of one model by shading and colour."""
    found = {
        _title(name, [row.setting], False).text: finding(row, name) for name in (*ENERGIES, *_MAIN)
    }
    lines = []
    for line in grid.lines:
        remarks: list[str] = []
        if each := found.get(line[0].text):
            remarks += [each.grade] * (each.kind == "ratio" or each.grade == "wrong")
            remarks += [f"{row.trained} on"] * each.is_trained
        lines.append([*line, Cell(", ".join(remarks))])
    return Grid([*grid.headings, Cell("the closure is")], lines, grid.notes).without_empty_columns()


def values_grid(columns: Columns) -> Grid:
    return _grid(columns, [*ENERGIES, *_MAIN], value_cell)


def further_grids(columns: Columns) -> dict[str, Grid]:
    """By their titles."""
    names = {key: [k for k, each in SCORES.items() if each.section == key] for key in _APART}
    return {text: _grid(columns, names[key], value_cell, True) for key, text in _APART.items()}
