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


@inlined
def _divergence(u: Array, order: Triple, aspect: PerAxis, width: float, i: int, out: Array) -> None:
    """f in plane i. It may write up to a vector past the end of each row, and of `out`."""
    ny, nz, span = u.shape[2] - 2 * GHOST, u.shape[3] - 2 * GHOST, u.shape[3]
    u0, u1, u2 = u[order[0], GHOST + i], u[order[1], GHOST + i], u[2, GHOST + i]
    u0_next, across = u[order[0], GHOST + i + 1], (aspect[1] * width, aspect[2] * width)
    for k in range(GHOST, GHOST + nz):
        u1[GHOST + ny, k] = u1[GHOST, k]
    for j in range(GHOST, GHOST + ny):
        u2[j, GHOST + nz] = u2[j, GHOST]
    for j in range(ny):
        for k in range(0, nz, simd.lanes(u)):
            at = (GHOST + j) * span + GHOST + k
            total = load_at(u0_next, at) - load_at(u0, at)
            total = (load_at(u1, at + span) - load_at(u1, at)) * across[0] + total
            total = (load_at(u2, at + 1) - load_at(u2, at)) * across[1] + total
            simd.store(out, j, k, total)


@kernel
def divergence(u: Array, order: Triple, aspect: PerAxis, widths: Array, out: Array) -> None:
    """Each plane's f. Of the ghost cells, it needs only the first axis's ends."""
    for i in range(len(out)):
        _divergence(u, order, aspect, widths[i], i, out[i])


@kernel
def divergence_modes(
    u: Array, order: Triple, aspect: PerAxis, widths: Array, plane: Array, modes: Array
) -> None:
    """The same, with each plane transformed while it is in the cache. `plane` is scratch."""
    ny, nz = modes.shape[1], u.shape[3] - 2 * GHOST
    for i in range(len(modes)):
        _divergence(u, order, aspect, widths[i], i, plane)
        rocket_fft.r2c(plane[:ny, :nz], modes[i], _ALONG_Z, True, 1.0, 1)
        rocket_fft.c2c(modes[i], modes[i], _ALONG_Y, True, 1.0, 1)


@kernel
def even_out(sums: Array, first: int, per_cell: float, out: Array) -> None:
    """On a ring, what gives each plane from `first` on the same mean flow through it.

    `sums` has the sum of f over every plane of the ring.
    """
    mean = total = 0.0
    for each in sums:
        total += mean
        mean += each * per_cell
    mean = 0.0
    for i in range(first + len(out)):
        if i >= first:
            out[i - first] = total / len(sums) - mean
        mean += sums[i] * per_cell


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


@inlined
def _add_gradient(
    p: Array,
    before: Array,
    link: float,
    mean: float,
    order: Triple,
    aspect: PerAxis,
    i: int,
    u: Array,
) -> None:
    """Each plane of the pressure has its last row and column once more before its cells."""
    ny, nz, width, span = u.shape[2] - 2 * GHOST, u.shape[3] - 2 * GHOST, u.shape[3], p.shape[1]
    u0, u1, u2 = u[order[0], GHOST + i], u[order[1], GHOST + i], u[2, GHOST + i]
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


@kernel
def add_gradient(
    p: Array, a: Array, of_means: Array, order: Triple, aspect: PerAxis, u: Array
) -> None:
    """Add the differences of a pressure that starts one plane early, and those of its means."""
    for i in range(len(of_means)):
        _add_gradient(p[i + 1], p[i], a[i], of_means[i], order, aspect, i, u)


@kernel
def add_gradient_of_modes(
    modes: Array, a: Array, of_means: Array, order: Triple, aspect: PerAxis, planes: Array, u: Array
) -> None:
    """The same from the pressure's `modes`, which are spoilt. `planes` is scratch for two."""
    ny, nz = modes.shape[1], u.shape[3] - 2 * GHOST
    for i in range(-1, len(of_means)):
        p, before = planes[i & 1], planes[(i + 1) & 1]
        rocket_fft.c2c(modes[i + 1], modes[i + 1], _ALONG_Y, False, 1.0, 1)
        rocket_fft.c2r(modes[i + 1], p[1 : ny + 1, 1 : nz + 1], _ALONG_Z, False, 1.0 / (ny * nz), 1)
        if i >= 0:
            for k in range(1, nz + 1):
                p[0, k] = p[ny, k]
            for j in range(1, ny + 1):
                p[j, 0] = p[j, nz]
            _add_gradient(p, before, a[i], of_means[i], order, aspect, i, u)
