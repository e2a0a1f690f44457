"""CSV files that a spreadsheet may open, or may have saved."""

import csv
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from hpc_sgs.errors import InputError
from hpc_sgs.physics import Array


def kept_as_text(cell: Any) -> Any:
    """A name must not be taken for a formula."""
    is_formula = isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@"))
    return f"'{cell}" if is_formula else cell


def read_columns(path: Path, needed: Sequence[str], writer: str, use: str) -> dict[str, Array]:
    """Empty cells are NaN. A missing file has no columns."""
    try:
        text = path.read_text("utf-8-sig")
        # A spreadsheet may have saved it with its own delimiter and headings.
        reader = csv.reader(
            text.lower().splitlines(), delimiter=max(",;\t", key=text.partition("\n")[0].count)
        )
        lines = [[cell.strip() for cell in line] for line in reader]
        lines = [line for line in lines if any(line)]
        if len(lines) < 2:
            return {}
        names, *rows = lines
        if not set(needed) <= set(names) or any(len(row) != len(names) for row in rows):
            headings = " and ".join(f"`{name}`" for name in needed)
            raise ValueError(f"it needs the headings {headings}, and rows of one length")
        return {
            name.replace(" ", "_"): np.array([float(cell or "nan") for cell in cells])
            for name, *cells in zip(names, *rows, strict=True)
            if name
        }
    except FileNotFoundError:
        return {}
    except (ValueError, csv.Error) as error:
        raise InputError(
            f"{path} is not as {writer} wrote it ({error}). Restore it, or move it away to go "
            f"without {use}."
        ) from None
