"""Any stencil from one stack of fields to another, by tables of flat offsets.

A weight is one number, or one for each plane across the outermost axis.
"""

from collections.abc import Mapping, Sequence

import numpy as np

from hpc_sgs.kernels import simd
from hpc_sgs.kernels.jit import kernel
from hpc_sgs.physics import Array

# An output's offset in the target, and the weight at each offset in the source.
Output = tuple[int, Mapping[int, float | Array]]


@kernel
def _apply(
    source: Array,
    source_rows: Array,
    offsets: Array,
    weights: Array,
    target: Array,
    target_rows: Array,
    places: Array,
    length: int,
    adding: bool,
) -> None:
    in_a_plane = len(source_rows) // len(weights)
    for output in range(len(places)):
        for plane in range(len(weights)):
            for row in range(plane * in_a_plane, (plane + 1) * in_a_plane):
                for k in range(0, length, simd.lanes(target)):
                    start, at = source_rows[row] + k, target_rows[row] + places[output] + k
                    total = simd.load_at(target, at) if adding else simd.zero_vector(target)
                    for tap in range(offsets.shape[1]):
                        value = simd.load_at(source, start + offsets[output, tap])
                        total = simd.multiply_add(value, weights[plane, output, tap], total)
                    simd.store_first(target, at, total, length - k)


class Taps:
    """It runs over rows of `length` numbers, and touches up to a vector past the end of each."""

    def __init__(
        self, outputs: Sequence[Output], source_rows: Array, target_rows: Array, length: int
    ) -> None:
        self._outputs, self._rows, self._length = outputs, (source_rows, target_rows), length
        most = max(len(taps) for _, taps in outputs)
        table = [[*taps.items(), *[(min(taps), 0)] * (most - len(taps))] for _, taps in outputs]
        self._offsets = np.array([[offset for offset, _ in row] for row in table], np.intp)
        weights = np.broadcast_arrays(*(weight for row in table for _, weight in row))
        by_plane = np.stack(weights, -1).reshape(-1, len(table), most)
        self._weights = {size: by_plane.astype(f"f{size}") for size in (4, 8)}
        self._places = np.array([place for place, _ in outputs], np.intp)

    def _run(self, source: Array, target: Array, adding: bool) -> None:
        weights, (source_rows, target_rows) = self._weights[target.itemsize], self._rows
        source, target = source.reshape(-1), target.reshape(-1)
        tables = source_rows, self._offsets, weights
        _apply(source, *tables, target, target_rows, self._places, self._length, adding)

    def fill(self, source: Array, target: Array) -> None:
        self._run(source, target, False)

    def add(self, source: Array, target: Array) -> None:
        self._run(source, target, True)

    def transposed(self) -> "Taps":
        """Its `add` is the adjoint."""
        single = [(at, {place: w}) for place, taps in self._outputs for at, w in taps.items()]
        return Taps(single, *self._rows[::-1], self._length)
