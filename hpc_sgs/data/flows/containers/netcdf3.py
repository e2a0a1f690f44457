"""Classic NetCDF."""

import contextlib
import functools
import warnings
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
from scipy import io

from hpc_sgs.data.flows.containers.base import Container, Variable
from hpc_sgs.physics import Array


class NetCdf3(Container):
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

    def variable(self, name: str) -> Variable:
        return self._variables[name]

    def attributes(self, group: str = "/") -> Mapping[str, Any]:
        return self._attributes if group == "/" else {}

    def scale(self, name: str, axis: int) -> str | None:
        label = self._variables[name].dimensions[axis]
        return label if label in self else None
