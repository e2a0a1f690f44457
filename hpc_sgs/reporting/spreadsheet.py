"""Names in CSV files, which a spreadsheet must not take for formulas."""

from typing import Any


def kept_as_text(cell: Any) -> Any:
    is_formula = isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@"))
    return f"'{cell}" if is_formula else cell
