"""What the binary formats share: named arrays become `Points` as a table's columns do."""

import contextlib
import importlib
from collections.abc import Callable, Iterator
from pathlib import Path
from types import ModuleType

import numpy as np
import pandas as pd

from hpc_sgs.data.tracks.formats.delimited import numbered, numbers
from hpc_sgs.data.tracks.formats.headers import Header, is_trackpy
from hpc_sgs.data.tracks.formats.points import DEPTH, Points, Request, along_axes, joined
from hpc_sgs.errors import InputError
from hpc_sgs.physics import Array
from hpc_sgs.storage.files import reading


def library(name: str, path: Path) -> ModuleType:
    try:
        return importlib.import_module(name)
    except ImportError:
        raise InputError(
            f"reading {path} needs {name.partition('.')[0]}. Install the extra `formats`, as in "
            "pip install 'hpc-sgs[formats]', or save the tracks as CSV."
        ) from None


@contextlib.contextmanager
def reading_foreign(path: Path) -> Iterator[None]:
    """Another program's file may hold any kind of object where a reader expects its own."""
    with reading(path):
        try:
            yield
        except (AttributeError, ArithmeticError, AssertionError) as error:
            raise ValueError(error) from None


def starts_with(path: Path, *marks: bytes) -> bool:
    with path.open("rb") as file:
        return file.read(8).startswith(marks)


class Converter:
    """One for all files of an import, so that they agree on tracks' names and on the clock."""

    def __init__(self, request: Request) -> None:
        self._request, self._labels = request, dict[str, int]()
        self._origin: pd.Timestamp | None = None

    def piece(
        self, path: Path, header: Header, column: Callable[[str], Array], rows_before: int = 0
    ) -> dict[str, Array]:
        """`column` gives the values that belong to one of the header's names."""
        by_role = {}
        for role, k in header.places.items():
            values = pd.Series(column(header.names[k]))
            values.index += rows_before + 1
            if values.dtype.kind in "mM":
                header.units["t"] = "s"
            by_role[role] = self._numbers(values, role, header.names[k], path)
        if header.depth is not None:
            depth = pd.to_numeric(column(header.names[header.depth]), errors="coerce")
            by_role[DEPTH] = np.asarray(depth, float)
        by_role["line"] = np.arange(len(by_role["track"]), dtype=np.int32) + rows_before + 1
        return along_axes(by_role, self._request)

    def _numbers(self, values: pd.Series, role: str, name: str, path: Path) -> Array:
        if values.dtype.kind == "M":
            # Seconds since 1970 would leave too few digits for a fast camera.
            self._origin = values.min() if pd.isna(self._origin) else self._origin
            values = values - self._origin
        if values.dtype.kind == "m":
            return values.dt.total_seconds().to_numpy(float)
        if values.dtype.kind not in "iuf":
            values = values.astype(object).map(as_text, na_action="ignore")
            if role == "track" and pd.to_numeric(values, errors="coerce").isna().mean() > 0.5:
                return numbered(values.astype("string"), self._labels)
        return numbers(values, name, ".", f"{path}, row")


def as_text(cell: object) -> str:
    return cell.decode(errors="replace") if isinstance(cell, bytes) else str(cell)


def as_points(kind: str, path: Path, header: Header, pieces: list[dict[str, Array]]) -> Points:
    if not sum(len(piece["track"]) for piece in pieces):
        raise InputError(f"{path} has no rows")
    if from_images := is_trackpy(header.names):
        kind, header.units["x"] = f"trackpy, in {kind}", header.units["x"] or "px"
    columns = joined(pieces)
    return Points(kind, [path], columns, header.units, header.understood(), from_images, "row")
