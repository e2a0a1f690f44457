"""OpenPTV's ptv_is.FRAME files, in which each row names its rows in the frames before and after."""

import re
from pathlib import Path

import numpy as np

from hpc_sgs.data.text_file import TextFile
from hpc_sgs.data.tracks.formats.blocks import numbers_in
from hpc_sgs.data.tracks.formats.points import AXES, Points, Request, along_axes, joined
from hpc_sgs.errors import InputError
from hpc_sgs.physics import Array

_COUNT = re.compile(r"\s*-?\d+\s*")


def recognises(file: TextFile) -> bool:
    first, *rest = [line for line in file.head[:20] if line.strip()] or [""]
    laid_out = _COUNT.fullmatch(first) and rest and len(rest[0].split()) == 5
    return bool(re.fullmatch(r"ptv_is\.\d+", file.path.name.lower()) or laid_out)


def read(paths: list[Path], request: Request) -> list[Points]:
    by_frame: dict[int, Path] = {}
    for path in paths:
        if not (number := re.search(r"(\d+)\D*$", path.name)):
            raise InputError(f"{path} is from OpenPTV, but its name has no frame, as ptv_is.1 has")
        if (other := by_frame.setdefault(int(number[1]), path)) != path:
            raise InputError(f"{other} and {path} are the same frame. Import one run at a time.")
    frames, pieces, count = sorted(by_frame), [], 0
    ids, onward = np.empty(0), np.empty(0)
    for source, frame in enumerate(frames):
        path, (rows, lines) = by_frame[frame], _rows(by_frame[frame])
        back = rows[:, 0].astype(int)
        linked = np.flatnonzero(back >= 0) if frame - 1 in by_frame else np.empty(0, int)
        if len(wrong := linked[back[linked] >= len(ids)]):
            raise InputError(
                f"{path}, line {lines[wrong[0]]} links to row {back[wrong[0]]} of "
                f"{by_frame[frame - 1]}, which has only {len(ids)}"
            )
        linked = linked[onward[back[linked]] == linked]  # a link counts if both ends make it
        tracks = count + np.arange(len(rows), dtype=float)
        tracks[linked] = ids[back[linked]]
        tracks[(rows[:, :2] < 0).all(1)] = np.nan
        ids, onward, count = tracks, rows[:, 1], count + len(rows)
        by_role = {"track": tracks, "frame": np.full(len(rows), float(frame)), "line": lines}
        piece = along_axes(by_role | dict(zip(AXES, rows[:, 2:].T, strict=True)), request)
        pieces.append(piece | {"source": np.full(len(rows), source, np.int32)})
    return [Points("OpenPTV", [by_frame[frame] for frame in frames], joined(pieces), {"x": "mm"})]


def _rows(path: Path) -> tuple[Array, Array]:
    with TextFile(path).open() as file:
        (line, count), *rows = [(k, text) for k, text in enumerate(file, 1) if text.strip()]
    if not _COUNT.fullmatch(count):
        raise InputError(f"{path}, line {line} should hold the number of rows")
    if max(int(count), 0) != len(rows):
        raise InputError(f"{path}, line {line} promises {int(count)} rows, but {len(rows)} follow")
    lines = np.array([number for number, _ in rows], np.int32)
    return numbers_in([text for _, text in rows], lines, 5, path), lines
