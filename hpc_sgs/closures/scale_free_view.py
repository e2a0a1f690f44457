"""The tables by which the scale-free networks meet the state in one of the mesh's orientations."""

import functools
import itertools
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from hpc_sgs.closures.share import Share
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


class _Output(NamedTuple):
    row: int  # among the mesh's fields
    sign: int
    # Where each cell's value comes from and goes to, and whether that is another plane.
    sources: Array | slice
    targets: Array | slice
    changes_plane: bool


class Turn:
    """From a network's outputs to the mesh's own fields."""

    def __init__(self, outputs: list[_Output]) -> None:
        self._outputs, self._passed = outputs, [each.row for each in outputs if each.changes_plane]

    def __call__(self, outputs: Array, fields: Array, share: Share) -> None:
        for output, each in zip(outputs, self._outputs, strict=False):
            np.multiply(output[each.sources], each.sign, out=fields[each.row, : share.n_cells])
        share.pass_on(fields, self._passed, 1)

    def adjoint(self, fields_bar: Array, outputs_bar: Array, share: Share) -> None:
        """It spoils `fields_bar`."""
        share.pass_on(fields_bar, self._passed, -1)
        for output, each in zip(outputs_bar, self._outputs, strict=False):
            np.multiply(fields_bar[each.row][each.targets], each.sign, out=output[: share.n_cells])


class ScaleFreeView:
    """For a block of the mesh, and stress inputs in rows `width` long."""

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
            sources, targets = (_rolled(shape, tuple(way * shift)) for way in (1, -1))
            return _Output(row, int(sign), sources, targets, bool(shift[0]))

        pairs = stress_pairs(d)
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
        self.stress, self.potential = Turn(stresses), Turn(potentials)


scale_free_view = functools.cache(ScaleFreeView)
