"""flowtracks HDF5: one table, in SI units, whose `time` is the frame."""

from pathlib import Path

import h5py
import numpy as np

from hpc_sgs.data.tracks.formats.points import AXES, Points, Request, check_size, in_plane, joined
from hpc_sgs.data.tracks.formats.text import TextFile
from hpc_sgs.errors import InputError
from hpc_sgs.storage.files import open_hdf5, reading

_FIELDS = {"trajid", "time", "pos"}
_ROWS_AT_A_TIME = 500_000
HAS_COLUMNS = False


def recognises(file: Path | TextFile) -> bool:
    return isinstance(file, Path)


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
            f"{path} is HDF5, but not from flowtracks: it has no table /particles with trajid, "
            "time and pos"
        )
    check_size(len(table), [path])
    pieces = []
    for first in range(0, max(len(table), 1), _ROWS_AT_A_TIME):
        rows = table[first : first + _ROWS_AT_A_TIME]
        by_role = {"track": rows["trajid"].astype(float), "frame": rows["time"].astype(float)}
        by_role["line"] = first + np.arange(len(rows), dtype=np.int32)
        for prefix, name in (("", "pos"), ("v", "velocity")):
            if name in table.dtype.names:
                by_role |= {prefix + a: rows[name][:, c].astype(float) for c, a in enumerate(AXES)}
        pieces.append(in_plane(by_role, request))
    return Points("flowtracks", [path], joined(pieces), {"x": "m", "v": "m/s"}, row_name="row")
