"""The networks' inputs, before scaling, and the zero-mean particle output."""

import numpy as np

from hpc_sgs.kernels.jit import inlined, kernel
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


@inlined
def _offsets(nodes: Array) -> tuple[np.uintp, ...]:
    """As a tuple, which stays in registers. Negative ones wrap around, and back when added."""
    a, b, c, d = np.uintp(nodes[0]), np.uintp(nodes[1]), np.uintp(nodes[2]), np.uintp(nodes[3])
    return a, b, c, d, np.uintp(nodes[4]), np.uintp(nodes[5]), np.uintp(nodes[6])


@kernel
def particle_features(
    u: Array,
    cells: Array,
    fractions: Array,
    v: Array,
    axes: Array,
    signs: Array,
    nodes: Array,
    out: Array,
) -> None:
    """The 18 numbers in which the paper's 32 particle inputs are linear, in a view of the mesh.

    For each component: u at PARTICLE_NODES and then v, all less u at (0, 0); then the fraction.
    `nodes` has the flat offsets of those nodes and then of (0, 0).
    """
    offsets, origin = _offsets(nodes), np.uintp(nodes[7])
    for seen in range(2):
        c, sign, mirrored = axes[seen], u.dtype.type(signs[seen]), u.dtype.type(signs[seen] < 0)
        field, rows = u[c].flat, out[9 * seen :]
        for p in range(v.shape[1]):
            cell = np.uintp(cells[c, p])
            corner = field[cell + origin]
            for k in range(7):
                rows[k, p] = sign * (field[cell + offsets[k]] - corner)
            rows[7, p] = sign * (v[c, p] - corner)
            rows[8, p] = mirrored + sign * fractions[c, c, p]


@kernel
def particle_features_adjoint(
    cells: Array,
    spacing: float,
    axes: Array,
    signs: Array,
    nodes: Array,
    out_bar: Array,
    u_bar: Array,
    v_bar: Array,
    x_bar: Array,
) -> None:
    offsets, origin = _offsets(nodes), np.uintp(nodes[7])
    for seen in range(2):
        c, sign = axes[seen], u_bar.dtype.type(signs[seen])
        field, rows = u_bar[c].flat, out_bar[9 * seen :]
        per_length = u_bar.dtype.type(signs[seen] / spacing)
        for p in range(cells.shape[1]):
            cell, total = np.uintp(cells[c, p]), rows[7, p]
            for k in range(7):
                bar = rows[k, p]
                field[cell + offsets[k]] += sign * bar
                total += bar
            field[cell + origin] -= sign * total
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
