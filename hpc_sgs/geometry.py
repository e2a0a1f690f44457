"""The staggered mesh in any dimension: where things live, their symbols, and its symmetries.

A field is ``u[c, i, j]`` or ``u[c, i, j, k]``, with ``i`` along x. Offsets are from a cell's lowest
corner, in cells. The vorticity lives on the edges, which in 2D are the corners.
"""

import itertools
import math
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from hpc_sgs.grid import PerAxis, per_axis
from hpc_sgs.physics import Array


def mesh_name(n: PerAxis, dimensions: int) -> str:
    return "x".join(map(str, per_axis("n", n, dimensions)))


def velocity_offsets(dimensions: int) -> Array:
    """(component, axis): each component lives on the faces across its own axis."""
    return (1 - np.eye(dimensions)) / 2


def stress_pairs(dimensions: int) -> list[tuple[int, int]]:
    """The order of a stress's components: 11, 22, 12, or 11, 22, 33, 12, 13, 23."""
    axes = range(dimensions)
    return [*zip(axes, axes, strict=True), *itertools.combinations(axes, 2)]


def stress_offsets(dimensions: int) -> Array:
    """(pair, axis): normal stresses live at centres, and shear stresses on edges."""
    unit = np.eye(dimensions)
    return np.array([(1 - abs(unit[c] - unit[d])) / 2 for c, d in stress_pairs(dimensions)])


def wavenumbers(n: int, dimensions: int) -> tuple[Array, ...]:
    """The box modes along each axis in FFT order, shaped to broadcast."""
    return np.meshgrid(*[np.fft.fftfreq(n, 1 / n)] * dimensions, indexing="ij", sparse=True)


def shell_of(modes: Iterable[Any]) -> Array:
    """A mode's shell is its rounded length."""
    return np.rint(np.sqrt(sum(k**2 for k in modes))).astype(int)


def real_waves(n: int, highest: float) -> tuple[Array, Array]:
    """The modes up to `highest`, and their cosines and sines with a mean square of one."""
    top = min(int(highest * (1 + 1e-9)), n // 2)
    modes = np.arange(-min(top, n // 2 - 1), top + 1)
    angles = 2 * np.pi / n * modes[:, None] * np.arange(n)
    waves = np.where(modes[:, None] < 0, np.sin(angles), np.cos(angles))
    return modes, waves / np.sqrt(np.square(waves).mean(1, keepdims=True))


def difference_symbol(angles: Array) -> Array:
    """What a forward difference does to waves whose phase advances by `angles` in a cell."""
    return np.exp(1j * angles) - 1


def laplacian_symbol(
    modes: Iterable[Any], n: int, *, spacing: float = 1.0, per_length: float = 1.0
) -> Any:
    """The eigenvalue of minus the Laplacian, from the box modes along each axis.

    Give the spacing or its inverse. They round differently, and a seed must keep its bits.
    """
    return sum((2 * np.sin(np.pi * k / n) * per_length / spacing) ** 2 for k in modes)


def kinetic_energy(values: Array, dimensions: int) -> Any:
    """Half the mean squared speed, of a field or of particles."""
    return np.square(values).mean(dtype=float) * (dimensions / 2)


def shell_volumes(middles: Array, width: float | Array, dimensions: int) -> Array:
    """Of annuli, or of spherical shells."""
    ball = math.pi ** (dimensions / 2) / math.gamma(dimensions / 2 + 1)
    return ball * ((middles + width / 2) ** dimensions - (middles - width / 2) ** dimensions)


def curl_planes(dimensions: int) -> list[tuple[int, int]]:
    """The axes across each component of a curl: those along x, y and z, or along z alone."""
    return [pair for pair in ((1, 2), (2, 0), (0, 1)) if max(pair) < dimensions]


def shifted(field: Array, by: int, axis: int) -> Array:
    """The value `by` cells further along an axis that is counted from the end.

    It takes a third of the time of np.roll.
    """
    later: Any = (slice(None),) * (-1 - axis)
    return np.concatenate([field[..., by:, *later], field[..., :by, *later]], axis)


def _per_length(shape: tuple[int, ...], length: PerAxis) -> list[float]:
    """One divided by each spacing. A padded block is no grid, so it does not ask one."""
    lengths = length if np.ndim(length) else [length] * len(shape)
    return [cells / side for cells, side in zip(shape, lengths, strict=True)]


def _turning(u: Array, length: PerAxis, c: int, d: int) -> Array:
    before_c, before_d = shifted(u[d], -1, c + 1 - u.ndim), shifted(u[c], -1, d + 1 - u.ndim)
    per = _per_length(u.shape[1:], length)
    if per[c] == per[d]:
        return (u[d] - before_c - u[c] + before_d) * per[c]
    return (u[d] - before_c) * per[c] - (u[c] - before_d) * per[d]


def vorticity(u: Array, length: PerAxis) -> Array:
    """Along z, of a periodic field."""
    return _turning(u, length, 0, 1)


def curl(u: Array, length: PerAxis) -> Array:
    return np.stack([_turning(u, length, c, d) for c, d in curl_planes(len(u))])


def curl_adjoint(bar: Array, length: PerAxis) -> Array:
    u_bar, per = (
        np.zeros((bar.ndim - 1, *bar.shape[1:]), bar.dtype),
        _per_length(bar.shape[1:], length),
    )
    for part, (c, d) in zip(bar, curl_planes(len(u_bar)), strict=True):
        u_bar[c] += (shifted(part, 1, d - part.ndim) - part) * per[d]
        u_bar[d] += (part - shifted(part, 1, c - part.ndim)) * per[c]
    return u_bar


def stream_velocity(stream: Array, length: float) -> Array:
    """The plane field of a periodic stream function."""
    return curl_adjoint(stream[None], length)


class Orientation(NamedTuple):
    """A view that maps the mesh onto itself: its axis k is `signs[k]` times the axis `axes[k]`."""

    axes: tuple[int, ...]
    signs: tuple[int, ...]


def orientations(dimensions: int) -> list[Orientation]:
    """All 8 in 2D or 48 in 3D, with the plain view first."""
    signs = list(itertools.product((1, -1), repeat=dimensions))
    return [Orientation(a, s) for a in itertools.permutations(range(dimensions)) for s in signs]
