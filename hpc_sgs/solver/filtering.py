"""From a fine mesh to a coarse one: the box filter, the projection, and what they leave out."""

import functools
import math

import numpy as np

from hpc_sgs.errors import InputError
from hpc_sgs.geometry import (
    difference_symbol,
    stress_offsets,
    stress_pairs,
    velocity_offsets,
)
from hpc_sgs.grid import Grid, PerAxis, per_axis
from hpc_sgs.kernels import particles, shells, vectors
from hpc_sgs.kernels.coupling import COUPLINGS
from hpc_sgs.kernels.padding import GHOSTS, wrapped
from hpc_sgs.physics import Array, State


def box_weights(fine: int, coarse: int, offset: float) -> Array:
    """(coarse, fine): each fine cell's share of the coarse cell around each coarse point.

    Both meshes' points stand `offset` of their own spacing from the corners. Any ratio will do.
    """
    ratio = fine / coarse
    apart = (np.arange(fine) + offset) - ratio * (np.arange(coarse)[:, None] + offset)
    apart = np.abs(apart - fine * np.rint(apart / fine))
    return np.clip((ratio + 1) / 2 - apart, 0, 1) / ratio


def wall_weights(fine_faces: Array, coarse_faces: Array, offset: float) -> Array:
    """As `box_weights`, between walls and for any faces. `offset` is 0.5 for cells, 0 for faces.

    A spline through the integral from the wall keeps the flow rate, and the wall's shear too.
    """
    from scipy.interpolate import CubicSpline  # which is slow to load

    def edges(faces: Array) -> Array:
        return faces if offset else np.r_[faces[0], (faces[1:] + faces[:-1]) / 2, faces[-1]]

    fine, coarse = edges(np.asarray(fine_faces)), edges(np.asarray(coarse_faces))
    integrals = np.tri(len(fine), len(fine) - 1, -1) * np.diff(fine)
    weights = np.diff(CubicSpline(fine, integrals)(coarse), axis=0) / np.diff(coarse)[:, None]
    # The first face stands for both walls, through which nothing flows.
    return weights if offset else np.pad(weights[1:-1, 1:-1], (1, 0))


def box_means(fields: Array, lattices: list[list[Array]], rows: slice = slice(None)) -> Array:
    """Each field under its own matrix along each axis. The fields may hold only some rows."""
    means = []
    for field, lattice in zip(fields, lattices, strict=True):
        along_x, *between, along_last = lattice
        sheets = field.reshape(len(field), -1, field.shape[-1]).swapaxes(0, 1)
        narrow = np.zeros((len(sheets), len(along_x), field.shape[-1]))
        vectors.add_products(along_x[:, rows], sheets, narrow)
        narrow = (narrow @ along_last.T).swapaxes(0, 1)
        for weights in between:
            narrow = weights @ narrow
        means.append(narrow.reshape([*map(len, lattice)]))
    return np.stack(means)


@functools.cache
def _divergence_symbols(grid: Grid) -> tuple[Array, Array]:
    """The divergence of each mode, and the gradient that would undo a unit of it."""
    each = zip(grid.shape, grid.aspect, strict=True)
    differences = [a * difference_symbol(2 * np.pi * np.arange(n) * (1 / n)) for n, a in each]
    divergence = np.stack(np.meshgrid(*differences, indexing="ij"))
    k2 = (np.abs(divergence) ** 2).sum(0)
    k2.flat[0] = 1
    return divergence, divergence.conj() / k2


def project(u: Array, length: PerAxis | None = None) -> Array:
    """The discretely solenoidal part of a staggered field, with its mean.

    The box's `length` is needed only if the cells are not cubes.
    """
    divergence, undo = _divergence_symbols(Grid.of(u, length))
    modes, axes = np.array(u, complex, order="C"), np.arange(1, u.ndim)
    shells.transform(modes, axes, True, 1.0)
    modes -= undo * (divergence * modes).sum(0)
    shells.transform(modes, axes, False, 1 / modes[0].size)
    return modes.real.copy()


def box_filtered(u: Array) -> Array:
    """The box filter of the Fourier series through a field, on the field's own mesh."""
    axes = range(1, u.ndim)
    gain = math.prod(np.ix_(*(np.sinc(np.fft.fftfreq(n)) for n in u.shape[1:])))
    return np.fft.ifftn(gain * np.fft.fftn(u, axes=axes), axes=axes).real


def momentum_flux(u: Array) -> Array:
    """uu as the solver forms it, each component on its own lattice."""

    def doubled(c: int, along: int) -> Array:
        return u[c] + np.roll(u[c], -1 if c == along else 1, along)

    return np.stack([doubled(c, d) * doubled(d, c) for c, d in stress_pairs(len(u))]) / 4


def velocity_at(u: Array, x: Array, length: PerAxis) -> Array:
    """The flow interpolated to positions (N_p, dimensions)."""
    grid, d, count = Grid.of(u, length), len(u), len(x)
    cells, fractions = np.zeros((d, count), np.uint32), np.zeros((d, d, count))
    positions, seen = np.ascontiguousarray(x.T, float), np.empty((d, count))
    block = grid.shape, (0,) * d, grid.shape, GHOSTS[d]
    particles.locate(positions, grid.spacings, *block, cells, fractions)
    padded = wrapped(np.asarray(u, float))
    COUPLINGS[d].slip(padded, cells, fractions, np.zeros_like(seen), seen)
    return seen.T


class BoxFilter:
    """The mean over one coarse cell, centred on each coarse point.

    The box's `length` is needed only if the coarse cells are not cubes.
    """

    def __init__(
        self, fine: PerAxis, coarse: PerAxis, dimensions: int = 2, *, length: PerAxis | None = None
    ) -> None:
        sizes = [*zip(*(per_axis("n", n, dimensions) for n in (fine, coarse)), strict=True)]
        if not all(0 < few <= many for many, few in sizes):
            raise InputError(
                f"a filter goes from a fine mesh to a coarse one, not {fine} to {coarse}"
            )
        weights = functools.cache(box_weights)
        # For each component, the weights along each axis.
        self.velocity_lattices, self.stress_lattices = (
            [[weights(*sizes[k], at) for k, at in enumerate(row)] for row in offsets(dimensions)]
            for offsets in (velocity_offsets, stress_offsets)
        )
        self._shape, self.length = (dimensions, *(many for many, _ in sizes)), length

    def __call__(self, u: Array) -> Array:
        """A fine velocity or force, filtered and projected."""
        if np.shape(u) != self._shape:
            raise InputError(f"the field has shape {np.shape(u)}, but {self._shape} is needed")
        return project(box_means(u, self.velocity_lattices), self.length)

    def subgrid(self, fine: State, coarse_u: Array, length: PerAxis) -> tuple[Array, Array]:
        """The true sub-grid stress, and the sub-grid velocity at the particles."""
        filtered = box_means(momentum_flux(fine.u), self.stress_lattices)
        unseen = velocity_at(fine.u, fine.x, length) - velocity_at(coarse_u, fine.x, length)
        return momentum_flux(coarse_u) - filtered, unseen
