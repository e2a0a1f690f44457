"""The columns of a text table as numbers. pandas parses; this says where a table goes wrong."""

import re
import warnings
from collections.abc import Iterator

import numpy as np
import pandas as pd

from hpc_sgs.data.text_file import TextFile
from hpc_sgs.data.tracks.formats.dialect import COMMENT, Dialect, is_number
from hpc_sgs.data.tracks.formats.headers import Header
from hpc_sgs.data.tracks.formats.points import DEPTH, Request, along_axes, check_size, joined
from hpc_sgs.errors import InputError
from hpc_sgs.physics import Array

_CELLS_AT_A_TIME = 2_000_000
_MISSING = ("", "nan", "none", "null", "na", "n/a", "#n/a", "-", "--", "<na>", "\u00f8", "\u2014")
_SPELLINGS_OF_MISSING = [form for word in _MISSING for form in (word, word.upper(), word.title())]


def read_columns(
    file: TextFile, dialect: Dialect, header: Header, request: Request, labels: dict[str, int]
) -> dict[str, Array]:
    """The columns of `Points`. Tracks named in words are numbered through `labels`."""
    places, decimal = header.places, dialect.decimal(header.places.values(), file.path)
    ids = [row[places["track"]] for row in dialect.rows if places["track"] < len(row)]
    words = sum(not is_number(cell) and cell.lower() not in _MISSING for cell in ids)
    named = words > sum(map(is_number, ids))
    where = f"{file.path}, line"
    pieces, rows, doubtful, last = [], 0, set(), 0
    for table in _tables(file, dialect, header, decimal, named):
        by_role = {"line": table.index.to_numpy(np.int32)}
        for role, k in places.items():
            if role == "track" and named:
                by_role[role] = numbered(table[k], labels)
                continue
            by_role[role] = numbers(table[k], header.names[k], decimal, where)
            for twin in header.twins.get(role, ()):
                other = numbers(table[twin], header.names[k], decimal, where)
                if not np.array_equal(by_role[role], other, equal_nan=True):
                    raise InputError(
                        f"{file.path}: columns {k + 1} and {twin + 1} are both named "
                        f"{header.names[k]}, but differ. Choose with --columns {role}={k + 1}."
                    )
        if header.depth is not None:
            by_role[DEPTH] = pd.to_numeric(table[header.depth], errors="coerce").to_numpy(float)
        unfilled = table.index[table[len(header.names) - 1].isna()]
        if dialect.separator == " ":  # where an empty cell shifts those after it
            doubtful.update(unfilled)
        if len(table):
            last = table.index[-1] * (table.index[-1] in unfilled)
        pieces.append(along_axes(by_role, request))
        check_size(rows := rows + len(table), [file.path])
    _refuse_short_rows(file, dialect, doubtful | {last} - {0}, len(header.names))
    if not pieces:
        raise InputError(f"{file.path} has no rows of numbers")
    return joined(pieces)


def _refuse_short_rows(file: TextFile, dialect: Dialect, lines: set[int], width: int) -> None:
    """pandas fills a short row as if its last cells were empty."""
    with file.open() as text:
        for number, line in enumerate(text if lines else (), 1):
            if number in lines:
                blanks = dialect.separator == " "
                count = len(line.split(None if blanks else dialect.separator))
                if count < width and (blanks or not line.endswith("\n")):
                    raise InputError(
                        f"{file.path}, line {number} has only {count} of the {width} columns. It "
                        "was cut short, or blanks can't mark this table's columns. If the header "
                        "has words that name no column, number them all with --columns."
                    )


def _tables(
    file: TextFile, dialect: Dialect, header: Header, decimal: str, named_tracks: bool
) -> Iterator[pd.DataFrame]:
    """Pieces of the table without blank rows and comments, indexed by line."""
    width, line = len(header.names), dialect.first_line
    too_wide = (
        f"has more than the {width} columns of the table. If the numbers have decimal commas, "
        "save the file with semicolons or tabs between the columns. Row names need a heading too."
    )
    with file.open() as text, warnings.catch_warnings():
        warnings.simplefilter("ignore", pd.errors.ParserWarning)
        for _ in range(line - 1):
            text.readline()
        try:
            # The spare column shows a row that is too wide, which pandas may cut short in silence.
            for table in pd.read_csv(
                text,
                sep=r"\s+" if dialect.separator == " " else dialect.separator,
                decimal=decimal,
                names=range(width + 1),
                index_col=False,
                dtype={header.places["track"]: object} if named_tracks else None,
                na_values=[*_SPELLINGS_OF_MISSING, "NaN"],
                skipinitialspace=True,
                skip_blank_lines=False,
                low_memory=False,
                chunksize=max(1, _CELLS_AT_A_TIME // width),
            ):
                table.index = pd.RangeIndex(line, line := line + len(table))
                if table[0].dtype.kind not in "iuf":
                    first = table[0].astype(str)
                    blank = first.str.fullmatch(r"[\s\x1a]*") & table.iloc[:, 1:].isna().all(axis=1)
                    table = table[~(blank | first.str.match(COMMENT))]
                table = table.dropna(how="all")
                if (wide := table[width].first_valid_index()) is not None:
                    raise InputError(f"{file.path}, line {wide} {too_wide}")
                yield table
        except pd.errors.ParserError as error:
            if found := re.search(r"fields in line (\d+)", str(error)):
                wide = dialect.first_line - 1 + int(found[1])
                raise InputError(f"{file.path}, line {wide} {too_wide}") from None
            if found := re.search(r"string starting at row (\d+)", str(error)):
                opened = dialect.first_line + int(found[1])
                raise InputError(f"{file.path}, line {opened}: a quote is never closed") from None
            raise InputError(f"{file.path} can't be read as a table: {error}".strip()) from None


def numbers(column: pd.Series, name: str, decimal: str, where: str) -> Array:
    """`where` is the file and its word for what the column's index counts."""
    if column.dtype.kind in "iuf":
        return column.to_numpy(float)
    text = column.dropna().astype(str).str.strip().str.replace("\u2212", "-")
    text = text[~text.str.lower().isin(_MISSING)]
    other = "," if decimal == "." else "."
    values = pd.to_numeric(text.str.replace(other, "?").str.replace(",", "."), errors="coerce")
    if values.isna().any():
        line = values.isna().idxmax()
        cell = text[line][:40]
        cause = f" with '{decimal}' as the decimal mark, like the others" if other in cell else ""
        if ":" in cell:
            cause = ". Save times as seconds, or beside a column of frames give --columns t=none"
        raise InputError(f"{where} {line}: {name} is '{cell}', which is no number{cause}")
    return values.reindex(column.index).to_numpy(float)


def numbered(column: pd.Series, labels: dict[str, int]) -> Array:
    codes, names = pd.factorize(column.str.strip())
    numbers = [np.nan if name == "-1" else labels.setdefault(name, len(labels)) for name in names]
    return np.array([*numbers, np.nan])[codes]
