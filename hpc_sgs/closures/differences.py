"""Differences and means of whole fields on the staggered mesh, for the classical closures.

Axes are counted from the end, so a stack of fields goes through as one. Between walls, a field on
the faces has both walls, and so one more entry than a field in the cells.
"""

import functools
import itertools
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from hpc_sgs.geometry import shifted
from hpc_sgs.grid import WALL_AXIS, Grid
from hpc_sgs.physics import Array


class Metrics:
    """A grid's lengths, divided by its `spacing`. With no grid, the cells are periodic cubes."""

    def __init__(self, grid: Grid | None, dimensions: int, dtype: np.dtype) -> None:
        self.axes = range(-dimensions, 0)
        self.wall = WALL_AXIS - dimensions if grid and grid.has_walls else None
        self.periodic = tuple(axis for axis in self.axes if axis != self.wall)
        # Both are empty if the cells are cubes.
        self.widths: dict[int, Any] = {}
        self._gaps: dict[int, Any] = {}
        # The filter width, which is the cube root of a cell's volume.
        self.size: Any = 1
        if grid is None or grid.has_cubic_cells:
            return
        for d in self.axes:
            axis = grid.axes[d]
            self.widths[d] = self._gaps[d] = axis.spacing / grid.spacing
            if d == self.wall:
                self.widths[d], self._gaps[d] = (
                    (each[:, None] / grid.spacing).astype(dtype)
                    for each in (axis.widths, axis.gaps)
                )
                self.size = np.cbrt(axis.widths[:, None] / axis.spacing).astype(dtype)

    def with_walls(self, u: Array) -> list[Array]:
        """The components of a velocity, with the upper wall's face added."""
        return [
            np.concatenate([u[c], u[c, :, :1]], c) if c == self.wall else u[c] for c in self.axes
        ]

    def _neighbours(self, field: Array, by: int, axis: int) -> tuple[Array, Array]:
        """The lower and the upper. A field in the cells is zero on a wall."""
        if axis != self.wall:
            return (field, shifted(field, 1, axis)) if by > 0 else (shifted(field, -1, axis), field)
        if by < 0:
            field = np.concatenate([-field[..., :1, :], field, -field[..., -1:, :]], axis)
        return field[..., :-1, :], field[..., 1:, :]

    def halfway(self, field: Array, by: int, axes: Iterable[int]) -> Array:
        """The mean along each axis: `by` is 1 from faces to centres, and -1 the other way."""
        count = 1
        for axis in axes:
            field, count = np.add(*self._neighbours(field, by, axis)), 2 * count
        return field / count

    def derivative(self, field: Array, by: int, axis: int) -> Array:
        lower, upper = self._neighbours(field, by, axis)
        if not self.widths:
            return upper - lower
        return (upper - lower) / (self.widths if by > 0 else self._gaps)[axis]

    def test_filter(self, fields: Array) -> Array:
        """The trapezoidal mean over two cells along each periodic axis."""
        return self.halfway(self.halfway(fields, 1, self.periodic), -1, self.periodic)


_metrics = functools.cache(Metrics)


def metrics_of(u: Array, grid: Grid | None) -> Metrics:
    return _metrics(grid, len(u), u.dtype)


def second_differences(field: Array, axes: Sequence[int]) -> Array:
    """Their sum along periodic axes. In cubes of side 1, that along all axes is the Laplacian."""
    around = (shifted(field, by, axis) for by in (1, -1) for axis in axes)
    return sum(around, -2 * len(axes) * field)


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
    """A solenoidal velocity's derivatives: `normal` at centres, and `across[c, d]` on edges."""

    def __init__(self, u: Array, grid: Grid | None = None) -> None:
        self.metrics = metrics = metrics_of(u, grid)
        self.axes = axes = metrics.axes
        self.halfway = metrics.halfway
        self.velocity = parts = metrics.with_walls(u)
        normal = [metrics.derivative(parts[c], 1, c) for c in axes[:-1]]
        self.normal = np.array([*normal, -sum(normal[1:], normal[0])])
        self.across = {
            (c, d): metrics.derivative(parts[c], -1, d) for c, d in itertools.permutations(axes, 2)
        }
        self.shear = {
            (c, d): (self.across[c, d] + self.across[d, c]) / 2
            for c, d in itertools.combinations(axes, 2)
        }

    def row(self, c: int) -> Array:
        """The gradient of one component, at centres."""
        return np.array(
            [
                self.normal[c] if c == d else self.halfway(self.across[c, d], 1, (c, d))
                for d in self.axes
            ]
        )

    def strain_rate(self) -> Array:
        """sqrt(2 S:S) at centres."""
        shear = (self.halfway(part**2, 1, pair) for pair, part in self.shear.items())
        return 2 * np.sqrt(sum(shear, np.square(self.normal).sum(0) / 2))

    def times_size_squared(self, rate: Array) -> Array:
        return rate * self.metrics.size**2 if self.metrics.wall else rate

    def viscous_stress(self, viscosity: Array) -> Array:
        """2 nu S, for a viscosity at centres. It is zero on a wall."""
        shear = [2 * self.halfway(viscosity, -1, pair) * part for pair, part in self.shear.items()]
        if self.metrics.wall:
            shear = [part[:, : viscosity.shape[WALL_AXIS]] for part in shear]
        return np.array([*(2 * viscosity * self.normal), *shear])
