"""The table of results, as plain text and as HTML."""

import html
import re
from collections.abc import Sequence
from typing import NamedTuple

from hpc_sgs.closures.table import CLOSURES
from hpc_sgs.evaluation.metrics import CaseMetrics, Metrics, Statistics
from hpc_sgs.plotting.digits import with_error
from hpc_sgs.statistics.series import ENOUGH_SAMPLES

_MODEL_NAMES = {"none": "no model"} | {k: c.label for k, c in CLOSURES.items()}
_NUMBERS = {
    "k_u": "k_u",
    "k_p": "k_p",
    "k_u_ratio": "k_u / DNS",
    "k_p_ratio": "k_p / DNS",
    "isotropy_deviation": "isotropy dev.",
    "E_u_mismatch": "E_u miss",
    "E_p_mismatch": "E_p miss",
    "E_n_mismatch": "E_n miss",
    "rdf_mismatch": "g(r) miss",
}
TRAINED = "^"
_ERROR = r"(?<=\d) \+/- (?=\d)"
_SHORT = f"* The error may be too small: there are fewer than {ENOUGH_SAMPLES} independent samples"


class Grid(NamedTuple):
    headings: list[str]
    lines: list[list[str]]
    notes: list[str]


class Row(NamedTuple):
    """One model, or the reference, in one case of one run."""

    run: str
    case: CaseMetrics
    case_number: int
    key: str

    @property
    def statistics(self) -> Statistics:
        return self.case.entries()[self.key]

    @property
    def model(self) -> str:
        entry = self.statistics
        if entry.kind == "dns":
            return self.case.case.judge
        name = _MODEL_NAMES.get(entry.kind, entry.kind)
        if entry.constant is not None:
            others = (f"{key} {value:.3g}" for key, value in entry.other_constants.items())
            return ", ".join([name, f"C = {entry.constant:.3g}", *others])
        noisy = entry.noise or self.key == "noise_tuned"
        return f"{name}, noise {entry.noise or 0:.3g}" if noisy else name


def readable(name: object) -> str:
    """A file name as text, even if it holds line breaks or bytes that are not UTF-8."""
    return "".join(letter if letter.isprintable() else "?" for letter in str(name))


def rows_of(metrics: Metrics, run: str = "") -> list[Row]:
    cases = enumerate(metrics.every_case())
    rows = (Row(run, case, number, key) for number, case in cases for key in case.entries())
    return [row for row in rows if row.statistics.runs]  # a prediction has no DNS


def worded(rows: Sequence[Row], text: str) -> str:
    """A text that speaks of a DNS, for whatever judges these rows."""
    versions = {row.case.case.worded(text) for row in rows}
    return versions.pop() if len(versions) == 1 else text.replace("DNS", "reference")


def _cells(row: Row) -> dict[str, str]:
    entry = row.statistics
    cells = {"run": row.run, "case": row.case.case.label, "model": row.model}
    for name, heading in _NUMBERS.items():
        value, error = getattr(entry, name), getattr(entry, f"{name}_error", None)
        doubtful = hasattr(entry, f"{name}_error") and not entry.errors_reliable
        cells[heading] = "" if value is None else with_error(value, error) + "*" * doubtful
        if cells[heading] and re.sub("_(ratio|mismatch)$", "", name) in entry.trained_on:
            cells[heading] += TRAINED
    if row.case.dns.runs:  # the ratios say more
        cells["k_u"] = cells["k_p"] = ""
    cells["note"] = ""
    if entry.blew_up:
        first = f", first at t = {entry.blow_up_time:.3g}" if entry.blow_up_time else ""
        cells["note"] = f"blew up in {entry.runs_blown_up} of {entry.runs} runs{first}"
    elif row.key in ("closure", "noise_tuned") and row.case.case.warnings:
        cells["note"] = "NOT HELD OUT" if row.case.case.trained_runs else "outside its training"
    return cells


def _short_records(rows: Sequence[Row]) -> list[str]:
    short = [
        row
        for row in rows
        if (count := row.statistics.independent_samples) is not None and count < ENOUGH_SAMPLES
    ]
    if short and rows[0].case.case.decaying:
        return ["* The flow decays, so errors come from the scatter of evaluate.starts runs alone."]
    advice = ["in an LES. Raise evaluate.time." for row in short if row.key != "dns"]
    advice += [
        f"in the {row.model.removeprefix('filtered ')}. {row.case.case.judge_remedy}"
        for row in short
        if row.key == "dns"
    ]
    return [f"{_SHORT} {each}" for each in dict.fromkeys(advice)]


def results_grid(rows: Sequence[Row]) -> Grid:
    """Without columns that say nothing."""
    cells = [_cells(row) for row in rows]
    headings = [heading for heading in cells[0] if any(line[heading] for line in cells)]
    if len({line["case"] for line in cells}) == 1:
        headings.remove("case")
    notes = _short_records(rows)
    if any(row.statistics.trained_on for row in rows):
        notes.append(f"{TRAINED} The model was trained or tuned on this.")
    lines = [[line[heading] for heading in headings] for line in cells]
    return Grid([worded(rows, heading) for heading in headings], lines, notes)


def text_grid(grid: Grid) -> str:
    whole = [grid.headings, *grid.lines]
    widths = [max(map(len, column)) for column in zip(*whole, strict=True)]
    lines = ["  ".join(map(str.ljust, line, widths)).rstrip() for line in whole]
    return "\n".join([*lines, *grid.notes])


def text_table(rows: Sequence[Row]) -> str:
    return text_grid(results_grid(rows))


def html_grid(grid: Grid) -> str:
    def heading(text: str) -> str:
        shown = re.sub(r"\b([kE])_([upn])\b", r"\1<sub>\2</sub>", html.escape(text))
        return f"<th>{shown}</th>"

    def cell(text: str) -> str:
        return f"<td>{html.escape(re.sub(_ERROR, ' ± ', text))}</td>"

    lines = ["".join(map(heading, grid.headings)), *("".join(map(cell, b)) for b in grid.lines)]
    table = "\n".join(f"<tr>{line}</tr>" for line in lines)
    notes = "".join(f'<p class="note">{html.escape(note, False)}</p>' for note in grid.notes)
    return f'<div class="wide"><table>\n{table}\n</table></div>\n{notes}'
