"""The tables by which the scale-free networks meet the state in one of the mesh's orientations."""

import functools
import itertools
import math
from collections.abc import Iterable

import numpy as np

from hpc_sgs.geometry import Orientation, stress_pairs
from hpc_sgs.kernels.padding import Layout
from hpc_sgs.kernels.taps import Taps
from hpc_sgs.physics import Array


@functools.cache
def _rolled(shape: tuple[int, ...], shift: tuple[int, ...]) -> Array | slice:
    cells = np.arange(np.prod(shape)).reshape(shape)
    if not any(shift):
        return slice(cells.size)
    return np.roll(cells, shift, range(len(shape))).ravel()


# An output's row among the mesh's fields, its sign, and where each cell's lies and comes from.
_Output = tuple[int, int, Array | slice, Array | slice]


class Turn:
    """From a network's outputs to the mesh's own fields."""

    def __init__(self, outputs: list[_Output], cells: int) -> None:
        self._outputs, self._cells = outputs, cells

    def __call__(self, outputs: Array, fields: Array) -> None:
        for output, (row, sign, sources, _) in zip(outputs, self._outputs, strict=False):
            np.multiply(output[sources], sign, out=fields[row, : self._cells])

    def adjoint(self, fields_bar: Array, outputs_bar: Array) -> None:
        for output, (row, sign, _, targets) in zip(outputs_bar, self._outputs, strict=False):
            np.multiply(fields_bar[row][targets], sign, out=output[: self._cells])


class ScaleFreeView:
    """For a whole mesh, and stress inputs in rows `width` long."""

    def __init__(self, orientation: Orientation, block: Layout, width: int) -> None:
        self.axes, self.signs = axes, signs = (
            np.array(orientation.axes),
            np.array(orientation.signs),
        )
        d, shape = len(block.shape), block.shape
        # Along a mirrored axis, the low side of a cell is its far one.
        corner = (signs < 0)[np.argsort(axes)].astype(int)

        differences, rows = [], []
        for k, (c, along, side) in enumerate(itertools.product(range(d), range(d), (-1, 1))):
            face = axes[c] * block.size + corner[axes[c]] * block.steps[axes[c]]
            neighbour = face + side * signs[along] * block.steps[axes[along]]
            differences.append((k * width, {face: signs[c], neighbour: -signs[c]}))
            rows.append((2 * (d * axes[c] + axes[along]) + (side * signs[along] > 0), signs[c]))
        self.differences = Taps(differences, block.rows, block.bare_rows, block.row_length)
        self.differences_adjoint = self.differences.transposed()
        # The slip, and the fractions on both lattices, which a mirror leaves as they are.
        rows += [
            (2 * d * d + k * d + axes[c], 1 if k else signs[c]) for k in range(3) for c in range(d)
        ]
        self.order, self.row_signs = np.array(rows).T.copy()

        def output(row: int, sign: int, edge: Iterable[int]) -> _Output:
            """One that lies on the low side of its cell along the axes `edge`."""
            shift = (corner * np.isin(range(d), list(edge)))[list(block.order)]
            return row, int(sign), *(_rolled(shape, tuple(way * shift)) for way in (1, -1))  # type: ignore[return-value]

        pairs, cells = stress_pairs(d), math.prod(shape)
        stresses = [
            output(
                pairs.index(tuple(sorted(axes[[a, b]]))),
                signs[a] * signs[b],
                axes[[a, b]] if a != b else (),
            )
            for a, b in pairs
        ]
        # A potential changes sign with the handedness of the view.
        hand = round(np.linalg.det(np.eye(d)[axes] * signs))
        potentials = [output(axes[k], hand * signs[k], np.delete(axes, k)) for k in range(d)]
        self.stress, self.potential = Turn(stresses, cells), Turn(potentials, cells)


scale_free_view = functools.cache(ScaleFreeView)
