"""The pressure's equation: transforms across axis 0, and for each mode a recurrence along it.

    (a[i] + a[i + 1] + w[i] k2) p[i] - a[i] p[i - 1] - a[i + 1] p[i + 1] = f[i]

is y[i] = f[i] + a[i] r[i - 1] y[i - 1] and then p[i] = r[i] (y[i] + a[i + 1] p[i + 1]). Here w is a
cell's width, and a is one divided by the gap across a face, or 0 on a wall. On a ring both are 1,
and r + 1 / r = 2 + k2. Lengths are in mean cells along axis 0, so a difference along another axis
is multiplied by that axis's `aspect`. Axes are numbered as in `stencils`.
"""

from hpc_sgs.kernels import simd
from hpc_sgs.kernels.jit import inlined, kernel
from hpc_sgs.kernels.simd import load_at
from hpc_sgs.kernels.space.halo import GHOST
from hpc_sgs.kernels.space.hartley import Plan, transform
from hpc_sgs.kernels.space.stencils import PerAxis, Triple
from hpc_sgs.physics import Array

Plans = tuple[Plan, Plan]
# A plane, and the two that `hartley.transform` passes it through.
Scratch = tuple[Array, Array, Array]


@inlined
def _divergence(u: Array, order: Triple, aspect: PerAxis, width: float, i: int, out: Array) -> None:
    """f in plane i."""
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
            simd.store_first(out, j * out.shape[1] + k, total, nz - k)


@kernel
def divergence_modes(
    u: Array,
    order: Triple,
    aspect: PerAxis,
    widths: Array,
    plans: Plans,
    scratch: Scratch,
    modes: Array,
) -> None:
    """The transform of each plane's f. Of the ghost cells, it needs only the first axis's ends."""
    for i in range(len(modes)):
        _divergence(u, order, aspect, widths[i], i, scratch[0])
        transform(scratch[0], plans, 1.0, scratch[1], scratch[2], modes[i], i - i)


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
    """Each plane of the pressure has its last row once more before its first."""
    ny, nz, width, span = u.shape[2] - 2 * GHOST, u.shape[3] - 2 * GHOST, u.shape[3], p.shape[1]
    u0, u1, u2 = u[order[0], GHOST + i], u[order[1], GHOST + i], u[2, GHOST + i]
    for j in range(ny):
        # The number before a row is the wrong neighbour of its first cell.
        wrapped = u2[GHOST + j, GHOST] + (p[j + 1, 0] - p[j + 1, nz - 1]) * aspect[2]
        for k in range(0, nz, simd.lanes(u)):
            at, own = (GHOST + j) * width + GHOST + k, (j + 1) * span + k
            here = load_at(p, own)
            first = load_at(u0, at) + ((here - load_at(before, own)) * link + mean)
            second = (here - load_at(p, own - span)) * aspect[1] + load_at(u1, at)
            third = (here - load_at(p, own - 1)) * aspect[2] + load_at(u2, at)
            simd.store_first(u0, at, first, nz - k)
            simd.store_first(u1, at, second, nz - k)
            simd.store_first(u2, at, third, nz - k)
        u2[GHOST + j, GHOST] = wrapped


@kernel
def add_gradient(
    modes: Array,
    a: Array,
    of_means: Array,
    order: Triple,
    aspect: PerAxis,
    plans: Plans,
    scratch: Scratch,
    u: Array,
) -> None:
    """Add the differences of a pressure whose `modes` start one plane early, and of its means.

    The first of `scratch` is two planes, each with a spare row.
    """
    ny, nz = u.shape[2] - 2 * GHOST, u.shape[3] - 2 * GHOST
    for i in range(-1, len(of_means)):
        p, before = scratch[0][i & 1], scratch[0][(i + 1) & 1]
        transform(modes[i + 1], plans, 1.0 / (ny * nz), scratch[1], scratch[2], p, i - i + 1)
        if i >= 0:
            for k in range(nz):
                p[0, k] = p[ny, k]
            _add_gradient(p, before, a[i], of_means[i], order, aspect, i, u)
