"""What every encoding offers."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from hpc_sgs.data.flows.conventions import decoded
from hpc_sgs.errors import InputError
from hpc_sgs.physics import Array
from hpc_sgs.storage.files import reading

_NAMES_SHOWN = 12
# The name of the one array of a .npy file or a raw binary.
NAMELESS = "array"


class Variable(NamedTuple):
    shape: tuple[int, ...]
    dtype: np.dtype
    raw: Callable[[Any], Array]
    attributes: Mapping[str, Any] = {}
    dimensions: tuple[str, ...] = ()
    chunks: tuple[int, ...] | None = None
    is_column_major: bool = False

    def read(self, index: Any = ...) -> Array:
        """Unpacked, with NaN for what is marked as missing."""
        return decoded(np.asarray(self.raw(index)), self.attributes)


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

    def variable(self, name: str) -> Variable:
        """Whatever it holds. Indexing the container gives only real numbers."""
        raise NotImplementedError

    def attributes(self, group: str = "/") -> Mapping[str, Any]:
        return {}

    def scale(self, name: str, axis: int) -> str | None:
        """The array that the file attaches to one axis of another, as its coordinates."""
        return None

    def source(self, name: str) -> tuple["Container", str]:
        """The single file that holds an array, and the array's name there."""
        return self, name

    def check_whole(self, name: str) -> None:
        """Refuse an array whose parts are in other files that are not there."""

    def close(self) -> None:
        pass

    def __contains__(self, name: str) -> bool:
        return name in self.names()

    def has_numbers(self, name: str) -> bool:
        return name in self and self.variable(name).dtype.kind in "iuf"

    def __getitem__(self, name: str) -> Variable:
        if name not in self:
            raise InputError(f"{self.path} has no array {name}. It has {self.contents()}")
        variable = self.variable(name)
        if variable.dtype.kind not in "iuf":
            raise InputError(f"{name} in {self.path} holds {variable.dtype}, not real numbers")

        def read(index: Any) -> Array:
            with reading(self.path):  # several files may be open
                return variable.raw(index)

        return variable._replace(raw=read)

    def contents(self) -> str:
        """The arrays with most axes come first, since a flow is among those."""
        shapes = {name: self.variable(name).shape for name in self.names()}
        names = sorted(shapes, key=lambda name: -min(len(shapes[name]), 2))
        shown = [f"{name} {shapes[name]}" for name in names[:_NAMES_SHOWN]]
        return ", ".join(shown + ["..."] * (len(names) > _NAMES_SHOWN)) or "no arrays"
