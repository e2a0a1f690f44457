"""A snapshot's velocity, a few planes at a time, in the order in which its file keeps them."""

from collections.abc import Iterator

import numpy as np
from scipy import fft

from hpc_sgs.data.flows.containers import Container, Variable
from hpc_sgs.data.flows.layout import Snapshot
from hpc_sgs.errors import InputError
from hpc_sgs.physics import Array

# Of one component. A slab grows to the second, if that spares reading a chunk twice.
_POINTS_IN_A_SLAB, _MOST_POINTS = 2**21, 2**23


class Slabs:
    """`order` has the spatial axes of a slab, 0 being x. The file is cut across the first."""

    def __init__(self, file: Container, snapshot: Snapshot) -> None:
        request, self._snapshot = snapshot.request, snapshot
        self._variables = [file[name] for name in request.velocity or (request.vorticity,)]
        first, letters = self._variables[0], [axis for axis in request.axes if axis in "xyz"]
        self._letters = letters[::-1] if first.is_column_major else letters
        self.order = ["xyz".index(axis) for axis in self._letters]
        plane = snapshot.n ** (snapshot.dimensions - 1)
        chunk = first.chunks[request.axes.index(self._letters[0])] if first.chunks else 1
        height = max(_POINTS_IN_A_SLAB // plane // chunk, 1) * chunk
        self._height = max(1, min(height, _MOST_POINTS // plane))

    def _read(self, variable: Variable, rows: slice) -> Array:
        """(component, *order)."""
        snapshot, axes = self._snapshot, self._snapshot.request.axes
        index = {**snapshot.place, self._letters[0]: rows}
        values = variable.read(tuple(index.get(axis, slice(None)) for axis in axes))
        left = [axis for axis in axes if axis not in snapshot.place]
        if "c" not in left:
            values, left = values[None], ["c", *left]
        if not np.isfinite(values).all():
            kind = "NaN" if np.isnan(values).any() else "infinity"
            raise InputError(f"{snapshot.label} holds a value that is {kind}")
        return values.transpose([left.index(axis) for axis in ("c", *self._letters)])

    def __iter__(self) -> Iterator[tuple[int, slice, Array]]:
        """A component's number, some rows, and its values there."""
        n, curl = self._snapshot.n, self._snapshot.request.vorticity
        whole = velocity_of(self.vorticity(), self.order, self._snapshot) if curl else None
        for start in range(0, n, self._height):
            rows = slice(start, min(start + self._height, n))
            if whole is None:
                parts = (part for each in self._variables for part in self._read(each, rows))
            else:
                parts = (part[rows] for part in whole)
            for component, part in enumerate(parts):
                yield component, rows, np.ascontiguousarray(part, float)

    def vorticity(self) -> Array:
        """Whole, because the velocity at each point depends on all of it."""
        return np.asarray(self._read(self._variables[0], slice(None))[0], float)


def velocity_of(omega: Array, order: list[int], snapshot: Snapshot) -> list[Array]:
    """That of the Fourier series through a plane's vorticity, with no mean."""
    n, length = snapshot.n, snapshot.request.length
    assert length
    along = np.meshgrid(fft.fftfreq(n, 1 / n), fft.rfftfreq(n, 1 / n), indexing="ij", sparse=True)
    kx, ky = (along[order.index(axis)] for axis in range(2))
    stream = fft.rfft2(omega) * (length / (2 * np.pi)) / np.maximum(kx**2 + ky**2, 1)
    # The shortest wave has no slope at the points.
    return [fft.irfft2(1j * k * (abs(k) < n / 2) * stream, omega.shape) for k in (ky, -kx)]
