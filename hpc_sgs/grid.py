"""The grid of a periodic box or a channel: its axes, and the sizes that follow from them."""

import functools
import math
import reprlib
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hpc_sgs.errors import InputError

# One number for all axes, or a sequence with one for each.
PerAxis = Any


# A channel's walls lie across y.
WALL_AXIS = 1
_FEWEST_BETWEEN_WALLS, _MOST_STRETCH = 4, 5.0


@dataclass(frozen=True)
class Axis:
    """Cells between two ends that are joined, or between two walls.

    Only between walls may they be unequal: a `stretch` above 0 draws them towards both.
    """

    cells: int
    length: float
    is_walled: bool = False
    stretch: float = 0.0

    def __post_init__(self) -> None:
        if self.is_walled and self.cells < _FEWEST_BETWEEN_WALLS:
            raise InputError(
                f"a channel needs at least {_FEWEST_BETWEEN_WALLS} cells between its walls, not "
                f"{self.cells}"
            )
        if not self.is_walled and (self.cells < 2 or self.cells % 2):
            raise InputError(f"the mesh size must be even and at least 2, not {self.cells}")
        if not 0 < self.length < math.inf:
            raise InputError(f"length must be positive and finite, not {self.length}")
        if not 0 <= self.stretch <= _MOST_STRETCH:
            raise InputError(f"stretch must lie from 0 to {_MOST_STRETCH:g}, not {self.stretch}")

    @property
    def spacing(self) -> float:
        """The mean width of a cell."""
        return self.length / self.cells

    @functools.cached_property
    def faces(self) -> NDArray[Any]:
        """One more than the cells."""
        share = np.linspace(0, 1, self.cells + 1)
        if self.stretch:
            share = (1 + np.tanh(self.stretch * (2 * share - 1)) / np.tanh(self.stretch)) / 2
        return share * self.length

    @functools.cached_property
    def widths(self) -> NDArray[Any]:
        return np.diff(self.faces) if self.stretch else np.full(self.cells, self.spacing)

    @functools.cached_property
    def gaps(self) -> NDArray[Any]:
        """Across each face, from centre to centre. A wall mirrors the cell beside it."""
        widths = np.pad(self.widths, 1, "edge")
        return (widths[1:] + widths[:-1]) / 2

    @functools.cached_property
    def openings(self) -> NDArray[Any]:
        """For each face, 0 if it is a wall and else 1."""
        return np.pad(np.ones(self.cells - 1), 1, constant_values=not self.is_walled)

    def points(self, offset: float = 0.0) -> NDArray[Any]:
        """A point in each cell, `offset` of its width past its lower face."""
        if self.stretch:
            return self.faces[:-1] + offset * self.widths
        return (np.arange(self.cells) + offset) * self.spacing


def check_dimensions(dimensions: Any, whose: str = "dimensions") -> None:
    if dimensions not in (2, 3):
        raise InputError(f"{whose} must be 2 or 3, not {dimensions!r}")


def per_axis(name: str, given: PerAxis, dimensions: int) -> tuple[Any, ...]:
    values = np.asarray(given, object)
    if values.shape not in ((), (dimensions,)) or np.array(values.tolist()).dtype.kind not in "iuf":
        raise InputError(
            f"{name} must be one number, or one for each of the {dimensions} axes, not "
            f"{reprlib.repr(given)}"
        )
    return tuple(np.broadcast_to(np.asarray(given), dimensions).tolist())


def short_form(values: tuple[Any, ...]) -> PerAxis:
    return values[0] if len(set(values)) == 1 else values


class Grid:
    """Get one from `box`, `channel` or `Grid.of`, so that equal grids are one object."""

    def __init__(self, axes: tuple[Axis, ...]) -> None:
        self.axes, self.dimensions = axes, len(axes)
        self.shape = tuple(axis.cells for axis in axes)
        self.lengths = tuple(axis.length for axis in axes)
        self.spacings = tuple(axis.spacing for axis in axes)
        # The same as a user gives them: one number if it serves all axes.
        self.n, self.length = short_form(self.shape), short_form(self.lengths)
        self.cells, self.volume = math.prod(self.shape), math.prod(self.lengths)
        self.has_walls = any(axis.is_walled for axis in axes)
        self.stretch = max(axis.stretch for axis in axes)
        # The axes as the solver stores them, outermost first. Its slabs lie across the first.
        self.order = (WALL_AXIS, 0, 2) if self.has_walls else tuple(range(self.dimensions))
        self.stored_shape = tuple(self.shape[d] for d in self.order)
        # All that a digest needs.
        self.definition = self.shape, self.lengths, *[self.stretch] * self.has_walls
        self.name = "x".join(map(str, self.shape))
        self.is_cube = len(set(axes)) == 1
        are_equal = math.isclose(min(self.spacings), max(self.spacings), rel_tol=1e-6)
        self.has_cubic_cells = are_equal and not self.stretch
        # The filter width, which is the side of a cube as large as a cell.
        self.spacing = self.spacings[0]
        if not self.has_cubic_cells:
            self.spacing = math.prod(self.spacings) ** (1 / self.dimensions)
        self.cell_volume = self.spacing**self.dimensions
        # Of each axis, how many of its cells are as long as a cell along the first.
        self.aspect = tuple(self.spacings[0] / each for each in self.spacings)
        # Modes are counted in waves per shortest side, so a flow keeps them when it is tiled.
        self.shortest_side = min(self.lengths)
        self.wavenumber_step = 2 * math.pi / self.shortest_side
        self.mode_steps = tuple(self.shortest_side / each for each in self.lengths)
        highest = min(n / 2 * step for n, step in zip(self.shape, self.mode_steps, strict=True))
        self.last_shell = math.floor(highest * (1 + 1e-6))

    def __reduce__(self) -> tuple[Any, ...]:
        return _grid, self.definition

    def __repr__(self) -> str:
        if self.has_walls:
            return f"channel({self.n}, {self.length}, {self.stretch})"
        return f"box({self.n}, {self.length}, {self.dimensions})"

    @staticmethod
    def of(fields: NDArray[Any], length: PerAxis | None = None) -> "Grid":
        """That of a stack of fields. With no length, its cells are cubes of side 1."""
        shape = fields.shape[1:]
        return box(shape, shape if length is None else length, len(shape))

    def with_cells(self, n: PerAxis, stretch: float | None = None) -> "Grid":
        if self.has_walls:
            return channel(n, self.lengths, self.stretch if stretch is None else stretch)
        return box(n, self.lengths, self.dimensions)

    def modes(self) -> tuple[NDArray[Any], ...]:
        """Along each axis in FFT order, shaped to broadcast."""
        each = zip(self.shape, self.mode_steps, strict=True)
        return np.ix_(*(np.rint(np.fft.fftfreq(n, 1 / n)) * step for n, step in each))


@functools.cache
def _grid(shape: tuple[int, ...], lengths: tuple[float, ...], *stretch: float) -> Grid:
    """With a stretch, even of 0, it has walls."""
    axes = [
        Axis(int(n), float(side), True, *stretch)
        if stretch and d == WALL_AXIS
        else Axis(int(n), float(side))
        for d, (n, side) in enumerate(zip(shape, lengths, strict=True))
    ]
    grid = Grid(tuple(axes))
    if grid.dimensions == 2 and not grid.is_cube:
        raise InputError("a 2D box must be a square, with as many cells along x as along y")
    return grid


@functools.lru_cache(typed=True)
def _box(n: PerAxis, length: PerAxis, dimensions: int, *stretch: float) -> Grid:
    shape = per_axis("n", n, dimensions)
    if any(cells % 1 for cells in shape):
        raise InputError(f"n must be whole numbers of cells, not {n}")
    return _grid(shape, per_axis("length", length, dimensions), *stretch)


def box(n: PerAxis, length: PerAxis, dimensions: int) -> Grid:
    """The grid of `n` cells in a periodic box with sides of `length`."""
    try:
        return _box(n, length, dimensions)
    except TypeError:  # a list or an array has no hash
        return _box.__wrapped__(n, length, dimensions)


def channel(n: PerAxis, length: PerAxis, stretch: float = 0.0) -> Grid:
    """The grid of `n` cells between walls at y = 0 and y = length[1]. It is periodic in x and z."""
    return _box.__wrapped__(n, length, 3, float(stretch))
