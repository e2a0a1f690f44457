"""A table, as plain text and as HTML."""

import html
import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple

# Columns that need more letters than this are continued in another table, so that none is cut off.
_LETTERS_IN_A_LINE = 92
_MARKUP = {
    r"\b(Re|u)_tau(?![^\W_])": r"\1<sub>τ</sub>",
    r"\btau_([wp])\b": r"τ<sub>\1</sub>",
    r"\b([kECUV])_([upnfbdz]|uu)\b": r"\1<sub>\2</sub>",
    r"(?:(?<=[A-Za-z'])|(?<=</sub>))\+(?![\w/])": "<sup>+</sup>",
    r"\b(τ|Re)_(\w)\b": r"\1<sub>\2</sub>",
    r"(?<=[^\W\d]|[>)])\^(\d)\b": r"<sup>\1</sup>",
    r"(?<![\w=.])(\d[\d.]*\)?)e(-?)\+?0*(\d+)\b": r"\1&times;10<sup>\2\3</sup>",
    r" \+/- (?=\d)": "&nbsp;±&nbsp;",
    r"(?:^|(?<=[ (\[>]))-(?=\d)": "&minus;",
}


class Cell(NamedTuple):
    """Only a page shows more than the text: `looks` are CSS classes, and `detail` a second line."""

    text: str
    looks: tuple[str, ...] = ()
    detail: str = ""
    is_name: bool = False  # the user's own, in which nothing is a symbol


class Grid(NamedTuple):
    headings: list[Cell]
    lines: list[list[Cell]]
    notes: Sequence[str] = ()

    def without_empty_columns(self) -> "Grid":
        kept = [k for k in range(len(self.headings)) if any(line[k].text for line in self.lines)]
        return self.columns(kept)

    def columns(self, kept: Sequence[int]) -> "Grid":
        headings, *lines = ([line[k] for k in kept] for line in [self.headings, *self.lines])
        return Grid(headings, lines, self.notes)


def cells(*texts: str) -> list[Cell]:
    return [Cell(text) for text in texts]


def aligned(lines: Iterable[Iterable[object]]) -> str:
    texts = [[*map(str, line)] for line in lines]
    widths = [max(map(len, column)) for column in zip(*texts, strict=True)]
    return "\n".join("  ".join(map(str.ljust, line, widths)).rstrip() for line in texts)


def text_grid(grid: Grid) -> str:
    lines = ([cell.text for cell in line] for line in [grid.headings, *grid.lines])
    return "\n".join([aligned(lines), *grid.notes])


def typeset(text: str) -> str:
    """As HTML, with subscripts, powers and signs."""
    text = html.escape(text, quote=False)
    for pattern, markup in _MARKUP.items():
        text = re.sub(pattern, markup, text)
    return text


def html_grid(grid: Grid, look: str = "results") -> str:
    """The first column names the lines."""
    parts, used = [[0]], 0
    for k, heading in enumerate(grid.headings[1:], 1):
        texts = (
            cell.text.replace(" +/- ", "_±_") for cell in (heading, *(b[k] for b in grid.lines))
        )
        width = 3 + min(22, max((len(word) for text in texts for word in text.split()), default=0))
        if used + width > _LETTERS_IN_A_LINE:
            parts, used = [*parts, [0]], 0
        parts[-1].append(k)
        used += width
    notes = (f'<p class="note">{typeset(note)}</p>' for note in grid.notes)
    return "\n".join([*(_table(grid.columns(part), look) for part in parts), *notes])


def _table(grid: Grid, look: str) -> str:
    head = "".join(f"<th>{_content(cell)}</th>" for cell in grid.headings)
    lines = [f'<table class="{look}"><thead><tr>{head}</tr></thead>']
    for first, *others in grid.lines:
        line = f'<th scope="row">{_content(first)}</th>'
        for heading, cell in zip(grid.headings[1:], others, strict=True):
            # On a narrow screen a line is folded, and each cell carries its own heading.
            label = f'<span class="heading">{_content(heading)}</span>'
            looks = f' class="{" ".join(cell.looks)}"' * bool(cell.looks)
            line += (
                f"<td{looks}>" + f"{label}<span>{_content(cell)}</span>" * bool(cell.text) + "</td>"
            )
        lines.append(f"<tr>{line}</tr>")
    return "\n".join([*lines, "</table>"])


def _content(cell: Cell) -> str:
    text = html.escape(cell.text, quote=False) if cell.is_name else typeset(cell.text)
    return text + f"<small>{typeset(cell.detail)}</small>" * bool(cell.detail)
