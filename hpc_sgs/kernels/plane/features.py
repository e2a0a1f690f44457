"""The networks' inputs, before scaling, and the zero-mean particle output."""

from hpc_sgs.kernels import simd
from hpc_sgs.kernels.jit import kernel
from hpc_sgs.kernels.plane.halo import GHOST
from hpc_sgs.physics import Array

# The paper's 16 stress inputs, as (component, di, dj).
STRESS_INPUTS = tuple(
    (c, di, dj) for c in (0, 1) for di in (-1, 0, 1) for dj in (-1, 0, 1) if di or dj
)
# Four whole cells lie among them, and no cell has a divergence, so these 12 fix the rest.
STRESS_FEATURES = tuple(k for k in STRESS_INPUTS if k[0] == 0 or k[1] == 1 or k[1:] == (-1, 0))


@kernel
def stress_features(u: Array, nodes: Array, out: Array) -> None:
    """Over the flattened interior. Each row of `nodes` has a component and two offsets (i, j)."""
    n = u.shape[1] - 2 * GHOST
    for k in range(len(nodes)):
        field, i0, j0, i1, j1 = u[nodes[k, 0]], nodes[k, 1], nodes[k, 2], nodes[k, 3], nodes[k, 4]
        for i in range(n):
            here, there = field[GHOST + i + i0, GHOST + j0 :], field[GHOST + i + i1, GHOST + j1 :]
            row = out[k, i * n :]
            for j in range(n):
                row[j] = here[j] - there[j]


@kernel
def stress_features_adjoint(nodes: Array, out_bar: Array, u_bar: Array) -> None:
    n = u_bar.shape[1] - 2 * GHOST
    for k in range(len(nodes)):
        field = u_bar[nodes[k, 0]]
        for i in range(n):
            here, row = field[GHOST + i + nodes[k, 1], GHOST + nodes[k, 2] :], out_bar[k, i * n :]
            for j in range(n):
                here[j] += row[j]
        for i in range(n):
            there, row = field[GHOST + i + nodes[k, 3], GHOST + nodes[k, 4] :], out_bar[k, i * n :]
            for j in range(n):
                there[j] -= row[j]


@kernel
def turn_stress(
    source: Array, n: int, swapped: int, sign: int, shift: tuple[int, int], target: Array
) -> None:
    """Perhaps swap h11 and h22, and move sign * h12 by `shift` cells. Its adjoint moves it back."""
    factor, across = source.dtype.type(sign), shift[1] % n
    for c in range(2):
        given, row = source[c ^ swapped], target[c]
        for p in range(n * n):
            row[p] = given[p]
    for i in range(n):
        given, row = source[2, i * n :], target[2, (i + shift[0]) % n * n :]
        moved, wrapping = row[across:], given[n - across :]
        for j in range(n - across):
            moved[j] = factor * given[j]
        for j in range(across):
            row[j] = factor * wrapping[j]


# The nodes that the forward differences at a cell's corners reach, besides (0, 0).
PARTICLE_NODES = ((0, 1), (0, 2), (1, 0), (1, 1), (1, 2), (2, 0), (2, 1))


@kernel
def particle_features(
    u: Array,
    cells: Array,
    fractions: Array,
    v: Array,
    axes: Array,
    signs: Array,
    nodes: Array,
    block: Array,
    out: Array,
) -> None:
    """The 18 numbers in which the paper's 32 particle inputs are linear, in a view of the mesh.

    For each component: u at PARTICLE_NODES and then v, all less u at (0, 0); then the fraction.
    `block` is scratch for a vector of particles, with a row for each of 3 x 4 nodes. `nodes` has
    the rows of those nodes and of (0, 0), and then the flat offset of the block's first.
    """
    count, width = v.shape[1], u.shape[2]
    for seen in range(2):
        c, sign, mirrored = axes[seen], u.dtype.type(signs[seen]), u.dtype.type(signs[seen] < 0)
        rows = out[9 * seen :]
        for p in range(0, count, simd.lanes(u)):
            for i in range(3):
                line = simd.gather_fours(u[c], nodes[8] + i * width, cells[c], p)
                for j in range(3):
                    simd.store(block, 4 * i + j, 0, line[j])
            corner = simd.load_vector(block, nodes[7], 0)
            for k in range(7):
                simd.store(rows, k, p, (simd.load_vector(block, nodes[k], 0) - corner) * sign)
            simd.store(rows, 7, p, (simd.load_first(v[c], p, count - p) - corner) * sign)
            simd.store(rows, 8, p, simd.load_first(fractions[c, c], p, count - p) * sign + mirrored)


@kernel
def particle_features_adjoint(
    cells: Array,
    spacing: float,
    axes: Array,
    signs: Array,
    nodes: Array,
    block: Array,
    out_bar: Array,
    u_bar: Array,
    v_bar: Array,
    x_bar: Array,
) -> None:
    """The padding of `out_bar` must be zero."""
    zero, width = simd.zero_vector(u_bar), u_bar.shape[2]
    for seen in range(2):
        c, sign, rows = axes[seen], u_bar.dtype.type(signs[seen]), out_bar[9 * seen :]
        per_length = u_bar.dtype.type(signs[seen] / spacing)
        for p in range(0, cells.shape[1], simd.lanes(u_bar)):
            for k in range(11):
                simd.store(block, k, 0, zero)
            total = zero - simd.load_vector(rows, 7, p) * sign
            for k in range(7):
                bar = simd.load_vector(rows, k, p) * sign
                simd.store(block, nodes[k], 0, bar)
                total = total - bar
            simd.store(block, nodes[7], 0, total)
            for i in range(3):
                first, second = (
                    simd.load_vector(block, 4 * i, 0),
                    simd.load_vector(block, 4 * i + 1, 0),
                )
                line = first, second, simd.load_vector(block, 4 * i + 2, 0), zero
                simd.scatter_fours(u_bar[c], nodes[8] + i * width, cells[c], p, line)
        for p in range(cells.shape[1]):
            v_bar[c, p] += sign * rows[7, p]
            x_bar[c, p] += per_length * rows[8, p]


@kernel
def turn_vectors(rows: Array, axes: Array, signs: Array, back: bool) -> None:
    """Two rows, in place, from the mesh to a view or `back`. Each is the other's adjoint."""
    first, second, swapped = rows[0], rows[1], axes[0] == 1
    flip = int(swapped and back)
    sign0, sign1 = rows.dtype.type(signs[flip]), rows.dtype.type(signs[1 - flip])
    for p in range(len(first)):
        a, b = first[p], second[p]
        first[p], second[p] = sign0 * (b if swapped else a), sign1 * (a if swapped else b)


@kernel
def add_centred(values: Array, count: int, out: Array) -> None:
    """out += values less their mean, on two rows of `count` particles. It is its own adjoint."""
    sum0 = sum1 = 0.0
    for p in range(count):
        sum0 += values[0, p]
        sum1 += values[1, p]
    for c, total in ((0, sum0), (1, sum1)):
        mean, source, target = out.dtype.type(total / count), values[c], out[c]
        for p in range(count):
            target[p] += source[p] - mean
