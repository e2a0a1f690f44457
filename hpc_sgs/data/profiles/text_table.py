"""A small table of numbers in a text file, with the names of its columns and the notes above."""

import csv
import re
import unicodedata
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from hpc_sgs.data.text_file import TextFile
from hpc_sgs.errors import InputError
from hpc_sgs.physics import Array
from hpc_sgs.storage.files import reading

_SEPARATORS = ("\t", ";", ",", "|", " ")
_LARGEST_FILE = 2**23
# Fortran writes D for the exponent, and leaves the letter out before three digits.
_NUMBER = re.compile(r"([-+]?(?:\d+[.,]?\d*|[.,]\d+))(?:[ed]([-+]?\d+)|([-+]\d{3}))?", re.I | re.A)
_MISSING = ("", "nan", "na", "n/a", "#n/a", "-", "--", "null", "none")
_COMMENT = re.compile(r"\s*(#(?!N/A)|%|!|//)+")


class Table(NamedTuple):
    path: Path
    names: list[str]  # with their units, if the file has any
    values: Array  # (columns, rows); NaN where a cell is empty
    notes: str


def _number(cell: str) -> float | None:
    if found := _NUMBER.fullmatch(cell):
        return float(f"{found[1].replace(',', '.')}e{found[2] or found[3] or 0}")
    return np.nan if cell.lower() in _MISSING else None


def _cells(line: str, separator: str) -> list[str]:
    if separator == " ":
        return [cell.strip('"') for cell in re.findall(r'"[^"]*"|\S+', line)]
    cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    return [cell.strip() for cell in cells]


def _count(cells: list[str]) -> int:
    return sum(bool(_NUMBER.fullmatch(cell)) for cell in cells)


def _rows(lines: list[str], separator: str) -> dict[int, list[str]]:
    """By line, those that are mostly numbers."""
    bare = {k: re.split(r"\s[#%]\s", s)[0] for k, s in enumerate(lines) if not _COMMENT.match(s)}
    split = {k: _cells(line, separator) for k, line in bare.items()}
    return {
        k: cells
        for k, cells in split.items()
        if _count(cells) > max(1, sum(_number(cell) is None for cell in cells))
    }


def _names_in(line: str, separator: str, width: int) -> list[str]:
    line = re.sub(r"(?i)^\s*(variables\s*=|columns\s*:)", "", _COMMENT.sub("", line, 1))
    # A unit in brackets belongs to the name before it, and names may be two blanks apart.
    joined = re.sub(r"(?<=\S) (?=[\[(])", "", line)
    ways = [_cells(line, separator), _cells(joined, " "), re.split(r"\s{2,}", line.strip())]
    for names in (*ways, _cells(line, ",")):
        words = sum(bool(re.search(r"[^\W\d]|\+", name)) for name in names)
        fits = len(names) >= width and not any(names[width:])
        if fits and _count(names) < width / 2 and words >= min(2, width - 1):
            return names[:width]
    return []


def _header(above: list[str], separator: str, width: int) -> list[str]:
    listed = re.findall(r"(?im)^\W*col(?:umn|\.)?\s*(\d+)\s*[:=)]\s*(.+)", "\n".join(above))
    if len(described := {int(k): text.strip() for k, text in listed}) > 1:
        return [described.get(k + 1, "") for k in range(width)]
    found = [names for line in above[::-1] if (names := _names_in(line, separator, width))]
    is_unit = re.compile(r"[\[(].*[\])]|[-+1]?|[cmuμ]?m(\^?\d)?(/s\^?\d?)?|m?s|1/\w+\^?\d")
    if len(found) > 1 and all(map(is_unit.fullmatch, found[0])):
        units = (unit.strip("[]()") for unit in found[0])
        return [f"{name} [{u}]" if u else name for name, u in zip(found[1], units, strict=True)]
    return found[0] if found else []


def read_table(path: Path, names: Sequence[str] = ()) -> Table:
    """`names` take the place of the file's own."""
    with reading(path):
        if path.stat().st_size > _LARGEST_FILE:
            raise InputError(f"{path} is too large for a table of profiles")
        with TextFile(path).open() as file:
            text = unicodedata.normalize("NFKC", file.read().replace("\u2212", "-"))
    lines = text.splitlines()
    try:
        tried = {separator: _rows(lines, separator) for separator in _SEPARATORS}
    except csv.Error as error:
        raise InputError(f"{path} is no table: {error}") from None
    separator = max(tried, key=lambda each: len(tried[each]))
    if len(rows := tried[separator]) < 3:
        raise InputError(f"{path} has fewer than three rows of numbers, with a height in each")
    usual = Counter(map(len, rows.values())).most_common(1)[0][0]
    # A line of the header, such as "384 193 192", may hold numbers too.
    first = min(k for k, cells in rows.items() if len(cells) >= usual or separator != " ")
    rows = {k: cells for k, cells in rows.items() if k >= first}
    width = max(k + 1 for cells in rows.values() for k, cell in enumerate(cells) if cell)
    values = np.full((width, len(rows)), np.nan)
    # The other columns hold remarks.
    numeric = {
        k for cells in rows.values() for k, cell in enumerate(cells) if _NUMBER.fullmatch(cell)
    }
    for row, (k, cells) in enumerate(rows.items()):
        if separator == " " and len(cells) != usual:
            raise InputError(f"{path}, line {k + 1} has {len(cells)} values, and others {usual}")
        for column, cell in ((c, cell) for c, cell in enumerate(cells) if c in numeric):
            if (value := _number(cell)) is None or np.isinf(value):
                raise InputError(f"{path}, line {k + 1}: '{cell[:40]}' is not a number")
            values[column, row] = value
    if names and len(names) != width:
        raise InputError(f"--columns has {len(names)} names, but {path} has {width} columns")
    above = lines[:first]
    if not (
        found := [*names] or _header(above, separator, width) or _header(above, separator, usual)
    ):
        raise InputError(
            f"{path} has no line that names its {width} columns. Name them, as in "
            "--columns y+,U+,u_rms+"
        )
    return Table(path, found[:width], values, "\n".join(above))
