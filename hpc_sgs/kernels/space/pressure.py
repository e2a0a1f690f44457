"""The pressure's equation: transforms across axis 0, and for each mode a recurrence along it.

    (a[i] + a[i + 1] + w[i] k2) p[i] - a[i] p[i - 1] - a[i + 1] p[i + 1] = f[i]

is y[i] = f[i] + a[i] r[i - 1] y[i - 1] and then p[i] = r[i] (y[i] + a[i + 1] p[i + 1]). Here w is a
cell's width, and a is one divided by the gap across a face, or 0 on a wall. On a ring both are 1,
and r + 1 / r = 2 + k2. Lengths are in mean cells along axis 0, so a difference along another axis
is multiplied by that axis's `aspect`. Axes are numbered as in `stencils`.
"""

import numpy as np
import rocket_fft

from hpc_sgs.kernels import simd
from hpc_sgs.kernels.jit import inlined, kernel
from hpc_sgs.kernels.simd import load_at
from hpc_sgs.kernels.space.halo import GHOST
from hpc_sgs.kernels.space.stencils import PerAxis, Triple
from hpc_sgs.physics import Array

_ALONG_Y, _ALONG_Z = np.array([0]), np.array([1])


@kernel
def divergence_modes(
    u: Array, order: Triple, aspect: PerAxis, widths: Array, plane: Array, modes: Array
) -> None:
    """The transform of each plane's f. Of the ghost cells, it needs only the first axis's ends.

    `plane` is scratch, with a spare row and column before its cells and a vector's room after them.
    """
    ny, nz, width = modes.shape[1], u.shape[3] - 2 * GHOST, u.shape[3]
    for i in range(len(modes)):
        u0, u1, u2 = u[order[0], GHOST + i], u[order[1], GHOST + i], u[2, GHOST + i]
        u0_next, across = u[order[0], GHOST + i + 1], (aspect[1] * widths[i], aspect[2] * widths[i])
        for k in range(GHOST, GHOST + nz):
            u1[GHOST + ny, k] = u1[GHOST, k]
        for j in range(GHOST, GHOST + ny):
            u2[j, GHOST + nz] = u2[j, GHOST]
        for j in range(ny):
            for k in range(0, nz, simd.lanes(u)):
                at = (GHOST + j) * width + GHOST + k
                total = load_at(u0_next, at) - load_at(u0, at)
                total = (load_at(u1, at + width) - load_at(u1, at)) * across[0] + total
                total = (load_at(u2, at + 1) - load_at(u2, at)) * across[1] + total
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
def solve_lines(rows: Array, r: Array, a: Array) -> None:
    """Given y in the first row, p in the last and f between them, put p in all.

    `r` has a row for each but the last, or one for all. `a` is for the face after each.
    """
    for i in range(1, len(rows) - 1):
        here, before, ratio, link = rows[i], rows[i - 1], r[min(i, len(r)) - 1], a[i - 1]
        for k in range(0, len(ratio), simd.lanes(r)):
            simd.store_at(here, k, load_at(ratio, k) * link * load_at(before, k) + load_at(here, k))
    for i in range(len(rows) - 2, -1, -1):
        here, after, ratio, link = rows[i], rows[i + 1], r[min(i, len(r) - 1)], a[i]
        for k in range(0, len(ratio), simd.lanes(r)):
            total = load_at(after, k) * link + load_at(here, k)
            simd.store_at(here, k, load_at(ratio, k) * total)


@kernel
def add_gradient(
    modes: Array,
    a: Array,
    of_means: Array,
    order: Triple,
    aspect: PerAxis,
    planes: Array,
    u: Array,
) -> None:
    """Add the differences of the pressure, whose `modes` start one plane early and are spoilt.

    `of_means` is that of the planes' means. `planes` is two of `divergence_modes`'s scratch.
    """
    ny, nz, width, span = modes.shape[1], u.shape[3] - 2 * GHOST, u.shape[3], planes.shape[2]
    for i in range(-1, len(of_means)):
        p, before = planes[i & 1], planes[(i + 1) & 1]
        rocket_fft.c2c(modes[i + 1], modes[i + 1], _ALONG_Y, False, 1.0, 1)
        rocket_fft.c2r(modes[i + 1], p[1 : ny + 1, 1 : nz + 1], _ALONG_Z, False, 1.0 / (ny * nz), 1)
        if i < 0:
            continue
        for k in range(1, nz + 1):
            p[0, k] = p[ny, k]
        for j in range(1, ny + 1):
            p[j, 0] = p[j, nz]
        u0, u1, u2 = u[order[0], GHOST + i], u[order[1], GHOST + i], u[2, GHOST + i]
        link, mean = a[i], of_means[i]
        for j in range(ny):
            for k in range(0, nz, simd.lanes(u)):
                at, own = (GHOST + j) * width + GHOST + k, (j + 1) * span + k + 1
                here = load_at(p, own)
                first = load_at(u0, at) + ((here - load_at(before, own)) * link + mean)
                second = (here - load_at(p, own - span)) * aspect[1] + load_at(u1, at)
                third = (here - load_at(p, own - 1)) * aspect[2] + load_at(u2, at)
                simd.store_first(u0, at, first, nz - k)
                simd.store_first(u1, at, second, nz - k)
                simd.store_first(u2, at, third, nz - k)
