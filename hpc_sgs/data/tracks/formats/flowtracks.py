"""flowtracks HDF5: one table, in SI units, whose `time` is the frame or in seconds."""

from pathlib import Path

import h5py
import numpy as np

from hpc_sgs.data.tracks.formats.points import AXES, Points, Request, along_axes, check_size, joined
from hpc_sgs.errors import InputError
from hpc_sgs.storage.files import open_hdf5, reading

_FIELDS = {"trajid", "time", "pos"}
_ROWS_AT_A_TIME = 500_000


def read(paths: list[Path], request: Request) -> list[Points]:
    parts = []
    for path in paths:
        with reading(path), open_hdf5(path) as file:
            parts.append(_read(file, path, request))
    return parts


def _read(file: h5py.File, path: Path, request: Request) -> Points:
    table = file.get("particles")
    if "format_version" in file.attrs and "kind" in file.attrs:
        raise InputError(f"{path} is already an hpc-sgs {file.attrs['kind']} file")
    if not isinstance(table, h5py.Dataset) or not set(table.dtype.names or ()) >= _FIELDS:
        raise InputError(
            f"{path} is HDF5, but not from flowtracks, pandas or NetCDF: it has no table "
            "/particles with trajid, time and pos. Save the tracks as CSV."
        )
    check_size(len(table), [path])
    pieces = []
    for first in range(0, max(len(table), 1), _ROWS_AT_A_TIME):
        rows = table[first : first + _ROWS_AT_A_TIME]
        by_role = {"track": rows["trajid"].astype(float), "frame": rows["time"].astype(float)}
        by_role["line"] = first + 1 + np.arange(len(rows), dtype=np.int32)
        for prefix, name in (("", "pos"), ("v", "velocity")):
            if name in table.dtype.names:
                by_role |= {prefix + a: rows[name][:, c].astype(float) for c, a in enumerate(AXES)}
        pieces.append(along_axes(by_role, request))
    columns, units = joined(pieces), dict[str, str | None](x="m", v="m/s")
    if (np.nan_to_num(columns["frame"]) % 1).any():
        columns["t"], units["t"] = columns.pop("frame"), "s"
    return Points("flowtracks", [path], columns, units, row_name="row")
