"""Tecplot ASCII in point format, with a zone for each frame."""

import dataclasses
import itertools
import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from hpc_sgs.data.text_file import TextFile
from hpc_sgs.data.tracks.formats.blocks import numbers_in
from hpc_sgs.data.tracks.formats.headers import read_header, split_name
from hpc_sgs.data.tracks.formats.points import Points, Request, along_axes, joined
from hpc_sgs.errors import InputError
from hpc_sgs.physics import Array

_VARIABLES = re.compile(
    r"^\s*VARIABLES\s*=(.*?)(?=^\s*(ZONE|DATASETAUXDATA)\b|\Z)", re.I | re.M | re.S
)
_ZONE = re.compile(r"^\s*ZONE\b", re.I | re.M)
_NUMBER = r"([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)"


def recognises(file: TextFile) -> bool:
    return bool(_VARIABLES.search("\n".join(file.head[:50])))


def read(paths: list[Path], request: Request) -> list[Points]:
    """Files of one zone each are the frames of one recording."""
    with TextFile(paths[0]).open() as text:
        zones = len(list(itertools.islice(filter(_ZONE.match, text), 2)))
    return [_read(group, request) for group in ([[p] for p in paths] if zones > 1 else [paths])]


def _read(paths: list[Path], request: Request) -> Points:
    pieces: list[dict[str, Array]] = []
    times, numbers, names = [], [], _names(TextFile(paths[0]))
    unused = {role for role, name in request.columns.items() if name.lower() == "none"}
    given = {split_name(name)[0] for name in names} | set(request.columns)
    given -= unused | ({"time"} if "t" in unused else set())
    by_zone = not given & {"frame", "t", "time"}
    request = dataclasses.replace(request, needs_clock=True)
    header = read_header([*names, *["frame"] * by_zone], request, str(paths[0]))
    for source, path in enumerate(paths):
        if _names(file := TextFile(path)) != names:
            raise InputError(f"{path} has other VARIABLES than {paths[0]}")
        for text, table, lines in _zones(file, len(names)):
            table = np.column_stack([table, np.full(len(table), len(pieces))])
            piece = along_axes(header.by_role(table) | {"line": lines}, request)
            pieces.append(piece | {"source": np.full(len(table), source, np.int32)})
            times.append(_found(rf"SOLUTIONTIME\s*=\s*{_NUMBER}", text))
            numbers.append(_found(r'\bT\s*=\s*"[^"\d.]*(\d+)\s*"', text))
    if not pieces:
        raise InputError(f"{paths[0]} has no ZONE with data")
    columns, understood = joined(pieces), header.understood()
    if by_zone:
        # Empty frames may have no zone, so a zone's own time or number is better than its place.
        zones = columns["frame"].astype(int)
        by_process = len(paths) > len(set(times)) > 1
        if np.isfinite(times).all() and (by_process or (np.diff(times) > 0).all()):
            columns["t"] = np.array(times)[zones]
            del columns["frame"]
        elif (np.diff(numbers) > 0).all() and np.isfinite(numbers).all():
            columns["frame"] = np.array(numbers)[zones]
        clock = "t=SOLUTIONTIME" if "t" in columns else "frame=ZONE"
        understood = understood.replace("frame=frame", clock)
    return Points("Tecplot", paths, columns, header.units, understood)


def _found(pattern: str, text: str) -> float:
    match = re.search(pattern, text, re.I)
    return float(match[1]) if match else np.nan


def _names(file: TextFile) -> list[str]:
    listed = _VARIABLES.search("\n".join(file.head))
    words = re.findall(r'"([^"]*)"|([^\s,"]+)', listed[1] if listed else "")
    return [quoted or bare for quoted, bare in words]


def _zones(file: TextFile, width: int) -> Iterator[tuple[str, Array, Array]]:
    """Each zone's header, its table and the table's lines."""
    header = ""
    with file.open() as text:
        kept = ((k, line) for k, line in enumerate(text, 1) if line.strip()[:1] not in ("", "#"))
        for is_data, group in itertools.groupby(
            kept, lambda r: r[1].lstrip()[0] in "0123456789+-."
        ):
            lines, rows = zip(*group, strict=True)
            if not is_data:
                # Empty zones stand header to header, and still count as frames.
                _, *headers = _ZONE.split("".join(rows))
                if not headers:
                    raise InputError(f"{file.path}, line {lines[0]} is neither data nor in a ZONE")
                *empty, header = headers
                for each in empty:
                    yield each, np.empty((0, width)), np.empty(0, np.int32)
                continue
            where = f"{file.path}, the zone at line {lines[0]}"
            if re.search(r"\b(DATAPACKING|F)\s*=\s*BLOCK", header, re.I):
                raise InputError(f"{where} is in block format. Save it in point format.")
            places = np.array(lines, np.int32)
            table = numbers_in([row.replace(",", " ") for row in rows], places, width, file.path)
            if (promised := _found(r"\bI\s*=\s*(\d+)", header)) > len(table):
                raise InputError(f"{where} promises {promised:.0f} rows, but {len(table)} follow")
            yield header, table, places
