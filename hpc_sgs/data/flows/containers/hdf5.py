"""HDF5, which is also NetCDF 4, JLD2 and MATLAB 7.3."""

import contextlib
import functools
import importlib
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from hpc_sgs.data.flows.containers.base import Container, Variable, text
from hpc_sgs.errors import InputError
from hpc_sgs.physics import Array
from hpc_sgs.storage.files import exists, open_hdf5, reading

_BARE_DIMENSION = "This is a netCDF dimension but not a netCDF variable"
# By their numbers in the HDF Group's register, for files that don't name them.
_FILTERS = {
    4: "SZIP",
    307: "bzip2",
    32001: "Blosc",
    32004: "LZ4",
    32008: "bitshuffle",
    32013: "ZFP",
    32015: "Zstandard",
    32017: "SZ",
    32026: "Blosc2",
}


def _is_array(item: Any) -> bool:
    """NetCDF 4 keeps a dimension without coordinates as an array of zeros."""
    is_dataset = isinstance(item, h5py.Dataset) and item.shape is not None
    return is_dataset and not text(item.attrs.get("NAME")).startswith(_BARE_DIMENSION)


def _lacking_filters(data: h5py.Dataset) -> list[str]:
    plan = data.id.get_create_plist()
    return [
        f"{_FILTERS.get(code) or text(name) or 'unnamed'} (number {code})"
        for code, _, _, name in map(plan.get_filter, range(plan.get_nfilters()))
        if not h5py.h5z.filter_avail(code)
    ]


class Hdf5(Container):
    encoding = "HDF5"

    def __init__(self, path: Path) -> None:
        self.path, self._file = path, open_hdf5(path)

    @functools.cached_property
    def _names(self) -> list[str]:
        items: dict[str, Any] = {}
        self._file.visititems(items.__setitem__)
        return [name for name, item in items.items() if _is_array(item)]

    def names(self) -> list[str]:
        return self._names

    def __contains__(self, name: str) -> bool:
        return _is_array(self._file.get(name))

    def __getitem__(self, name: str) -> Variable:
        parts = [] if name in self else name.strip("/").split("/")
        for depth in range(len(parts)):
            place = "/".join(parts[: depth + 1])
            link = self._file.get(place, getlink=True)
            if self._file.get(place) is None:
                if isinstance(link, h5py.ExternalLink):
                    raise self._lost(name, link.filename, "cannot be opened, or lacks it")
                break
        return super().__getitem__(name)

    def variable(self, name: str) -> Variable:
        data = self._file[name]
        try:
            dtype = data.dtype
        except TypeError:  # NumPy has no such type
            dtype = np.dtype(object)
        labels = tuple(
            axis.label or (axis[0].name.rpartition("/")[2] if len(axis) else "")
            for axis in data.dims
        )
        read = functools.partial(self._read, data)
        return Variable(data.shape, dtype, read, data.attrs, labels, data.chunks)

    def _read(self, data: h5py.Dataset, index: Any) -> Array:
        if _lacking_filters(data):
            with contextlib.suppress(ImportError):
                importlib.import_module("hdf5plugin")
        try:
            return data[index]
        except OSError:
            self._check_readable(data)
            raise

    def _check_readable(self, data: h5py.Dataset) -> None:
        name = data.name.lstrip("/")
        if lacking := _lacking_filters(data):
            raise InputError(
                f"{name} in {data.file.filename} is compressed by the filter {lacking[0]}, which "
                "this HDF5 library lacks. Run `pip install hdf5plugin`, or set HDF5_PLUGIN_PATH to "
                "the filter's folder, or run `h5repack -f GZIP=1` where the file was written."
            ) from None
        for part, _, _ in data.external or ():
            if not exists(Path(part)):
                raise self._lost(name, part, "is not in the current folder") from None

    def check_whole(self, name: str) -> None:
        """HDF5 reads zeros in place of a virtual array's absent part, without a word."""
        data = self._file[name]
        if not data.is_virtual:
            return
        parts = {(each.file_name, each.dset_name) for each in data.virtual_sources()}
        for part, inner in sorted(parts):
            if "%b" in part + inner:  # a pattern, for any number of parts
                continue
            if not (path := self._part_path(Path(data.file.filename), part)):
                raise self._lost(name, part, "is missing")
            with reading(path), contextlib.closing(Hdf5(path)) as file:
                if inner not in file:
                    raise self._lost(name, part, f"has no array {inner}")
                if _lacking_filters(file._file[inner]):
                    file[inner].raw((slice(1),) * len(file[inner].shape))

    @staticmethod
    def _part_path(whole: Path, part: str) -> Path | None:
        """From the places where HDF5 looks."""
        if part == ".":
            return whole
        prefixes = os.environ.get("HDF5_VDS_PREFIX", "").replace("${ORIGIN}", str(whole.parent))
        folders = [Path(k) for k in prefixes.split(":") if k]
        folders += [whole.parent, Path(), whole.resolve().parent]
        relative = Path(part).name if Path(part).is_absolute() else part
        places = [*(folder / relative for folder in folders), Path(part)]
        return next((place for place in places if exists(place)), None)

    def _lost(self, name: str, part: str, state: str) -> InputError:
        return InputError(
            f"{name} in {self.path} is kept, in whole or in part, in {part}, which {state}. "
            f"Restore that file, or leave {self.path.name} out."
        )

    def attributes(self, group: str = "/") -> Mapping[str, Any]:
        return self._file[group].attrs if group in self._file else {}

    def scale(self, name: str, axis: int) -> str | None:
        scales = self._file[name].dims[axis]
        return scales[0].name if len(scales) and _is_array(scales[0]) else None

    def close(self) -> None:
        self._file.close()
