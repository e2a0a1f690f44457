"""From a fine mesh to a coarse one: the box filter, the projection, and what they leave out."""

import functools

import numpy as np

from hpc_sgs.errors import InputError
from hpc_sgs.geometry import (
    DIMENSIONS,
    difference_symbol,
    stress_offsets,
    stress_pairs,
    velocity_offsets,
)
from hpc_sgs.kernels import fourier, particles, vectors
from hpc_sgs.kernels.halo import GHOST
from hpc_sgs.physics import Array, State


def box_weights(fine: int, coarse: int, offset: float) -> Array:
    """(coarse, fine): each fine cell's share of the coarse cell around each coarse point.

    Both meshes' points stand `offset` of their own spacing from the corners. Any ratio will do.
    """
    ratio = fine / coarse
    apart = (np.arange(fine) + offset) - ratio * (np.arange(coarse)[:, None] + offset)
    apart = np.abs(apart - fine * np.rint(apart / fine))
    return np.clip((ratio + 1) / 2 - apart, 0, 1) / ratio


def box_means(fields: Array, lattices: list[list[Array]], rows: slice = slice(None)) -> Array:
    """Each field under its own two of those matrices. The fields may hold only some rows."""
    means = []
    for field, (along_x, along_y) in zip(fields, lattices, strict=True):
        narrow = np.zeros((len(along_x), field.shape[1]))
        vectors.add_banded_product(along_x[:, rows], field, narrow)
        means.append(narrow @ along_y.T)
    return np.stack(means)


@functools.cache
def _divergence_symbols(n: int) -> tuple[Array, Array]:
    """The divergence of each mode, and the gradient that would undo a unit of it."""
    difference = difference_symbol(2 * np.pi * np.arange(n) * (1 / n))
    divergence = np.stack(np.broadcast_arrays(difference[:, None], difference))
    k2 = (np.abs(divergence) ** 2).sum(0)
    k2[0, 0] = 1
    return divergence, divergence.conj() / k2


def project(u: Array) -> Array:
    """The discretely solenoidal part of a staggered field, with its mean."""
    divergence, undo = _divergence_symbols(u.shape[-1])
    modes = np.array(u, complex, order="C")
    fourier.components(modes, True, 1.0)
    modes -= undo * (divergence[0] * modes[0] + divergence[1] * modes[1])
    fourier.components(modes, False, 1 / modes[0].size)
    return modes.real.copy()


def momentum_flux(u: Array) -> Array:
    """uu as the solver forms it, each component on its own lattice."""

    def doubled(c: int, along: int) -> Array:
        return u[c] + np.roll(u[c], -1 if c == along else 1, along)

    return np.stack([doubled(c, d) * doubled(d, c) for c, d in stress_pairs(len(u))]) / 4


def velocity_at(u: Array, x: Array, length: float) -> Array:
    """The flow interpolated to positions (N_p, 2)."""
    n, count = u.shape[-1], len(x)
    padded = np.pad(np.asarray(u, float), ((0, 0), (GHOST, GHOST), (GHOST, GHOST)), mode="wrap")
    cells, fractions = np.zeros((2, count), np.uint32), np.zeros((2, 2, count))
    positions = np.ascontiguousarray(x.T, float)
    particles.locate(positions, length / n, n, (0, 0), (n, n), cells, fractions)
    seen = np.empty((2, count))
    particles.drag(np.ascontiguousarray(padded), cells, fractions, np.zeros_like(seen), 1.0, seen)
    return seen.T


class BoxFilter:
    """The mean over one coarse cell, centred on each coarse point."""

    def __init__(self, fine: int, coarse: int) -> None:
        if not 0 < coarse <= fine:
            raise InputError(
                f"a filter goes from a fine mesh to a coarse one, not {fine} to {coarse}"
            )
        weights = {offset: box_weights(fine, coarse, offset) for offset in (0.0, 0.5)}
        # For each component, the weights along each axis.
        self.velocity_lattices, self.stress_lattices = (
            [[weights[offset] for offset in row] for row in offsets(DIMENSIONS)]
            for offsets in (velocity_offsets, stress_offsets)
        )
        self._shape = (DIMENSIONS, *[fine] * DIMENSIONS)

    def __call__(self, u: Array) -> Array:
        """A fine velocity or force, filtered and projected."""
        if np.shape(u) != self._shape:
            raise InputError(f"the field has shape {np.shape(u)}, but {self._shape} is needed")
        return project(box_means(u, self.velocity_lattices))

    def subgrid(self, fine: State, coarse_u: Array, length: float) -> tuple[Array, Array]:
        """The true sub-grid stress (3, n, n), and the sub-grid velocity at the particles."""
        filtered = box_means(momentum_flux(fine.u), self.stress_lattices)
        unseen = velocity_at(fine.u, fine.x, length) - velocity_at(coarse_u, fine.x, length)
        return momentum_flux(coarse_u) - filtered, unseen
