"""CSV and TSV: plain, or as trackpy, TrackMate and MyPTV write them."""

from pathlib import Path

import numpy as np

from hpc_sgs.data.tracks.formats.delimited import read_columns
from hpc_sgs.data.tracks.formats.dialect import Dialect, is_number, sniff
from hpc_sgs.data.tracks.formats.headers import guess_places, read_header, split_name
from hpc_sgs.data.tracks.formats.points import Points, Request
from hpc_sgs.data.tracks.formats.text import TextFile
from hpc_sgs.errors import InputError

_NO_TRACKS = (
    "{} has no tracks: it is a TrackMate table of spots that were never linked. Run a tracker in "
    "TrackMate, and export the spots again."
)
HAS_COLUMNS = True


def recognises(file: Path | TextFile) -> bool:
    return isinstance(file, TextFile)


def read(paths: list[Path], request: Request) -> list[Points]:
    labels: dict[str, int] = {}
    return [_read(TextFile(path), request, labels) for path in paths]


def _read(file: TextFile, request: Request, labels: dict[str, int]) -> Points:
    dialect, path = sniff(file, request.columns.values()), file.path
    names, where = dialect.header, f"{path}, line {dialect.header_line}"
    bare, kind = {split_name(name)[0] for name in names}, "table"
    if not names:
        where = f"{path}, which has no header"
        names = [str(k + 1) for k in range(len(dialect.rows[0]))]
        if not request.columns:
            names, kind = _myptv_names(dialect, path), "MyPTV"
    elif {"positionx", "positiont"} <= bare:
        kind = "TrackMate"
        if "track" not in guess_places(names) | request.columns:
            raise InputError(_NO_TRACKS.format(path))
    elif {"particle", "frame", "mass"} <= bare:
        kind = "trackpy"
    header = read_header(names, request, where, dialect.unit_row)
    columns = read_columns(file, dialect, header, request, labels)
    if kind == "TrackMate" and np.isnan(columns["track"]).all():
        raise InputError(_NO_TRACKS.format(path))
    units = header.units
    if kind == "trackpy":
        units["x"] = units["x"] or "px"
    if kind == "MyPTV":
        units["v"] = "/frame"
    return Points(
        kind, [path], columns, units, header.understood(), kind in ("trackpy", "TrackMate")
    )


def _myptv_names(dialect: Dialect, path: Path) -> list[str]:
    """Names for a table that has none, if it is laid out as MyPTV's."""
    rows = [row[: max(k for k, cell in enumerate(row) if cell) + 1] for row in dialect.rows[:20]]
    width = len(rows[0])
    rows = [row for row in rows if len(row) == width and all(map(is_number, row))]
    table = np.array([[cell.replace(",", ".").replace("\u2212", "-") for cell in r] for r in rows])
    whole = (table.astype(float) % 1 == 0).all(0) if rows else np.zeros(width, bool)
    # With a frame in its second column, a table is someone else's.
    narrow = width < (5 if dialect.separator == "\t" else 8)
    if narrow or not whole[0] or not whole[-1] or (whole[1] and not whole[2]):
        raise InputError(
            f"{path} has no header, and is not laid out as MyPTV's. Number its columns from 1, "
            "as in --columns track=1,frame=2,x=3,y=4."
        )
    names = ["id", "x", "y", "z", *(str(k + 1) for k in range(4, width - 1)), "frame"]
    # Before smoothing, these columns number each camera's blobs.
    if width == 11 and not (whole[4:7].all() and table[:, 4:7].astype(float).any()):
        names[4:7] = "vx", "vy", "vz"
    return names
