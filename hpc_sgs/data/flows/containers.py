"""Files of named arrays, whatever their encoding, read a part at a time."""

import contextlib
import functools
import warnings
import zipfile
import zlib
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import h5py
import numpy as np
from scipy import io

from hpc_sgs.errors import InputError
from hpc_sgs.physics import Array
from hpc_sgs.storage.files import datasets_in, open_hdf5, reading

_NAMES_SHOWN = 12
_BARE_DIMENSION = "This is a netCDF dimension but not a netCDF variable"


class Variable(NamedTuple):
    shape: tuple[int, ...]
    dtype: np.dtype
    raw: Callable[[Any], Array]
    attributes: Mapping[str, Any] = {}
    dimensions: tuple[str, ...] = ()
    chunks: tuple[int, ...] | None = None
    is_column_major: bool = False

    def read(self, index: Any = ...) -> Array:
        """Unpacked as NetCDF prescribes, with NaN for what is missing."""
        values, given = np.asarray(self.raw(index)), self.attributes
        if (fill := number(given.get("_FillValue"))) is not None:
            values = np.where(values == fill, np.nan, values)
        if given.keys() & {"scale_factor", "add_offset"}:
            scale, offset = number(given.get("scale_factor")), number(given.get("add_offset"))
            values = values * (scale or 1.0) + (offset or 0.0)
        return values


def number(value: Any) -> float | None:
    """An attribute, if it is one finite number."""
    value = np.asarray(value)
    is_number = value.size == 1 and value.dtype.kind in "iuf" and np.isfinite(value).all()
    return float(value.item()) if is_number else None


def text(value: Any) -> str:
    return value.decode(errors="replace") if isinstance(value, bytes) else str(value)


class Container:
    encoding: str

    def __init__(self, path: Path) -> None:
        self.path = path

    def names(self) -> list[str]:
        raise NotImplementedError

    def _variable(self, name: str) -> Variable:
        raise NotImplementedError

    def attributes(self, group: str = "/") -> Mapping[str, Any]:
        return {}

    def coordinates(self, name: str, axis: int) -> Array | None:
        """Along one axis of a variable."""
        return None

    def close(self) -> None:
        pass

    def __contains__(self, name: str) -> bool:
        return name in self.names()

    def __getitem__(self, name: str) -> Variable:
        if name not in self:
            raise InputError(f"{self.path} has no array {name}. It has {self.contents()}")
        variable = self._variable(name)
        if variable.dtype.kind not in "iuf":
            raise InputError(f"{name} in {self.path} holds {variable.dtype}, not real numbers")
        return variable

    def contents(self) -> str:
        names = self.names()
        shown = [f"{name} {self._variable(name).shape}" for name in names[:_NAMES_SHOWN]]
        return ", ".join(shown + ["..."] * (len(names) > _NAMES_SHOWN)) or "no arrays"


def _is_bare(data: h5py.Dataset) -> bool:
    """NetCDF 4 keeps a dimension without coordinates as an array of zeros."""
    return text(data.attrs.get("NAME")).startswith(_BARE_DIMENSION)


class _Hdf5(Container):
    encoding = "HDF5"

    def __init__(self, path: Path) -> None:
        self.path, self._file = path, open_hdf5(path)

    def names(self) -> list[str]:
        return [name for name, data in datasets_in(self._file).items() if not _is_bare(data)]

    def __contains__(self, name: str) -> bool:
        found = self._file.get(name)
        return isinstance(found, h5py.Dataset) and not _is_bare(found)

    def _variable(self, name: str) -> Variable:
        data = self._file[name]
        labels = tuple(
            axis.label or (axis[0].name.rpartition("/")[2] if len(axis) else "")
            for axis in data.dims
        )
        return Variable(data.shape, data.dtype, data.__getitem__, data.attrs, labels, data.chunks)

    def attributes(self, group: str = "/") -> Mapping[str, Any]:
        return self._file[group].attrs if group in self._file else {}

    def coordinates(self, name: str, axis: int) -> Array | None:
        scales = self._file[name].dims[axis]
        return scales[0][...] if len(scales) and not _is_bare(scales[0]) else None

    def close(self) -> None:
        self._file.close()


class _NetCdf3(Container):
    encoding = "NetCDF 3"

    def __init__(self, path: Path) -> None:
        self.path = path
        with self._mapped() as file:
            self._attributes = dict(file._attributes)
            self._variables = {name: self._described(file, name) for name in file.variables}

    @contextlib.contextmanager
    def _mapped(self) -> Iterator[Any]:
        """Anew for each read, since the pages of a lasting map would count as our memory."""
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Cannot close a netcdf_file")
            with self.path.open("rb") as stream, io.netcdf_file(stream, mmap=True) as file:
                yield file

    def _described(self, file: Any, name: str) -> Variable:
        found, read = file.variables[name], functools.partial(self._read, name)
        return Variable(found.shape, found.data.dtype, read, found._attributes, found.dimensions)

    def _read(self, name: str, index: Any) -> Array:
        with self._mapped() as file:
            return np.array(file.variables[name].data[index])

    def names(self) -> list[str]:
        return [*self._variables]

    def _variable(self, name: str) -> Variable:
        return self._variables[name]

    def attributes(self, group: str = "/") -> Mapping[str, Any]:
        return self._attributes if group == "/" else {}

    def coordinates(self, name: str, axis: int) -> Array | None:
        label = self._variables[name].dimensions[axis]
        return self._read(label, ...) if label in self else None


class _Npy(Container):
    encoding = ".npy"

    def names(self) -> list[str]:
        return ["array"]

    def _variable(self, name: str) -> Variable:
        def read(index: Any) -> Array:
            return np.array(np.load(self.path, mmap_mode="r")[index])

        mapped = np.load(self.path, mmap_mode="r")
        return Variable(mapped.shape, mapped.dtype, read, is_column_major=np.isfortran(mapped))


class _Whole(Container):
    """An encoding whose arrays can't be read in parts."""

    _arrays: Mapping[str, Any]

    def names(self) -> list[str]:
        return [name for name in self._arrays if not name.startswith("__")]

    def _variable(self, name: str) -> Variable:
        values = np.asarray(self._arrays[name])
        return Variable(values.shape, values.dtype, values.__getitem__)


class _Matlab(_Whole):
    encoding = "MATLAB"

    def __init__(self, path: Path) -> None:
        self.path, self._arrays = path, io.loadmat(path, squeeze_me=True)


class _Npz(_Whole):
    encoding = ".npz"

    def __init__(self, path: Path) -> None:
        with path.open("rb") as stream, np.load(stream) as file:
            self.path, self._arrays = path, dict(file)


_BY_FIRST_BYTES: dict[bytes, Callable[[Path], Container]] = {
    b"CDF\x01": _NetCdf3,
    b"CDF\x02": _NetCdf3,
    b"\x93NUMPY": _Npy,
    b"PK": _Npz,
    b"MATLAB 5": _Matlab,
}


def _open(path: Path) -> Container:
    with path.open("rb") as file:
        start = file.read(8)
    for mark, kind in _BY_FIRST_BYTES.items():
        if start.startswith(mark):
            return kind(path)
    if start.startswith(b"CDF\x05"):
        raise InputError(f"{path} is CDF-5. Convert it with `nccopy -k nc4`.")
    if not h5py.is_hdf5(path):
        raise InputError(f"{path} is not an HDF5, NetCDF, .npy, .npz or MATLAB file")
    return _Hdf5(path)


@contextlib.contextmanager
def opened(path: Path) -> Iterator[Container]:
    with reading(path):
        try:
            with contextlib.closing(_open(path)) as file:
                yield file
        except (EOFError, zipfile.BadZipFile, zlib.error, io.matlab.MatReadError) as error:
            raise ValueError(str(error)) from None
