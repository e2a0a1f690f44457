"""Our box filter, for fields that come in slabs and whose points may stand anywhere in a cell."""

import functools
from collections.abc import Sequence

import numpy as np
from scipy import fft

from hpc_sgs.geometry import velocity_offsets
from hpc_sgs.grid import Grid
from hpc_sgs.physics import Array, Physics
from hpc_sgs.solver.filtering import box_weights, project
from hpc_sgs.solver.sampling import solenoidal


def wave_angles(n: int) -> Array:
    """How far the phase of each real mode advances in a cell."""
    return 2 * np.pi * fft.rfftfreq(n)


def after(weights: Array, symbol: Array) -> Array:
    """Rows that do what `weights` do, after each mode of their input is multiplied by `symbol`."""
    return fft.irfft(fft.rfft(weights) * symbol.conj(), weights.shape[-1])


@functools.cache
def _weights(fine: int, coarse: int, ours: float, theirs: float) -> Array:
    """The field's Fourier series first moves to our lattice.

    Averaging its points where they stand would smooth it more than our own DNS is smoothed.
    """
    return after(box_weights(fine, coarse, ours), np.exp(1j * wave_angles(fine) * (ours - theirs)))


class SlabFilter:
    """`offsets` are the field's own, by (component, axis), and `order` has its slabs' axes.

    A channel gives each component's weights `across` its walls.
    """

    def __init__(
        self,
        fine: Sequence[int],
        coarse: Grid,
        offsets: Array,
        order: list[int],
        across: Sequence[Array] = (),
    ) -> None:
        d, self._order, self._grid = len(order), order, coarse
        self._lattices = [
            [
                across[c]
                if coarse.axes[axis].is_walled
                else _weights(fine[axis], coarse.shape[axis], ours[axis], offsets[c, axis])
                for axis in order
            ]
            for c, ours in enumerate(velocity_offsets(d))
        ]
        self._sums = np.zeros((d, *np.take(coarse.shape, order)))

    def add(self, component: int, rows: slice, values: Array) -> None:
        across, *between, along = self._lattices[component]
        narrow = (values.reshape(-1, values.shape[-1]) @ along.T).reshape(*values.shape[:-1], -1)
        for weights in between:
            narrow = weights @ narrow
        self._sums[component] += np.tensordot(across[:, rows], narrow, 1)

    def result(self) -> Array:
        """Projected, with the axes x, y and z."""
        u, grid = self._sums.transpose(0, *1 + np.argsort(self._order)), self._grid
        if not grid.has_walls:
            return project(u, grid.length)
        mesh = {"n": grid.n, "length": grid.length, "stretch": grid.stretch}
        return solenoidal(Physics(dimensions=3, dt=1.0, walls=True, **mesh), u)
