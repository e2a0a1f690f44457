"""Tables that pandas saved in HDF5, as trackpy's PandasHDFStore and `to_hdf` do.

pandas and PyTables unpickle what they find in such a file, which lets it run any code. So h5py
reads it, and the lists of names are unpickled with no access to classes or functions.
"""

import functools
import io
import pickle
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any, NoReturn

import h5py
import numpy as np

from hpc_sgs.data.tracks.formats.arrays import (
    Converter,
    as_points,
    as_text,
    library,
    reading_foreign,
)
from hpc_sgs.data.tracks.formats.headers import guess_places, read_header
from hpc_sgs.data.tracks.formats.points import Points, Request, check_size
from hpc_sgs.errors import InputError
from hpc_sgs.physics import Array
from hpc_sgs.storage.files import open_hdf5

_BLOSC = 32001  # its number among HDF5's filters

Columns = dict[str, Callable[[], Array]]


def recognises(path: Path) -> bool:
    if not h5py.is_hdf5(path):
        return False
    with reading_foreign(path), open_hdf5(path) as store:
        return bool(_tables(store))


def read(paths: list[Path], request: Request) -> list[Points]:
    converter, parts = Converter(request), []
    for path in paths:
        with reading_foreign(path), open_hdf5(path) as store:
            parts.append(_read(store, path, request, converter))
    return parts


def _read(store: h5py.File, path: Path, request: Request, converter: Converter) -> Points:
    tables = {group.name: _columns(group, path) for group in _tables(store)}
    linked = [
        key
        for key, columns in tables.items()
        if "track" in guess_places(list(columns)) or request.columns.get("track") in columns
    ]
    keys = linked or [max(tables, key=lambda key: len(tables[key]))]
    if len({re.sub(r"\d+", "", key) for key in keys}) > 1:
        raise InputError(
            f"{path} holds several tables of tracks: {', '.join(keys[:10])}. Save the one that you "
            "want in a file of its own."
        )
    names = list(tables[keys[0]])
    header, pieces, rows = read_header(names, request, f"{path}, table {keys[0]}"), [], 0
    for key in keys:
        if set(columns := tables.pop(key)) != set(names):
            raise InputError(f"{path}: the table {key} has other columns than {keys[0]}")
        pieces.append(converter.piece(path, header, functools.partial(_column, columns), rows))
        check_size(rows := rows + len(pieces[-1]["track"]), [path])
    return as_points("pandas HDF5", path, header, pieces)


def _column(columns: Columns, name: str) -> Array:
    return columns[name]()


def _tables(group: h5py.Group) -> list[h5py.Group]:
    if as_text(group.attrs.get("pandas_type")) in ("frame", "frame_table"):
        return [group]
    own = (name for name in group if isinstance(group.get(name, getlink=True), h5py.HardLink))
    inner = (group[name] for name in own if isinstance(group[name], h5py.Group))
    return [table for each in inner for table in _tables(each)]


def _columns(group: h5py.Group, path: Path) -> Columns:
    """Each column's name, and how to read it. An index counts if it has a name of its own."""
    load = functools.cache(lambda name: _values(group[name], path))
    columns: Columns = {}

    def add(name: Any, array: str, field: str | None, place: int, kind: Any) -> None:
        def values() -> Array:
            block = load(array)[field] if field else load(array)
            found = block[:, place] if block.ndim > 1 else block
            clock = re.match(r"(datetime64|timedelta64)(?:\[(\w+))?", as_text(kind))
            return found.view(f"{clock[1]}[{clock[2] or 'ns'}]") if clock else found

        columns.setdefault(as_text(name).strip(), values)

    if "table" in group:
        about = group["table"].attrs
        for field in _plain(group.attrs["values_cols"], path):
            for place, name in enumerate(_plain(about[f"{field}_kind"], path)):
                add(name, "table", field, place, about.get(f"{field}_dtype"))
        if name := _index_name(group, path):
            add(name, "table", "index", 0, about.get("index_kind"))
    elif "shape" not in getattr(group.get("axis1"), "attrs", ()):  # which marks an empty table
        for block in range(group.attrs["nblocks"]):
            array = f"block{block}_values"
            for place, name in enumerate(load(f"block{block}_items")):
                add(name, array, None, place, group[array].attrs.get("value_type"))
        if "axis1" in group and (name := as_text(group["axis1"].attrs.get("name"))) != "N.":
            add(name, "axis1", None, 0, group["axis1"].attrs.get("kind"))
        for level in range(group.attrs.get("axis1_nlevels", 0)):
            values, codes = f"axis1_level{level}", f"axis1_label{level}"
            name = as_text(group[values].attrs.get("name"))
            columns.setdefault(name, functools.partial(np.take, load(values), load(codes)))
    return columns


def _index_name(group: h5py.Group, path: Path) -> str | None:
    try:
        return _plain(group.attrs["info"], path).get("index", {}).get("index_name")
    except InputError:  # it may hold a time zone, and the columns can be read without it
        return None


def _values(array: h5py.Dataset, path: Path) -> Array:
    if array.dtype.hasobject:
        raise InputError(
            f"{path}: {array.name} holds pickled objects, which could run code and are never read. "
            "Save the table with format='table', or as Parquet or CSV."
        )
    check_size(len(array), [path])
    pipeline = array.id.get_create_plist()
    filters = [pipeline.get_filter(k)[0] for k in range(pipeline.get_nfilters())]
    if all(map(h5py.h5z.filter_avail, filters)):
        return array[...]
    if filters != [_BLOSC]:
        raise InputError(f"{path} has a rare compression. Save it with complib='zlib' or 'blosc'.")
    blosc, values = library("blosc2", path), np.zeros(array.shape, array.dtype)
    for place in array.iter_chunks() if array.size else ():
        is_raw, chunk = array.id.read_direct_chunk(tuple(axis.start for axis in place))
        whole = np.frombuffer(chunk if is_raw else blosc.decompress(chunk), array.dtype)
        values[place] = whole.reshape(array.chunks)[tuple(map(slice, values[place].shape))]
    return values


class _PlainData(pickle.Unpickler):
    def find_class(self, module: str, name: str) -> NoReturn:
        raise pickle.UnpicklingError(f"it asks for {module}.{name}")


def _plain(pickled: bytes, path: Path) -> Any:
    try:
        return _PlainData(io.BytesIO(pickled), encoding="latin-1").load()
    except (pickle.UnpicklingError, EOFError) as error:
        raise InputError(
            f"{path} describes its table with more than plain names, which could run code: "
            f"{error}. Save the table as Parquet or CSV."
        ) from None
