"""Differences and means of whole periodic fields on the staggered mesh, for the classical closures.

Axes are counted from the end, so a stack of fields goes through as one.
"""

import functools
import itertools
from collections.abc import Iterable

import numpy as np

from hpc_sgs.geometry import shifted
from hpc_sgs.physics import Array


def halfway(field: Array, by: int, axes: Iterable[int]) -> Array:
    """The mean half a cell on, or back, along each axis."""
    count = 1
    for axis in axes:
        field, count = field + shifted(field, by, axis), 2 * count
    return field / count


def laplacian(field: Array, dimensions: int) -> Array:
    around = (shifted(field, by, axis) for by in (1, -1) for axis in range(-dimensions, 0))
    return sum(around, -2 * dimensions * field)


@functools.cache
def _deviator_basis(dimensions: int, dtype: np.dtype) -> Array:
    rows = np.array([[1, -1, 0], np.array([1, 1, -2]) / np.sqrt(3)]) / 2
    return rows[: dimensions - 1, :dimensions].astype(dtype)


def deviator(normal: Array, shear: Iterable[Array]) -> Array:
    """A tensor's traceless part, as independent components whose squares add up to T:T / 2."""
    return np.array([*np.tensordot(_deviator_basis(len(normal), normal.dtype), normal, 1), *shear])


def from_deviator(components: Array) -> Array:
    """The same as a stress."""
    count = components.ndim - 2
    basis = 2 * _deviator_basis(count + 1, components.dtype).T
    return np.array([*np.tensordot(basis, components[:count], 1), *components[count:]])


class Gradient:
    """A solenoidal velocity's differences: `normal` at centres, and `across[c, d]` on edges."""

    def __init__(self, u: Array) -> None:
        self.axes = axes = range(-len(u), 0)
        normal = [shifted(u[c], 1, c) - u[c] for c in axes[:-1]]
        self.normal = np.array([*normal, -sum(normal[1:], normal[0])])
        self.across = {
            (c, d): u[c] - shifted(u[c], -1, d) for c, d in itertools.permutations(axes, 2)
        }
        self.shear = {
            (c, d): (self.across[c, d] + self.across[d, c]) / 2
            for c, d in itertools.combinations(axes, 2)
        }

    def strain_rate(self) -> Array:
        """sqrt(2 S:S) at centres."""
        shear = (halfway(part**2, 1, pair) for pair, part in self.shear.items())
        return 2 * np.sqrt(sum(shear, np.square(self.normal).sum(0) / 2))

    def viscous_stress(self, viscosity: Array) -> Array:
        """2 nu S, for a viscosity at centres."""
        shear = (2 * halfway(viscosity, -1, pair) * part for pair, part in self.shear.items())
        return np.array([*(2 * viscosity * self.normal), *shear])
