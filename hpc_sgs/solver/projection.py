"""The pressure's projection in 3D, on a slab of planes."""

import math
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from hpc_sgs.geometry import laplacian_symbol, real_waves
from hpc_sgs.grid import Grid
from hpc_sgs.kernels.dense import aligned_zeros, round_up, vector_length
from hpc_sgs.kernels.space import pressure
from hpc_sgs.physics import Array
from hpc_sgs.solver.ghosts import Slab
from hpc_sgs.solver.lines import BetweenWalls, Ring

# While a row and a column of a plane together have no more bytes, matrices transform it faster.
_MOST_BYTES_FOR_MATRICES = 400


class Projection:
    """Makes a padded velocity solenoidal, in place. Its ghost cells are neither needed nor set.

    This one transforms each plane by FFTs. In both kinds, the first mode is the plane's sum.
    """

    def __init__(self, slab: Slab, grid: Grid, dtype: DTypeLike) -> None:
        self._slab, self._dtype, axis = slab, np.dtype(dtype), grid.axes[grid.order[0]]
        aspect = [axis.spacing / grid.spacings[d] for d in grid.order]
        self._axes: tuple[Any, Any] = grid.order, tuple(np.array(aspect, dtype))
        self._widths = (axis.widths / axis.spacing)[slab.origin[0] :].astype(dtype)
        both = zip(np.ix_(*self._mode_numbers()), slab.shape[1:], aspect[1:], strict=True)
        k2 = np.ravel(sum(laplacian_symbol([k], n, per_length=per) for k, n, per in both))
        spare = -len(k2) % (vector_length(dtype) * len(slab.heights))
        kind = BetweenWalls if axis.is_walled else Ring
        self._lines = kind(slab, axis, np.pad(k2, (0, spare)), dtype)
        self._allocate(self._lines.rows[:, : len(k2)].reshape(slab.shape[0] + 2, slab.shape[1], -1))

    def _mode_numbers(self) -> list[Array]:
        _, ny, nz = self._slab.shape
        return [np.arange(ny), np.arange(nz + 2) // 2]

    def _allocate(self, modes: Array) -> None:
        (_, ny, nz), lanes = self._slab.shape, vector_length(self._dtype)
        self._modes = modes.view(np.result_type(self._dtype, np.complex64))
        self._planes = aligned_zeros((2, ny + 1, round_up(nz, lanes) + lanes), self._dtype)

    def _transform_divergence(self, u: Array) -> None:
        pressure.divergence_modes(u, *self._axes, self._widths, self._planes[0], self._modes[1:-1])

    def _add_gradient(self, of_means: Array, u: Array) -> None:
        given = self._modes, self._lines.links, of_means
        pressure.add_gradient_of_modes(*given, *self._axes, self._planes, u)

    def __call__(self, u: Array) -> None:
        self._slab.fill_outflow(u)
        self._transform_divergence(u)
        self._add_gradient(self._lines.solve(), u)


class MatrixProjection(Projection):
    """It multiplies the planes by matrices of sines and cosines."""

    def _mode_numbers(self) -> list[Array]:
        return [self._waves(n)[0] for n in self._slab.shape[1:]]

    @staticmethod
    def _waves(n: int) -> tuple[Array, Array]:
        modes, waves = real_waves(n, n)
        mean_first = np.argsort(abs(modes), kind="stable")
        return modes[mean_first], waves[mean_first]

    def _allocate(self, modes: Array) -> None:
        (height, ny, nz), dtype = self._slab.shape, self._dtype
        across, along = (self._waves(n)[1] for n in (ny, nz))
        # On the way back, the last cell of each line comes once more before the first.
        back = [np.pad(each / len(each), ((0, 0), (1, 0)), "wrap") for each in (across, along)]
        matrices = across, along.T, back[0].T, back[1]
        self._matrices = [np.ascontiguousarray(each, dtype) for each in matrices]
        self._modes, self._p = modes, aligned_zeros((height + 1, ny + 1, nz + 1), dtype)
        self._f = self._p.reshape(-1)[: math.prod(self._slab.shape)].reshape(height, ny, nz)
        self._halfway = aligned_zeros((height + 1, ny + 1, nz), dtype)

    def _transform_divergence(self, u: Array) -> None:
        halfway = self._halfway[:-1, :-1]
        pressure.divergence(u, *self._axes, self._widths, self._f)
        np.matmul(self._matrices[0], self._f, halfway)
        np.matmul(halfway, self._matrices[1], self._modes[1:-1])

    def _add_gradient(self, of_means: Array, u: Array) -> None:
        np.matmul(self._matrices[2], self._modes[:-1], self._halfway)
        np.matmul(self._halfway, self._matrices[3], self._p)
        pressure.add_gradient(self._p, self._lines.links, of_means, *self._axes, u)


def projection_of(slab: Slab, grid: Grid, dtype: DTypeLike) -> Projection:
    is_small = sum(slab.shape[1:]) * np.dtype(dtype).itemsize <= _MOST_BYTES_FOR_MATRICES
    return (MatrixProjection if is_small else Projection)(slab, grid, dtype)
