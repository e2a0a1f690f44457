"""A channel's curves as CSV files, in wall units, with a row for each model and point."""

import csv
import io
import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from hpc_sgs.reporting.rows import Row
from hpc_sgs.statistics.table import DRAWN
from hpc_sgs.storage.files import write_bytes

# Each file's axis, the name of its first column, and whether it goes by species.
FILES = {
    "profiles.csv": ("heights", "y_plus", False),
    "particle_profiles.csv": ("heights", "y_plus", True),
    "spectrum.csv": ("wavelengths", "wavelength_plus", False),
}


def _columns(row: Row, axis: str, first: str) -> dict[str, Any]:
    """At the points of the first curve, to which the others are interpolated."""
    columns: dict[str, Any] = {}
    for name in (name for name, each in DRAWN.items() if each.axis.name == axis):
        if found := row.statistics.curve(name):
            own = np.array(row.statistics.curves[name].points, float)
            points = columns.setdefault(first, own)
            for key, values in zip((name, f"{name}_error"), found, strict=True):
                is_same = np.array_equal(own, points)
                columns[key] = values if is_same else np.interp(points, own, values, np.nan, np.nan)
    return columns


def write_profiles(folder: Path, rows: Sequence[Row]) -> None:
    """`rows` are of one case."""
    for name, (axis, first, by_species) in FILES.items():
        lines = []
        for row in [each for r in rows for each in r.species_rows()] if by_species else rows:
            columns, labels = _columns(row, axis, first), {"model": row.key}
            labels |= (
                {"species": row.part, "stokes": f"{row.species.stokes:.6g}"} if row.species else {}
            )
            for values in zip(*columns.values(), strict=True):
                texts = (f"{value:.8g}" if math.isfinite(value) else "" for value in values)
                lines.append(labels | dict(zip(columns, texts, strict=True)))
        if lines:
            text, names = io.StringIO(), dict.fromkeys(key for line in lines for key in line)
            writer = csv.DictWriter(text, names, lineterminator="\n")
            writer.writeheader()
            writer.writerows(lines)
            write_bytes(folder / name, text.getvalue().encode())
