"""A table's columns as curves over its heights, still in the table's units."""

import re
from pathlib import Path
from typing import NamedTuple

import numpy as np

from hpc_sgs.data.profiles.columns import OUTER, PLUS, UNSTATED, Column, Unit, columns_of
from hpc_sgs.data.profiles.text_table import Table
from hpc_sgs.errors import InputError
from hpc_sgs.physics import Array

# The authors' other files name their columns like the profiles that they are about.
_OTHER_CONTENT = re.compile(
    r"(?im)^\W*(?:description|filename)\s*:.*?"
    r"(skew|flat|vorticity|standard dev|stdev|\.std|budget|balance|spectr)"
)
_PLACES = ("y", "y_from", "y_to", "stokes", "tau_p")


class Curve(NamedTuple):
    path: Path
    name: str  # of its column
    quantity: str
    y: Array  # (rows), or (2, rows) for the two ends of bins
    y_unit: Unit
    values: Array  # a variance has become an rms value
    unit: Unit
    of_particles: bool = False
    # Its particles' relaxation time with its unit, where the file gives it. St+ is in wall units.
    inertia: tuple[float, Unit] | None = None
    # Where the file has its heights both as y+ and as y/h.
    re_tau: float = 0.0

    @property
    def heights(self) -> Array:
        return self.y if self.y.ndim == 1 else self.y.mean(0)

    @property
    def power(self) -> int:
        """Of a velocity."""
        return {"uv": 2, "concentration": 0}.get(self.quantity, 1)


class NoProfilesError(InputError):
    """A sound table of other things."""


def _heights(table: Table, places: list[tuple[Column, Array]]) -> tuple[Array, Unit, float]:
    points = {column.unit: y for column, y in places[::-1] if column.quantity == "y"}
    ends = {column.quantity: (y, column.unit) for column, y in places}
    if "y_from" in ends and "y_to" in ends:
        return np.array([ends["y_from"][0], ends["y_to"][0]]), ends["y_to"][1], 0.0
    if not points:
        raise NoProfilesError(
            f"{table.path} has no column of heights, such as y+, y/h or y [mm], among "
            f"{', '.join(table.names)[:200]}"
        )
    unit = PLUS if PLUS in points else [*points][-1]
    y, outer = points[unit], points.get(OUTER, points.get(UNSTATED))
    if unit != PLUS or outer is None or not np.ptp(outer) > 0:
        return y, unit, 0.0
    # A plain y beside y+ is y/h if it ends where the channel's half or whole does.
    is_outer = OUTER in points or 0.95 < np.ptp(outer) < 1.001 or 1.9 < np.ptp(outer) < 2.001
    return y, unit, float(np.ptp(y) / np.ptp(outer)) * is_outer


def curves_of(table: Table) -> list[Curve]:
    if other := _OTHER_CONTENT.search(table.notes):
        line = re.sub(r"^\W*", "", table.notes[other.start() :]).splitlines()[0].strip()
        raise NoProfilesError(f"{table.path} holds other statistics ({line})")
    named = zip(table.names, columns_of(table.names), table.values, strict=True)
    known = [(name, column, values) for name, column, values in named if column]
    places = [(column, values) for _, column, values in known if column.quantity in _PLACES]
    y, y_unit, re_tau = _heights(table, places)
    inertias = [(c, values) for c, values in places if c.quantity in ("stokes", "tau_p")]
    known = [each for each in known if each[1].quantity not in _PLACES]
    # In a table by species, velocities are the particles' unless others are marked as theirs.
    are_theirs = bool(inertias) and not any(
        column.of_particles and column.quantity != "concentration" for _, column, _ in known
    )
    curves = []
    for name, column, values in known:
        unit, of_particles = column.unit, column.of_particles or are_theirs
        if column.quantity.startswith("rms") and np.nanmin([*values, 0]) < -1e-6:
            raise InputError(f"{table.path}: {name} is negative, so it is no rms value or variance")
        if column.is_variance:
            values = np.sqrt(np.maximum(values, 0))
            unit = unit**0.5 if isinstance(unit, float) else unit
        groups: dict[tuple[float, Unit] | None, Array] = {None: np.ones(len(values), bool)}
        if column.stokes is not None:
            groups = {(column.stokes, PLUS): groups[None]}
        elif of_particles and inertias:
            label, each = inertias[0]
            of_time = PLUS if label.quantity == "stokes" else label.unit
            groups = {(float(k), of_time): each == k for k in np.unique(each[np.isfinite(each)])}
        for inertia, rows in groups.items():
            rows = rows & np.isfinite(values) & np.isfinite(np.atleast_2d(y)).all(0)
            if rows.sum() > 2 and (column.quantity, of_particles) != ("uv", True):
                found = y[..., rows], y_unit, column.sign * values[rows], unit
                curves.append(
                    Curve(table.path, name, column.quantity, *found, of_particles, inertia, re_tau)
                )
    if not curves:
        raise NoProfilesError(
            f"{table.path} has no column such as U, u_rms, uv or concentration, among "
            f"{', '.join(table.names)[:200]}"
        )
    return [*map(_in_order, curves)]


def _in_order(curve: Curve) -> Curve:
    """With rising heights. Rows may repeat, as the flow's do in a table by species."""
    _, firsts, groups = np.unique(curve.heights, return_index=True, return_inverse=True)
    if not np.allclose(curve.values[firsts][groups], curve.values, rtol=1e-3, atol=1e-9):
        raise InputError(
            f"{curve.path}: {curve.name} has two values at one height. If the rows are of several "
            "species, add a column St."
        )
    if len(firsts) < 3:
        raise InputError(f"{curve.path}: {curve.name} has fewer than three heights")
    return curve._replace(y=curve.y[..., firsts], values=curve.values[firsts])
