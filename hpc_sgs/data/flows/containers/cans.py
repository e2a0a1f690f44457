"""CaNS's binaries, which get their shape from the geometry.out beside them."""

import math
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from hpc_sgs.data.flows.containers.raw import RawBinary
from hpc_sgs.data.flows.layout import Raw
from hpc_sgs.data.flows.small_files import numbers_in, read_text
from hpc_sgs.errors import InputError
from hpc_sgs.storage.files import exists

GEOMETRY, LOG = "geometry.out", "log_visu_3d.out"


class Geometry(NamedTuple):
    shape: tuple[int, ...]
    sides: tuple[float, ...]


def geometry_in(folder: Path) -> Geometry:
    numbers = numbers_in(path := folder / GEOMETRY, read_text(path))
    if len(numbers) != 6 or min(numbers) <= 0 or any(n % 1 for n in numbers[:3]):
        raise InputError(f"{path} must hold the three numbers of cells, and then the three sides")
    return Geometry(tuple(map(int, numbers[:3])), tuple(numbers[3:]))


def logged_time(path: Path) -> float | None:
    """A restart may write a file again, so its last line counts."""
    if not exists(log := path.parent / LOG):
        return None
    # From step 1000000 on, no blank follows the exponent's three digits.
    line = (
        rf"(?<![\w.]){re.escape(path.name)}\s+\S+(?:\s+\d+){{9}}\s+([-\d.]+(?:[eE][-+]\d{{1,3}})?)"
    )
    times = re.findall(line, read_text(log))
    return numbers_in(log, times[-1])[0] if times else None


class CansBinary(RawBinary):
    """One component, or u, v, w and p. A checkpoint ends with its time and its step."""

    encoding = "CaNS binary"

    def __init__(self, path: Path) -> None:
        shape, size = geometry_in(path.parent).shape, path.stat().st_size
        kinds = {
            width * (fields * math.prod(shape) + ending): (f"<f{width}", fields, ending)
            for width in (4, 8)
            for fields, ending in ((1, 0), (1, 2), (4, 2))
        }
        if size not in kinds:
            raise InputError(
                f"{path} has {size} bytes, but a field on the {'x'.join(map(str, shape))} cells of "
                f"{GEOMETRY} has {8 * math.prod(shape)}, or half as many in single precision. It "
                "is cut short, of another run, a slice, or saved with nskip above 1."
            )
        dtype, fields, ending = kinds[size]
        super().__init__(path, Raw((3,) * (fields > 1) + shape[::-1], dtype, 0))
        last = size - ending * np.dtype(dtype).itemsize
        self._time = np.fromfile(path, dtype, 1, offset=last)[0] if ending else None

    def attributes(self, group: str = "/") -> Mapping[str, Any]:
        return {"time": self._time} if self._time is not None and group == "/" else {}
