"""Recognising a file's format. A new one is a module like these, listed here."""

import dataclasses
import re
from collections.abc import Sequence
from pathlib import Path

import h5py

from hpc_sgs.data.text_file import TextFile
from hpc_sgs.data.tracks.formats import (
    flowtracks,
    lammps,
    matlab,
    netcdf,
    openptv,
    pandas_store,
    parquet,
    tables,
    tecplot,
)
from hpc_sgs.data.tracks.formats.arrays import starts_with
from hpc_sgs.data.tracks.formats.frame_files import series_in, timed_by_names
from hpc_sgs.data.tracks.formats.points import MOST_ROWS, Points, Request, check_size
from hpc_sgs.errors import InputError

# Any other HDF5 file is taken for flowtracks', and any other text for a table.
_BINARY, _TEXT = (matlab, parquet, pandas_store, netcdf), (lammps, tecplot, openptv)
# The estimate from a file's first lines is rough. The rows are counted too.
_MARGIN = 1.25


def read_points(given: Sequence[Path], request: Request) -> list[Points]:
    paths = sorted({path: None for each in given for path in _files(each)}, key=_natural_order)
    # A process that holds no particle may leave an empty file.
    empty = {path for path in paths if not path.stat().st_size}
    paths = [path for path in paths if path not in empty] or paths
    readers, lines = [], 0.0
    for path in paths:
        is_binary = starts_with(path, matlab.MARK, b"PAR1", b"CDF\x01", b"CDF\x02", b"CDF\x05")
        if is_binary or h5py.is_hdf5(path):
            readers.append(next((each for each in _BINARY if each.recognises(path)), flowtracks))
        else:
            lines += (file := TextFile(path)).estimated_lines
            readers.append(next((each for each in _TEXT if each.recognises(file)), tables))
        if readers[-1] is not readers[0]:
            raise InputError(f"{paths[0]} and {path} are in different formats. Import them apart.")
    if lines > _MARGIN * MOST_ROWS:
        check_size(lines, paths)
    if request.columns and readers[0] in (flowtracks, openptv):
        raise InputError(f"--columns is for tables, and the layout of {paths[0]} is fixed")
    if request.variable and readers[0] is not matlab:
        raise InputError(f"--variable is for MATLAB files, and {paths[0]} is not one")
    parts = readers[0].read(paths, dataclasses.replace(request, needs_clock=len(paths) == 1))
    check_size(sum(map(len, parts)), paths)
    if empty:
        parts[0].notes.append(f"{len(empty)} empty file(s) were passed over, such as {min(empty)}")
    return parts if {"frame", "t"} & parts[0].columns.keys() else timed_by_names(parts)


def _files(path: Path) -> list[Path]:
    if path.is_dir():
        if frames := [each for each in path.glob("ptv_is.*") if each.suffix[1:].isdecimal()]:
            return frames
        if any((path / name).exists() for name in (".zgroup", "zarr.json")):
            raise InputError(f"{path} is a Zarr store. Save it as NetCDF, Parquet or CSV.")
        if frames := series_in(path):
            return frames
        raise InputError(
            f"{path} is a folder with no ptv_is files of OpenPTV, and no single series of numbered "
            "files. Name the files."
        )
    if not path.is_file():
        raise InputError(
            f"{path} is not a plain file" if path.exists() else f"{path} does not exist"
        )
    return [path]


def _natural_order(path: Path) -> list[str | int]:
    return [int(p) if k % 2 else p for k, p in enumerate(re.split(r"([0-9]+)", str(path)))]
