"""The table of results, as plain text and as HTML."""

import html
import math
from collections.abc import Sequence
from typing import NamedTuple

from hpc_sgs.closures.table import CLOSURES
from hpc_sgs.evaluation.metrics import CaseMetrics, Metrics, Statistics
from hpc_sgs.statistics.series import ENOUGH_SAMPLES

_MODEL_NAMES = {"dns": "filtered DNS", "none": "no model"} | {
    k: c.label for k, c in CLOSURES.items()
}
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
_SHORT_RECORD = (
    f"* The LES or the DNS holds fewer than {ENOUGH_SAMPLES} independent samples, so the error may "
    "be too small.\n  Raise evaluate.time or dns.record_time, whichever record is short."
)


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
        name = _MODEL_NAMES.get(entry.kind, entry.kind)
        if entry.constant is not None:
            return f"{name}, C = {entry.constant:.3g}"
        noisy = entry.noise or self.key == "noise_tuned"
        return f"{name}, noise {entry.noise or 0:.3g}" if noisy else name


def readable(name: object) -> str:
    """A file name as text, even if it holds line breaks or bytes that are not UTF-8."""
    return "".join(letter if letter.isprintable() else "?" for letter in str(name))


def rows_of(metrics: Metrics, run: str = "") -> list[Row]:
    cases = enumerate(metrics.every_case())
    rows = (Row(run, case, number, key) for number, case in cases for key in case.entries())
    return [row for row in rows if row.statistics.runs]  # a prediction has no DNS


def with_error(value: float, error: float | None) -> str:
    """Both to the second digit of the error, but to no more than three decimals."""
    if not error:
        return f"{value:.3f}"
    decimals = min(3, max(0, 1 - math.floor(math.log10(abs(error)))))
    return f"{value:.{decimals}f} +/- {error:.{decimals}f}"


def _cells(row: Row) -> dict[str, str]:
    entry = row.statistics
    cells = {"run": row.run, "case": row.case.case.label, "model": row.model}
    for name, heading in _NUMBERS.items():
        value, error = getattr(entry, name), getattr(entry, f"{name}_error", None)
        doubtful = hasattr(entry, f"{name}_error") and not entry.errors_reliable
        cells[heading] = "" if value is None else with_error(value, error) + "*" * doubtful
    if row.case.dns.runs:  # the ratios say more
        cells["k_u"] = cells["k_p"] = ""
    cells["note"] = ""
    if entry.blew_up:
        first = f", first at t = {entry.blow_up_time:.3g}" if entry.blow_up_time else ""
        cells["note"] = f"blew up in {entry.runs_blown_up} of {entry.runs} runs{first}"
    return cells


def _grid(rows: Sequence[Row]) -> tuple[list[list[str]], str]:
    """The headings and the cells, without columns that say nothing, and any footnote."""
    cells = [_cells(row) for row in rows]
    headings = [heading for heading in cells[0] if any(line[heading] for line in cells)]
    if len({line["case"] for line in cells}) == 1:
        headings.remove("case")
    starred = any(line[heading].endswith("*") for line in cells for heading in _NUMBERS.values())
    return [headings, *([line[h] for h in headings] for line in cells)], _SHORT_RECORD * starred


def text_table(rows: Sequence[Row]) -> str:
    grid, footnote = _grid(rows)
    widths = [max(map(len, column)) for column in zip(*grid, strict=True)]
    lines = ["  ".join(map(str.ljust, line, widths)).rstrip() for line in grid]
    return "\n".join([*lines, footnote]).rstrip()


def html_table(rows: Sequence[Row]) -> str:
    (headings, *body), footnote = _grid(rows)

    def heading(text: str) -> str:
        for letter in "upn":
            text = text.replace(f"_{letter}", f"<sub>{letter}</sub>")
        return f"<th>{text}</th>"

    def cell(under: str, text: str) -> str:
        shown = text.replace("+/-", "±") if under in _NUMBERS.values() else text
        return f"<td>{html.escape(shown)}</td>"

    lines = ["".join(map(heading, headings)), *("".join(map(cell, headings, b)) for b in body)]
    table = "\n".join(f"<tr>{line}</tr>" for line in lines)
    note = f'<p class="note">{footnote}</p>' if footnote else ""
    return f'<div class="wide"><table>\n{table}\n</table></div>\n{note}'
