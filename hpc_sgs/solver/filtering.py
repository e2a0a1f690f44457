"""From a fine mesh to a coarse one: the box filter, the projection, and what they leave out."""

import functools

import numpy as np

from hpc_sgs.errors import InputError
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


def box_mean(along_x: Array, field: Array, along_y: Array) -> Array:
    """A field under two of those matrices, or under the columns of the first for its rows."""
    rows = np.zeros((len(along_x), field.shape[1]))
    vectors.add_banded_product(along_x, field, rows)
    return rows @ along_y.T


@functools.cache
def _divergence_symbols(n: int) -> tuple[Array, Array]:
    """The divergence of each mode, and the gradient that would undo a unit of it."""
    difference = np.exp(2j * np.pi * np.arange(n) / n) - 1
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
    """uu as the solver forms it: components 11, 22 and 12, each on its own lattice."""
    along_x, along_y = u[0] + np.roll(u[0], -1, 0), u[1] + np.roll(u[1], -1, 1)
    across = (u[0] + np.roll(u[0], 1, 1)) * (u[1] + np.roll(u[1], 1, 0))
    return np.stack([along_x**2, along_y**2, across]) / 4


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
        self.corners = box_weights(fine, coarse, 0.0)
        self.centres = box_weights(fine, coarse, 0.5)

    def __call__(self, u: Array) -> Array:
        """A fine velocity or force, filtered and projected."""
        corners, centres = self.corners, self.centres
        if np.shape(u) != (shape := (2, corners.shape[1], corners.shape[1])):
            raise InputError(f"the field has shape {np.shape(u)}, but {shape} is needed")
        return project(
            np.stack([box_mean(corners, u[0], centres), box_mean(centres, u[1], corners)])
        )

    def subgrid(self, fine: State, coarse_u: Array, length: float) -> tuple[Array, Array]:
        """The true sub-grid stress (3, n, n), and the sub-grid velocity at the particles."""
        lattices = (self.centres, self.centres, self.corners)
        filtered = [
            box_mean(w, part, w) for w, part in zip(lattices, momentum_flux(fine.u), strict=True)
        ]
        unseen = velocity_at(fine.u, fine.x, length) - velocity_at(coarse_u, fine.x, length)
        return momentum_flux(coarse_u) - np.stack(filtered), unseen
