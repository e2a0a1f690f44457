"""What a reader is told, and what it gives back."""

from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from hpc_sgs.errors import InputError
from hpc_sgs.physics import Array

MOST_ROWS = 30_000_000
AXES = ("x", "y", "z")
# The position along the axis that a plane leaves out.
DEPTH = "depth"


@dataclass(frozen=True)
class Request:
    """The two or three axes to read, and any columns that the user named, by role."""

    axes: tuple[str, ...] = ("x", "y")
    columns: dict[str, str] = field(default_factory=dict)
    velocities: bool = True
    needs_clock: bool = True  # not where the files' names may give the frames
    variable: str | None = None  # of a MATLAB file

    @property
    def left_out(self) -> str | None:
        return next((axis for axis in AXES if axis not in self.axes), None)


@dataclass
class Points:
    """Rows as a file has them, with NaN for what is missing.

    `columns` has `track`, `frame` or `t` or both, the positions `x0`, `x1` and in 3D `x2`, perhaps
    `v0` and so on, and each row's `line` and `source`, which is its file's place in `paths`.
    """

    format: str
    paths: list[Path]
    columns: dict[str, Array]
    units: dict[str, str | None] = field(default_factory=dict)  # of `x`, `v` and `t`
    understood: str = ""
    y_points_down: bool = False
    row_name: str = "line"
    notes: list[str] = field(default_factory=list)
    has_depth: bool = False
    box: Array | None = None  # each axis' low end and its period, or 0 if it has none

    def __post_init__(self) -> None:
        self.columns.setdefault("source", np.zeros(len(self), np.int32))
        if DEPTH in self.columns:
            depth = _extent(self.columns.pop(DEPTH))
            self.has_depth = depth > 0.01 * min(_extent(self.columns[x]) for x in ("x0", "x1"))

    def names_of(self, vector: str) -> list[str]:
        """The columns that hold the components of `x` or `v`."""
        return [name for c in range(3) if (name := f"{vector}{c}") in self.columns]

    def vectors(self, vector: str, rows: Array | slice = slice(None)) -> Array:
        """`x` or `v` as (rows, components)."""
        return np.column_stack([self.columns[name][rows] for name in self.names_of(vector)])

    def __len__(self) -> int:
        return len(self.columns["track"])

    def take(self, rows: Array) -> None:
        """Keep these rows. One column at a time, so that memory barely grows."""
        for name in self.columns:
            self.columns[name] = self.columns[name][rows]

    def place(self, row: int) -> str:
        path = self.paths[self.columns["source"][row]]
        return f"{path}, {self.row_name} {self.columns['line'][row]}"


def _extent(values: Array) -> float:
    return float(np.fmax.reduce(values) - np.fmin.reduce(values)) if len(values) else 0.0


def along_axes(by_role: dict[str, Array], request: Request) -> dict[str, Array]:
    """From columns by role to those of `Points`. A velocity of exactly zero becomes missing."""
    columns = {name: by_role[name] for name in by_role if name in ("track", "frame", "t", "line")}
    columns |= {f"x{c}": by_role[axis] for c, axis in enumerate(request.axes)}
    if (depth := by_role.get(request.left_out or "", by_role.get(DEPTH))) is not None:
        columns[DEPTH] = depth
    if request.velocities and f"v{request.axes[0]}" in by_role:
        moving = np.any([by_role[f"v{axis}"] != 0 for axis in AXES if f"v{axis}" in by_role], 0)
        for c, axis in enumerate(request.axes):
            if f"v{axis}" in by_role:
                columns[f"v{c}"] = np.where(moving, by_role[f"v{axis}"], np.nan)
    return columns


def joined(pieces: list[dict[str, Array]]) -> dict[str, Array]:
    """Pieces end to end. They are emptied on the way."""
    return {name: np.concatenate([piece.pop(name) for piece in pieces]) for name in list(pieces[0])}


def check_alike(parts: list[Points]) -> None:
    first = parts[0]
    for part in parts[1:]:
        if (part.columns.keys(), part.units) != (first.columns.keys(), first.units):
            raise InputError(f"{part.paths[0]} has other columns or units than {first.paths[0]}")


def merged(parts: list[Points]) -> Points:
    """The first part, with the rows of them all."""
    first, paths = parts[0], list[Path]()
    for part in parts:
        part.columns["source"] += len(paths)
        paths += part.paths
    first.paths, first.columns = paths, joined([part.columns for part in parts])
    first.has_depth = any(part.has_depth for part in parts)
    if not all(np.array_equal(part.box, first.box) for part in parts):  # type: ignore[arg-type]
        first.box = None
    first.notes = [note for part in parts for note in part.notes]
    return first


def check_size(rows: float, paths: list[Path]) -> None:
    if rows > MOST_ROWS:
        what = f"{paths[0]} has" if len(paths) == 1 else f"the {len(paths)} files have"
        raise InputError(
            f"{what} about {rows / 1e6:.0f} million rows, and at most {MOST_ROWS / 1e6:g} million "
            "can be imported. Training needs only a few hundred short bursts of frames."
        )
