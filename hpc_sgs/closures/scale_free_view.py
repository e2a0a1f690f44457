"""The tables by which the scale-free networks meet the state in one of the mesh's orientations."""

import functools
import itertools
import math

import numpy as np

from hpc_sgs.geometry import Orientation, stress_pairs
from hpc_sgs.kernels.padding import flat_block
from hpc_sgs.kernels.taps import Taps
from hpc_sgs.physics import Array


@functools.cache
def _rolled(shape: tuple[int, ...], shift: tuple[int, ...]) -> Array | slice:
    cells = np.arange(np.prod(shape)).reshape(shape)
    if not any(shift):
        return slice(cells.size)
    return np.roll(cells, shift, range(len(shape))).ravel()


class ScaleFreeView:
    """For a mesh of this shape, and stress inputs in rows `width` long."""

    def __init__(self, orientation: Orientation, shape: tuple[int, ...], width: int) -> None:
        self.axes, self.signs = axes, signs = (
            np.array(orientation.axes),
            np.array(orientation.signs),
        )
        d, block = len(shape), flat_block(shape)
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

        # For each output: its stress, its sign, and where each cell's lies and comes from.
        self._cells = math.prod(shape)
        self._stresses: list[tuple[int, int, Array | slice, Array | slice]] = []
        for a, b in stress_pairs(d):
            pair = tuple(sorted(axes[[a, b]]))
            shift = corner * np.isin(range(d), pair) * (a != b)
            sources, targets = (_rolled(shape, tuple(way * shift)) for way in (1, -1))
            self._stresses.append(
                (stress_pairs(d).index(pair), int(signs[a] * signs[b]), sources, targets)
            )

    def turn_stress(self, outputs: Array, stress: Array) -> None:
        for output, (pair, sign, sources, _) in zip(outputs, self._stresses, strict=False):
            np.multiply(output[sources], sign, out=stress[pair, : self._cells])

    def turn_stress_adjoint(self, stress_bar: Array, outputs_bar: Array) -> None:
        for output, (pair, sign, _, targets) in zip(outputs_bar, self._stresses, strict=False):
            np.multiply(stress_bar[pair][targets], sign, out=output[: self._cells])


scale_free_view = functools.cache(ScaleFreeView)
