"""What NumPy and MATLAB save. Entries that hold objects are listed, but never unpickled."""

import functools
import zipfile
from pathlib import Path
from typing import IO, Any

import numpy as np
from scipy import io

from hpc_sgs.data.flows.containers.base import NAMELESS, Container, Variable
from hpc_sgs.physics import Array


def _header(stream: IO[bytes]) -> tuple[tuple[int, ...], bool, np.dtype]:
    """The shape, whether it is column-major, and the type."""
    if np.lib.format.read_magic(stream) == (1, 0):
        return np.lib.format.read_array_header_1_0(stream)
    return np.lib.format.read_array_header_2_0(stream)


class Npy(Container):
    encoding = ".npy"

    def names(self) -> list[str]:
        return [NAMELESS]

    def variable(self, name: str) -> Variable:
        def read(index: Any) -> Array:
            return np.array(np.load(self.path, mmap_mode="r")[index])

        with self.path.open("rb") as stream:
            shape, is_column_major, dtype = _header(stream)
        return Variable(shape, dtype, read, is_column_major=is_column_major)


class Npz(Container):
    """An array is read whole, when a part of it is first needed."""

    encoding = ".npz"

    def __init__(self, path: Path) -> None:
        self.path, self._archive = path, zipfile.ZipFile(path)
        self._arrays: dict[str, Array] = {}

    def names(self) -> list[str]:
        return [name[:-4] for name in self._archive.namelist() if name.endswith(".npy")]

    def variable(self, name: str) -> Variable:
        with self._archive.open(f"{name}.npy") as stream:
            shape, _, dtype = _header(stream)
        return Variable(shape, dtype, functools.partial(self._read, name))

    def _read(self, name: str, index: Any) -> Array:
        if name not in self._arrays:
            with self._archive.open(f"{name}.npy") as stream:
                self._arrays[name] = np.lib.format.read_array(stream, allow_pickle=False)
        return self._arrays[name][index]

    def close(self) -> None:
        self._archive.close()


class Matlab(Container):
    """The field u of the structure `run` is named run/u."""

    encoding = "MATLAB"

    def __init__(self, path: Path) -> None:
        self.path = path
        self._arrays: dict[str, Array] = {}
        for name, value in io.loadmat(path, squeeze_me=True).items():
            if not name.startswith("__"):
                self._add(name, np.asarray(value))

    def _add(self, name: str, values: Array) -> None:
        if values.dtype.names and not values.ndim:
            for field in values.dtype.names:
                self._add(f"{name}/{field}", np.asarray(values[field].item()))
        else:
            self._arrays[name] = values

    def names(self) -> list[str]:
        return [*self._arrays]

    def variable(self, name: str) -> Variable:
        values = self._arrays[name]
        return Variable(values.shape, values.dtype, values.__getitem__)
