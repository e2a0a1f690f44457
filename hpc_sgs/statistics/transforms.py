"""Fourier transforms of the flow, and shell means, each with its adjoint.

Modes are in FFT order, -n/2 ... n/2 - 1 in each direction. The cotangent of a complex z is
dJ/dRe z + i dJ/dIm z.
"""

import functools

import numpy as np

from hpc_sgs.geometry import shell_of
from hpc_sgs.grid import Grid, box
from hpc_sgs.kernels.shells import add_power, add_power_adjoint, transform
from hpc_sgs.physics import Array


def _flat(fields: Array) -> Array:
    return fields.reshape(len(fields), -1)


class Shells:
    """The shells that every axis resolves. A mode's shell is its rounded length.

    A longer box has more modes in a shell, each with less energy. So a shell's sum is divided by
    the modes that a cube has there, and a flow keeps its spectrum when it is tiled.
    """

    def __init__(self, grid: Grid) -> None:
        self.count = grid.last_shell + 1
        self.index = np.minimum(shell_of(grid.modes()), self.count).astype(np.uint32)
        if grid.is_cube:
            self.sizes = np.bincount(self.index.ravel())[: self.count]
        else:
            self.sizes = shell_sizes(self.count, grid.dimensions)

    def mean_power(self, modes: Array) -> Array:
        """The shell mean of |modes|^2, summed over the leading axis of components."""
        sums = np.zeros(self.count + 1)
        add_power(_flat(modes), self.index.ravel(), sums)
        return sums[:-1] / self.sizes

    def mean_power_adjoint(self, modes: Array, bar: Array) -> Array:
        sums_bar, modes_bar = np.zeros(self.count + 1), np.empty(modes.shape, modes.dtype)
        sums_bar[:-1] = bar / self.sizes
        add_power_adjoint(_flat(modes), self.index.ravel(), sums_bar, _flat(modes_bar))
        return modes_bar

    def spread(self, values: Array, beyond: float = 0.0) -> Array:
        """Each mode's shell's value."""
        return np.append(values, beyond)[self.index]


shells = functools.cache(Shells)


def shell_sizes(count: int, dimensions: int) -> Array:
    """How many modes each of so many shells has, in the coarsest cube that resolves them."""
    return shells(box(2 * count - 2, 1.0, dimensions)).sizes


def flow_modes(u: Array) -> Array:
    modes = np.array(u, complex, order="C")
    transform(modes, np.arange(1, u.ndim), True, 1 / u[0].size)
    return modes


def flow_modes_adjoint(bar: Array) -> Array:
    fields = np.array(bar, complex, order="C")
    transform(fields, np.arange(1, bar.ndim), False, 1 / bar[0].size)
    return fields.real
