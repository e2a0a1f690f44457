"""Tracks in MATLAB files: structs, cells, matrices or plain vectors.

Every layout becomes a list of records, each with named matrices. A record is a track, a frame or
the whole recording.
"""

import dataclasses
from pathlib import Path
from typing import Any

import numpy as np

from hpc_sgs.data.tracks.formats.arrays import Converter, as_points, starts_with
from hpc_sgs.data.tracks.formats.headers import guess_places, read_header, split_name
from hpc_sgs.data.tracks.formats.mat_file import variables
from hpc_sgs.data.tracks.formats.points import AXES, Points, Request, check_size
from hpc_sgs.errors import InputError
from hpc_sgs.physics import Array

Record = dict[str, Array]

MARK = b"MATLAB "
_VECTORS = {
    **dict.fromkeys(("pos", "position", "positions", "xy", "xyz", "coords", "r", "x"), ""),
    **dict.fromkeys(("vel", "velocity", "velocities", "uv", "uvw", "u", "v"), "v"),
}
_ELEMENT, _ALONG = "(element)", "(place on the track)"


def recognises(path: Path) -> bool:
    return starts_with(path, MARK)


def read(paths: list[Path], request: Request) -> list[Points]:
    converter = Converter(request)
    return [_read(path, request, converter) for path in paths]


def _read(path: Path, request: Request, converter: Converter) -> Points:
    name, records = _choose(variables(path), path, request)
    where, x = f"{path}, variable {name}" if name else str(path), _position(records, request)
    if x is None:
        raise InputError(
            f"{where} is a MATLAB matrix or struct whose columns have no known names: "
            f"{', '.join(list(records[0])[:-1][:30])}. Name or number them, as in --columns "
            "x=1,y=2,frame=3,track=4."
        )
    records = [record for record in records if x in record]
    check_size(sum(record[x].size for record in records), [path])
    names = [name for name in records[0] if all(name in record for record in records)]
    roles = _roles(names, request)
    if len(records) == 1 and _is_matrix(records[0][x]):
        records = [_tracks_in_rows(records[0], x, roles)]
    else:
        _number_records(records, roles)
    names = [n for n in records[0] if all(n in r and r[n].size in (1, r[x].size) for r in records)]
    roles = {r: name for r, name in roles.items() if name in names or r in request.columns}
    header = read_header(names, dataclasses.replace(request, columns=roles), where)

    def column(name: str) -> Array:
        pieces = [np.broadcast_to(record[name].ravel(), record[x].size) for record in records]
        return np.concatenate(pieces)[seen]

    seen = np.concatenate([np.isfinite(record[x]).ravel() for record in records])
    points = as_points("MATLAB", path, header, [converter.piece(path, header, column)])
    if name:
        points.understood += f", in {name}"
    if roles.get("t") == "T":
        _recognise_frames(points)
    return points


def _choose(found: dict[str, Any], path: Path, request: Request) -> tuple[str, list[Record]]:
    """The variable that holds the tracks. It has no name if they are the file's own variables."""
    tables = {name: records for name, value in _nested(found).items() if (records := _table(value))}
    listed = ", ".join(filter(None, tables))
    if request.variable:
        if request.variable not in tables:
            raise InputError(f"{path} has no tracks in {request.variable}. Choose among: {listed}")
        return request.variable, tables[request.variable]
    named = [name for name in tables if _position(tables[name], request)]
    choices = named or [name for name in tables if "1" in tables[name][0]]
    choices = choices or list(filter(None, tables)) or list(tables)
    if not choices:
        raise InputError(
            f"{path} is a MATLAB file with no tracks in a struct, a cell array or a matrix. If "
            "they are in a table, which only MATLAB can open, save it with writetable(tracks, "
            "'tracks.csv'), with columns for the track, the frame, x and y."
        )
    if len(choices) > 1 and "" not in choices:
        raise InputError(
            f"{path} is a MATLAB file whose tracks may be in any of {', '.join(choices)}. Choose "
            "one with --variable NAME."
        )
    return choices[0], tables[choices[0]]


def _nested(struct: dict[str, Any], prefix: str = "") -> dict[str, Any]:
    found = {prefix.rstrip("."): struct}
    for name, value in struct.items():
        is_struct = isinstance(value, dict)
        found |= _nested(value, f"{prefix}{name}.") if is_struct else {prefix + name: value}
    return found


def _table(value: Any) -> list[Record]:
    """The records that hold more than single numbers. Columns with no names are numbered."""
    if isinstance(value, dict):
        # Cells such as X{k} and Y{k} hold a record in each place.
        cells = {name: each for name, each in value.items() if isinstance(each, list)}
        if len(cells) > 1 and len({len(each) for each in cells.values()}) == 1:
            value = [
                dict(zip(cells, row, strict=True)) for row in zip(*cells.values(), strict=True)
            ]
    records = []
    for each in value if isinstance(value, list) else [value]:
        if isinstance(each, np.ndarray) and each.ndim == 2 and 3 <= each.shape[1] <= 30:
            is_table = isinstance(value, list) or len(each) > each.shape[1]
            each = {str(k + 1): each[:, [k]] for k in range(each.shape[1] * is_table)}
        fields = each.items() if isinstance(each, dict) else ()
        records.append({n: v for n, v in fields if isinstance(v, np.ndarray) and v.size})
    if not any(values.size > 1 for record in records for values in record.values()):
        return []
    _split_vectors(records)
    # An empty record keeps its place, as it may be a frame in which nothing was seen.
    return [record | {_ELEMENT: np.array([[k]])} for k, record in enumerate(records) if record]


def _split_vectors(records: list[Record]) -> None:
    """A field such as `pos`, with two or three components, becomes a field for each."""
    names = list(dict.fromkeys(name for record in records for name in record))
    taken = guess_places(names)
    for name in names:
        prefix = _VECTORS.get(split_name(name)[0])
        if name.lower().startswith("tra") and np.ndim(records[0].get(name, 0)) == 3:
            prefix = ""  # tracks, frames and axes
        if prefix is None or f"{prefix}y" in taken:
            continue
        shapes = [record[name].shape for record in records if name in record]
        for axis in (-1, 0, 1):
            if (widths := {shape[axis] for shape in shapes}) in ({2}, {3}):
                for record in (record for record in records if name in record):
                    parts = np.atleast_3d(np.moveaxis(record.pop(name), axis, 0))
                    record.update(
                        zip((prefix + a for a in AXES[: min(widths)]), parts, strict=True)
                    )
                break


def _roles(names: list[str], request: Request) -> dict[str, str]:
    roles = {role: names[k] for role, k in guess_places(names).items()}
    spelt = {name.casefold(): name for name in names} | {name: name for name in names}
    given = {r: spelt.get(n, spelt.get(n.casefold(), n)) for r, n in request.columns.items()}
    return {role: name for role, name in roles.items() if name not in given.values()} | given


def _position(records: list[Record], request: Request) -> str | None:
    names = max((list(record) for record in records), key=len)
    roles = _roles(names, request)
    return roles[request.axes[0]] if all(roles.get(a) in names for a in request.axes[:2]) else None


def _is_matrix(values: Array) -> bool:
    return values.ndim == 2 and min(values.shape) > 1


def _tracks_in_rows(record: Record, x: str, roles: dict[str, str]) -> Record:
    """Matrices of tracks and frames, either way round. Gives them the roles that they lack."""
    shape, clock = record[x].shape, record.get(roles.get("frame", roles.get("t", "")))
    if clock is not None and clock.size in shape and shape[0] != shape[1]:
        along = shape.index(clock.size)
    else:
        steps = [np.abs(np.diff(record[x].astype(float), axis=axis)) for axis in (0, 1)]
        along = int(np.argmin([np.median(s[s > 0]) if (s > 0).any() else 0 for s in steps]))
    record = {n: v.T if v.shape == shape and not along else v for n, v in record.items()}
    tracks, frames = record[x].shape
    if clock is None or clock.size == 1:
        roles.pop("t", None)
        roles["frame"], record[_ALONG] = _ALONG, np.arange(frames)
    if "track" not in roles:
        roles["track"], record[_ELEMENT] = _ELEMENT, np.arange(tracks)
    for role, wanted in (("track", (tracks, 1)), ("frame", (1, frames)), ("t", (1, frames))):
        if (name := roles.get(role)) in record and record[name].size == np.prod(wanted):
            record[name] = np.broadcast_to(record[name].reshape(wanted), (tracks, frames))
    return record


def _number_records(records: list[Record], roles: dict[str, str]) -> None:
    """A record with several times is a track, and one with several tracks is a frame."""

    def varies(name: str | None) -> bool:
        return any(len(np.unique(record.get(name or "", 0))) > 1 for record in records)

    clock = roles.get("frame", roles.get("t"))
    if len(records) > 1 and "track" not in roles and (clock is None or varies(clock)):
        roles["track"] = _ELEMENT
    elif len(records) > 1 and clock is None and varies(roles.get("track")):
        roles["frame"] = _ELEMENT


def _recognise_frames(points: Points) -> None:
    """Trackers of the PredictiveTracker family count frames in T, and give velocities per frame."""
    columns = points.columns
    follows = np.diff(columns["track"]) == 0
    single = follows & (np.diff(columns["t"]) == 1)
    if "frame" in columns or (columns["t"] % 1).any() or 2 * single.sum() <= follows.sum():
        return
    points.units["t"] = "frame"
    if "v0" in columns and not points.units["v"]:
        moved, said = np.diff(columns["x0"])[single], columns["v0"][1:][single]
        if 0.5 < np.nanmedian(np.abs(moved)) / np.nanmedian(np.abs(said)) < 2:
            points.units["v"] = "/frame"
