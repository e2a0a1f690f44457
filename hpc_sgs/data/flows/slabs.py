"""A snapshot's velocity, a few planes at a time, in the order in which its file keeps them."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path

import numpy as np
from scipy import fft

from hpc_sgs.data.flows.containers.base import Container, Variable
from hpc_sgs.data.flows.fillers import check_finite
from hpc_sgs.data.flows.layout import Snapshot, Stored
from hpc_sgs.physics import Array

# Of one component. A slab grows to the second, if that spares reading a chunk twice.
_POINTS_IN_A_SLAB, _MOST_POINTS = 2**21, 2**23


def read_block(
    variable: Variable, field: Stored, place: Mapping[str, int], block: Mapping[str, slice]
) -> Array:
    """(component, *block). The block's points are counted in the direction of the coordinate."""
    index: dict[str, int | slice] = {**place, **block, "1": 0, "c": slice(None)}
    for axis in field.falling:
        size = field.shape[field.axes.index(axis)]
        index[axis] = slice(size - block[axis].stop, size - block[axis].start)
    values = variable.read(tuple(index[axis] for axis in field.axes))
    left = [axis for axis in field.axes if isinstance(index[axis], slice)]
    if "c" not in left:
        values, left = values[None], ["c", *left]
    values = np.flip(values, tuple(map(left.index, field.falling)))
    return values.transpose([left.index(axis) for axis in ("c", *block)])


class Slabs:
    """`order` has the spatial axes of a slab, 0 being x. The file is cut across the first."""

    def __init__(
        self, file_at: Callable[[Path], Container], snapshot: Snapshot, order: Sequence[int] = ()
    ) -> None:
        self._snapshot, axes = snapshot, snapshot.fields[0].axes
        self._variables = [file_at(field.path)[field.name] for field in snapshot.fields]
        first, letters = self._variables[0], [axis for axis in axes if axis in "xyz"]
        stored = letters[::-1] if first.is_column_major else letters
        self._letters = ["xyz"[axis] for axis in order] or stored
        self.order = ["xyz".index(axis) for axis in self._letters]
        self._shape = [snapshot.shape[axis] for axis in self.order]
        plane = math.prod(self._shape[1:])
        chunk = first.chunks[axes.index(self._letters[0])] if first.chunks else 1
        height = max(_POINTS_IN_A_SLAB // plane // chunk, 1) * chunk
        self._height = max(1, min(height, _MOST_POINTS // plane))

    def read(self, rows: slice) -> Iterator[Array]:
        """Each component, with the axes of `order`."""
        snapshot = self._snapshot
        parts = [rows, *(slice(0, n) for n in self._shape[1:])]
        block = dict(zip(self._letters, parts, strict=True))
        for variable, field in zip(self._variables, snapshot.fields, strict=True):
            values = read_block(variable, field, snapshot.place, block)
            check_finite(snapshot, field, values)
            yield from values

    def rows(self) -> Iterator[slice]:
        """Those of each slab."""
        n, height = self._shape[0], self._height
        return (slice(start, min(start + height, n)) for start in range(0, n, height))

    def __iter__(self) -> Iterator[tuple[int, slice, Array]]:
        """A component's number, some rows, and its values there."""
        curl = self._snapshot.request.vorticity
        whole = velocity_of(self.vorticity(), self.order, self._snapshot) if curl else None
        for rows in self.rows():
            parts = self.read(rows) if whole is None else (part[rows] for part in whole)
            for component, part in enumerate(parts):
                yield component, rows, np.ascontiguousarray(part, float)

    def vorticity(self) -> Array:
        """Whole, because the velocity at each point depends on all of it."""
        return np.asarray(next(self.read(slice(0, self._shape[0]))), float)


def velocity_of(omega: Array, order: list[int], snapshot: Snapshot) -> list[Array]:
    """That of the Fourier series through a 2D vorticity, with no mean."""
    n, length = len(omega), snapshot.request.length
    assert length
    along = np.meshgrid(fft.fftfreq(n, 1 / n), fft.rfftfreq(n, 1 / n), indexing="ij", sparse=True)
    kx, ky = (along[order.index(axis)] for axis in range(2))
    stream = fft.rfft2(omega) * (length / (2 * np.pi)) / np.maximum(kx**2 + ky**2, 1)
    # The shortest wave has no slope at the points.
    return [fft.irfft2(1j * k * (abs(k) < n / 2) * stream, omega.shape) for k in (ky, -kx)]
