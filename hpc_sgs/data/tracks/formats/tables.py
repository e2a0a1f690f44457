"""CSV and TSV: plain, or as trackpy, TrackMate and MyPTV write them."""

import dataclasses
from pathlib import Path

import numpy as np

from hpc_sgs.data.text_file import TextFile
from hpc_sgs.data.tracks.formats import myptv
from hpc_sgs.data.tracks.formats.delimited import read_columns
from hpc_sgs.data.tracks.formats.dialect import NoRowsError, sniff
from hpc_sgs.data.tracks.formats.headers import guess_places, is_trackpy, read_header, split_name
from hpc_sgs.data.tracks.formats.points import Points, Request
from hpc_sgs.errors import InputError

_NO_TRACKS = (
    "{} has no tracks: it is a TrackMate table of spots that were never linked. Run a tracker in "
    "TrackMate, and export the spots again."
)


def read(paths: list[Path], request: Request) -> list[Points]:
    labels: dict[str, int] = {}
    parts, empty = [], []
    for path in paths:
        try:
            parts.append(_read(TextFile(path), request, labels))
        except NoRowsError as error:
            empty.append(error)
    if not parts:
        raise empty[0]
    if empty:
        parts[0].notes.append(f"{len(empty)} file(s) were passed over: {empty[0]}")
    return parts


def _read(file: TextFile, request: Request, labels: dict[str, int]) -> Points:
    dialect, path = sniff(file, request.columns.values()), file.path
    names, where = dialect.header, f"{path}, line {dialect.header_line}"
    bare, kind = {split_name(name)[0] for name in names}, "table"
    if not names:
        where = f"{path}, which has no header"
        names = [str(k + 1) for k in range(len(dialect.rows[0]))]
        if not request.columns:
            names, kind = myptv.column_names(dialect, path), "MyPTV"
    elif {"positionx", "positiont"} <= bare:
        kind = "TrackMate"
        if "track" not in guess_places(names) | request.columns:
            raise InputError(_NO_TRACKS.format(path))
    elif is_trackpy(names):
        kind = "trackpy"
    header = read_header(names, request, where, dialect.unit_row)
    columns = read_columns(file, dialect, header, request, labels)
    if kind == "MyPTV":
        myptv.check_layout(columns, len(names), path)
        if myptv.has_false_velocities(columns, len(names)):
            header = read_header(names, dataclasses.replace(request, velocities=False), where)
            columns = {name: values for name, values in columns.items() if name[0] != "v"}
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
