"""How a table of text is laid out: its separator, its decimal mark, and where its data begin."""

import csv
import re
from collections import Counter
from collections.abc import Collection
from pathlib import Path
from typing import NamedTuple

from hpc_sgs.data.text_file import ALL_ON_ONE_LINE, TextFile
from hpc_sgs.data.tracks.formats.headers import guess_places, split_name
from hpc_sgs.data.unit_names import unit_name
from hpc_sgs.errors import InputError

_SEPARATORS = ("\t", ";", ",", "|", " ")
_NUMBER = re.compile(r"[-+\u2212]?(\d+[.,]?\d*|[.,]\d+)([eE][-+]?\d+)?", re.ASCII)
_THOUSANDS = re.compile(r"-?[1-9]\d{0,2}[.,]\d{3}")
# Not a track named #1, nor a spreadsheet's #VALUE!.
COMMENT = r"#(?!\d|N/A\b|[A-Z/0]+[!?])"
_LINES_EXAMINED = 400
_WIDEST_LONE_ROW = 60


class NoRowsError(InputError):
    """A header stands alone, as in the file of a frame in which nothing was seen."""


class Dialect(NamedTuple):
    separator: str  # a space stands for any run of blanks
    header: list[str]  # empty if there is none
    header_line: int
    unit_row: list[str]
    first_line: int  # of the data, counted from 1
    rows: list[list[str]]  # the first few of the data

    def decimal(self, places: Collection[int], path: Path) -> str:
        """The mark that most of these columns' numbers use. The others are refused later."""
        columns = [[r[k] for r in self.rows if k < len(r) and is_number(r[k])] for k in places]
        marked = [[cell for cell in cells if {".", ","} & set(cell)] for cells in columns]
        if all(_THOUSANDS.fullmatch(cell) for cells in marked for cell in cells):
            for cells, doubtful in zip(columns, marked, strict=True):
                if doubtful and any(re.fullmatch(r"-?\d{3}", cell) for cell in cells):
                    raise InputError(
                        f"{path}, from line {self.first_line} on: the mark in '{doubtful[0]}' may "
                        "separate thousands or decimals. Save the file without digit grouping."
                    )
        return max(".,", key=lambda mark: sum(mark in cell for cells in marked for cell in cells))


def is_number(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(cell))


def _cells(line: str, separator: str) -> list[str]:
    if separator == " ":
        # A unit in brackets belongs to the name before it.
        line = re.sub(r"(?<=\w) (?=[\[(])", "", " ".join(line.lstrip("#% \t").split()))
    try:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    except csv.Error:
        return []
    return [cell.strip() for cell in cells]


def _numbers(row: list[str]) -> int:
    return sum(map(is_number, row))


def _width(row: list[str]) -> int:
    return max((k + 1 for k, cell in enumerate(row) if cell), default=0)


def _without_label(names: list[str], width: int, named: Collection[str]) -> list[str]:
    """Words before the names, as in "Columns: id x y", head no column."""
    spare = len(names) - width
    if spare > 0 and any(name.endswith((":", "=")) for name in names[:spare]):
        return names[spare:]
    is_numbered = len(named) >= 3 and all(name.isdecimal() for name in named)
    return [] if spare > 0 and is_numbered else names


def sniff(file: TextFile, named: Collection[str]) -> Dialect:
    """`named` are the columns that the user named, which help to find the header."""
    lines, wanted = file.head[:_LINES_EXAMINED], {split_name(name)[0] for name in named}
    tables = {mark: [_cells(line, mark) for line in lines] for mark in _SEPARATORS}

    def likeness_to_header(row: list[str]) -> int:
        words = [cell for cell in row if not is_number(cell)]
        if not words or len(row) < 2:
            return 0
        return len(guess_places(words)) + len(wanted & {split_name(cell)[0] for cell in words})

    data_rows = {mark: [row for row in tables[mark] if _numbers(row) >= 3] for mark in tables}

    def merit(mark: str) -> tuple[bool, int, int, int]:
        """Names with blanks in them look like a header when split there, but too wide a one."""
        count, usual = len(data_rows[mark]), Counter(map(_width, data_rows[mark])).most_common(1)
        if 2 * count < max(map(len, data_rows.values())):
            return False, 0, 0, 0
        words = [row for row in tables[mark] if 2 * _numbers(row) < len(row)]
        likeness = {tuple(row): likeness_to_header(row) for row in words}
        fitting = [likeness[tuple(row)] for row in words if usual and _width(row) == usual[0][0]]
        return True, max(fitting, default=-1), count, max(likeness.values(), default=0)

    separator = max(_SEPARATORS, key=merit)
    if len(lone := data_rows[separator]) == 1 and _numbers(lone[0]) > _WIDEST_LONE_ROW:
        line = tables[separator].index(lone[0]) + 1
        raise InputError(f"{file.path}, line {line} {ALL_ON_ONE_LINE}")
    rows = tables[separator]
    widths = Counter(len(row) for row in rows if _numbers(row) >= 3).most_common(1) or [(0, 0)]

    def rank(k: int) -> tuple[bool, int]:
        """A title may name columns too, but is seldom as wide as the data."""
        likeness = likeness_to_header(rows[k])
        return likeness >= 3 and len(rows[k]) == widths[0][0], likeness

    header = max(range(len(rows)), key=rank)
    if likeness_to_header(rows[header]) < 2:
        first = next((k for k, row in enumerate(rows) if _numbers(row) >= 3), None)
        if first is None:
            raise InputError(
                f"{file.path} is in none of the known formats: its first {len(lines)} lines hold "
                "no table of tracks, frames and positions"
            )
        above = [k for k in range(first) if len(rows[k]) == len(rows[first]) and any(rows[k])]
        header = above[0] if above and not _numbers(rows[above[0]]) else -1
        data = first if header < 0 else header + 1
    else:
        data = header + 1
    unit_row: list[str] = []
    while data < len(rows) and (not _numbers(rows[data]) or re.match(COMMENT, lines[data])):
        if sum(bool(unit_name(cell.strip("()[] "))) for cell in rows[data]) >= 2:
            unit_row = rows[data]
        data += 1
    if data == len(rows):
        raise NoRowsError(f"{file.path} has a header, on line {header + 1}, but no rows of numbers")
    names, sample = rows[header] if header >= 0 else [], [row for row in rows[data:] if any(row)]
    if separator == " " and names:
        names = _without_label(names, max(map(len, sample[:20])), named)
    return Dialect(separator, names, header + 1, unit_row, data + 1, sample)
