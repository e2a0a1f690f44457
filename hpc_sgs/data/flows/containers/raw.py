"""A raw binary: one array of a stated shape, as a stream or as Fortran's sequential records."""

import math
from pathlib import Path
from typing import Any

import numpy as np

from hpc_sgs.data.flows.containers.base import NAMELESS, Container, Variable
from hpc_sgs.data.flows.layout import Raw
from hpc_sgs.errors import InputError
from hpc_sgs.physics import Array

# Before and after a Fortran record stands its length, in this many bytes.
_MARK = 4


class RawBinary(Container):
    encoding = "raw binary"

    def __init__(self, path: Path, raw: Raw) -> None:
        self.path, self._shape, self._size = path, raw.shape, path.stat().st_size
        for name in [raw.dtype] if raw.dtype else ["<f8", "<f4"]:
            self._dtype = np.dtype(name)
            if found := self._placing(raw.offset):
                self._offset, self._strides = found
                return
        count, shape = math.prod(raw.shape), ",".join(map(str, raw.shape))
        sizes = f"{count * self._dtype.itemsize} as {self._dtype.name}"
        sizes += "" if raw.dtype else f" or {8 * count} as float64"
        raise InputError(
            f"{path} has {self._size} bytes, but --shape {shape} needs {sizes}. Check --shape and "
            "--dtype, and that the file is whole. If it holds more than the velocity, give --dtype "
            "and --offset, the number of bytes before the velocity, even if that is 0."
        )

    def _placing(self, offset: int | None) -> tuple[int, list[int]] | None:
        """The first value's place and the strides, in bytes, if the file's size allows any."""
        shape = self._shape
        strides = [self._dtype.itemsize * math.prod(shape[k + 1 :]) for k in range(len(shape))]
        whole = strides[0] * shape[0]
        if offset is not None:
            return (offset, strides) if offset + whole <= self._size else None
        if whole == self._size:
            return 0, strides
        with self.path.open("rb") as file:
            record = int.from_bytes(file.read(_MARK), "big" if ">" in self._dtype.str else "little")
        if record not in (whole, *strides) or whole // record * (record + 2 * _MARK) != self._size:
            return None
        return _MARK, [stride + stride // record * 2 * _MARK for stride in strides]

    def names(self) -> list[str]:
        return [NAMELESS]

    def variable(self, name: str) -> Variable:
        return Variable(self._shape, self._dtype, self._read)

    def _read(self, index: Any) -> Array:
        mapped = np.memmap(self.path, mode="r")
        return np.array(
            np.ndarray(self._shape, self._dtype, mapped, self._offset, self._strides)[index]
        )
