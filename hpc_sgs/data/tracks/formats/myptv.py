"""MyPTV's tables. They have no header, so their layout is a guess that the motion must bear out."""

from pathlib import Path

import numpy as np

from hpc_sgs.data.tracks.formats.dialect import Dialect, is_number
from hpc_sgs.data.tracks.links import links_are_random
from hpc_sgs.errors import InputError
from hpc_sgs.physics import Array

_SMOOTHED_WIDTH = 11
_ROWS_EXAMINED = 200_000
_ADVICE = "Number its columns from 1, as in --columns"


def column_names(dialect: Dialect, path: Path) -> list[str]:
    rows = [row[: max(k for k, cell in enumerate(row) if cell) + 1] for row in dialect.rows[:20]]
    width = len(rows[0])
    rows = [row for row in rows if len(row) == width and all(map(is_number, row))]
    table = np.array([[cell.replace(",", ".").replace("\u2212", "-") for cell in r] for r in rows])
    whole = (table.astype(float) % 1 == 0).all(0) if rows else np.zeros(width, bool)
    # With a frame in its second column, a table is someone else's.
    narrow = width < (5 if dialect.separator == "\t" else 8)
    if narrow or not whole[0] or not whole[-1] or (whole[1] and not whole[2]):
        raise InputError(
            f"{path} has no header, and is not laid out as MyPTV's. {_ADVICE} "
            "track=1,frame=2,x=3,y=4."
        )
    names = ["id", "x", "y", "z", *(str(k + 1) for k in range(4, width - 1)), "frame"]
    # Before smoothing, these columns number each camera's blobs.
    if width >= _SMOOTHED_WIDTH and not (whole[4:7].all() and table[:, 4:7].astype(float).any()):
        names[4:7] = "vx", "vy", "vz"
    return names


def check_layout(columns: dict[str, Array], width: int, path: Path) -> None:
    track, frame, x = _linked(columns, "track", "frame", "x")
    order, follows = _in_order(track, frame)
    along, across = _usual_step(x, order, follows), _usual_step(x, *_in_order(frame, track))
    same_frame = np.diff(frame[by_frame := np.argsort(frame)]) == 0
    is_clock = same_frame.any() and not np.diff(x[by_frame, 0])[same_frame].any()
    if across < along / 3 or links_are_random(x[order], follows) or (is_clock and np.ptp(x[:, 0])):
        layout = "track=1,t=2,x=3,y=4" if is_clock else f"frame=1,x=2,y=3,track={width}"
        raise InputError(
            f"{path} has no header, and read as MyPTV's (id, x, y, z first and the frame last) "
            f"its tracks make no sense. {_ADVICE} {layout}."
        )


def has_false_velocities(columns: dict[str, Array], width: int) -> bool:
    """A table with further columns may have something else where the velocities would be."""
    if width == _SMOOTHED_WIDTH or "v0" not in columns:
        return False
    track, frame, x, v = _linked(columns, "track", "frame", "x", "v")
    order, follows = _in_order(track, frame)
    moved, said = np.diff(x[order], axis=0)[follows[1:]], v[order][follows]
    moved, said = moved[np.isfinite(said)], said[np.isfinite(said)]
    return not moved @ said > 0.3 * np.linalg.norm(moved) * np.linalg.norm(said)


def _linked(columns: dict[str, Array], *names: str) -> list[Array]:
    first = {name: values[:_ROWS_EXAMINED] for name, values in columns.items()}
    for vector in ("x", "v") if "v0" in first else ("x",):
        first[vector] = np.column_stack([first[f"{vector}0"], first[f"{vector}1"]])
    linked = (first["track"] >= 0) & np.isfinite(first["x"]).all(1)
    return [first[name][linked] for name in names]


def _in_order(track: Array, frame: Array) -> tuple[Array, Array]:
    order = np.lexsort((frame, track))
    return order, np.diff(track[order], prepend=np.nan) == 0


def _usual_step(x: Array, order: Array, follows: Array) -> float:
    steps = np.linalg.norm(np.diff(x[order], axis=0), axis=1)[follows[1:]]
    return float(np.median(steps)) if len(steps) else np.nan
