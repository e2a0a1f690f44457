"""The pressure's equation: transforms across x, and for each of their modes a recurrence along x.

    (2 + k2) p[i] - p[i - 1] - p[i + 1] = f[i]

is y[i] = f[i] + r y[i - 1] and then p[i] = r (y[i] + p[i + 1]), where r + 1 / r = 2 + k2.
Lengths are in cells along x, so a difference along an axis is multiplied by that axis's `aspect`.
"""

import numpy as np
import rocket_fft

from hpc_sgs.kernels import simd
from hpc_sgs.kernels.jit import inlined, kernel
from hpc_sgs.kernels.simd import load_at
from hpc_sgs.kernels.space.halo import GHOST
from hpc_sgs.kernels.space.stencils import PerAxis
from hpc_sgs.physics import Array

_ALONG_Y, _ALONG_Z = np.array([0]), np.array([1])


@kernel
def divergence_modes(u: Array, aspect: PerAxis, plane: Array, modes: Array) -> None:
    """The transform of each plane's divergence. Of the ghost cells, it needs only u[0]'s ends.

    `plane` is scratch, with a spare row and column before its cells and a vector's room after them.
    """
    ny, nz, width = modes.shape[1], u.shape[3] - 2 * GHOST, u.shape[3]
    for i in range(len(modes)):
        u0, u0_next, u1, u2 = u[0, GHOST + i], u[0, GHOST + i + 1], u[1, GHOST + i], u[2, GHOST + i]
        for k in range(GHOST, GHOST + nz):
            u1[GHOST + ny, k] = u1[GHOST, k]
        for j in range(GHOST, GHOST + ny):
            u2[j, GHOST + nz] = u2[j, GHOST]
        for j in range(ny):
            for k in range(0, nz, simd.lanes(u)):
                at = (GHOST + j) * width + GHOST + k
                total = load_at(u0_next, at) - load_at(u0, at)
                total = (load_at(u1, at + width) - load_at(u1, at)) * aspect[1] + total
                total = (load_at(u2, at + 1) - load_at(u2, at)) * aspect[2] + total
                simd.store(plane, j, k, total)
        rocket_fft.r2c(plane[:ny, :nz], modes[i], _ALONG_Z, True, 1.0, 1)
        rocket_fft.c2c(modes[i], modes[i], _ALONG_Y, True, 1.0, 1)


@inlined
def _step(values: Array, r: Array, carried: Array, out: Array) -> None:
    """out = values + r * carried. Rows are whole vectors long."""
    for k in range(0, len(r), simd.lanes(r)):
        simd.store_at(out, k, load_at(r, k) * load_at(carried, k) + load_at(values, k))


@kernel
def end_sums(f: Array, r: Array, ends: Array) -> None:
    """Into zeros, the sums of f[i] times r to the distance from the last row and the first."""
    for i in range(len(f)):
        _step(f[i], r, ends[0], ends[0])
    for i in range(len(f) - 1, -1, -1):
        _step(f[i], r, ends[1], ends[1])


@kernel
def solve_lines(rows: Array, r: Array) -> None:
    """Given y in the first row, p in the last and f between them, put p in all."""
    for i in range(1, len(rows) - 1):
        _step(rows[i], r, rows[i - 1], rows[i])
    for i in range(len(rows) - 2, -1, -1):
        here, after = rows[i], rows[i + 1]
        for k in range(0, len(r), simd.lanes(r)):
            simd.store_at(here, k, load_at(r, k) * (load_at(here, k) + load_at(after, k)))


@kernel
def add_gradient(modes: Array, along_x: Array, aspect: PerAxis, planes: Array, u: Array) -> None:
    """Add the differences of the pressure, whose `modes` start one plane early and are spoilt.

    `along_x` is that of each plane's mean. `planes` is two of `divergence_modes`'s scratch.
    """
    ny, nz, width, span = modes.shape[1], u.shape[3] - 2 * GHOST, u.shape[3], planes.shape[2]
    for i in range(-1, len(along_x)):
        p, before = planes[i & 1], planes[(i + 1) & 1]
        rocket_fft.c2c(modes[i + 1], modes[i + 1], _ALONG_Y, False, 1.0, 1)
        rocket_fft.c2r(modes[i + 1], p[1 : ny + 1, 1 : nz + 1], _ALONG_Z, False, 1.0 / (ny * nz), 1)
        if i < 0:
            continue
        for k in range(1, nz + 1):
            p[0, k] = p[ny, k]
        for j in range(1, ny + 1):
            p[j, 0] = p[j, nz]
        u0, u1, u2 = u[0, GHOST + i], u[1, GHOST + i], u[2, GHOST + i]
        for j in range(ny):
            for k in range(0, nz, simd.lanes(u)):
                at, own = (GHOST + j) * width + GHOST + k, (j + 1) * span + k + 1
                here = load_at(p, own)
                first = load_at(u0, at) + (here - load_at(before, own) + along_x[i])
                second = (here - load_at(p, own - span)) * aspect[1] + load_at(u1, at)
                third = (here - load_at(p, own - 1)) * aspect[2] + load_at(u2, at)
                simd.store_first(u0, at, first, nz - k)
                simd.store_first(u1, at, second, nz - k)
                simd.store_first(u2, at, third, nz - k)
