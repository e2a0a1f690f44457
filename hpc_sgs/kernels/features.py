"""The networks' inputs, before scaling, and the zero-mean particle output."""

from hpc_sgs.kernels.halo import GHOST
from hpc_sgs.kernels.jit import kernel
from hpc_sgs.kernels.particles import node
from hpc_sgs.physics import Array

# The paper's 16 stress inputs, as (component, di, dj).
STRESS_INPUTS = tuple(
    (c, di, dj) for c in (0, 1) for di in (-1, 0, 1) for dj in (-1, 0, 1) if di or dj
)
# Four whole cells lie among them, and no cell has a divergence, so these 12 fix the rest.
STRESS_FEATURES = tuple(k for k in STRESS_INPUTS if k[0] == 0 or k[1] == 1 or k[1:] == (-1, 0))


@kernel
def stress_features(u: Array, out: Array) -> None:
    """Differences from the neighbours in STRESS_FEATURES, over the flattened interior."""
    n = u.shape[1] - 2 * GHOST
    for k, (c, di, dj) in enumerate(STRESS_FEATURES):
        for i in range(n):
            here, there = u[c, GHOST + i, GHOST:], u[c, GHOST + i + di, GHOST + dj :]
            row = out[k, i * n :]
            for j in range(n):
                row[j] = here[j] - there[j]


@kernel
def stress_features_adjoint(out_bar: Array, u_bar: Array) -> None:
    n = u_bar.shape[1] - 2 * GHOST
    for k, (c, di, dj) in enumerate(STRESS_FEATURES):
        for i in range(n):
            here, row = u_bar[c, GHOST + i, GHOST:], out_bar[k, i * n :]
            for j in range(n):
                here[j] += row[j]
        for i in range(n):
            there, row = u_bar[c, GHOST + i + di, GHOST + dj :], out_bar[k, i * n :]
            for j in range(n):
                there[j] -= row[j]


# The nodes that the forward differences at a cell's corners reach, besides (0, 0).
PARTICLE_NODES = ((0, 1), (0, 2), (1, 0), (1, 1), (1, 2), (2, 0), (2, 1))


@kernel
def particle_features(u: Array, cells: Array, fractions: Array, v: Array, out: Array) -> None:
    """The 18 numbers in which the paper's 32 particle inputs are linear.

    For each component: u at PARTICLE_NODES and then v, all less u at (0, 0); then the fraction.
    """
    width = u.shape[2]
    for c in range(2):
        field, rows = u[c].flat, out[9 * c :]
        for p in range(v.shape[1]):
            cell = cells[c, p]
            corner = field[node(cell, width, 0, 0)]
            for k in range(7):
                di, dj = PARTICLE_NODES[k]
                rows[k, p] = field[node(cell, width, di, dj)] - corner
            rows[7, p] = v[c, p] - corner
            rows[8, p] = fractions[c, c, p]


@kernel
def particle_features_adjoint(
    cells: Array, spacing: float, out_bar: Array, u_bar: Array, v_bar: Array, x_bar: Array
) -> None:
    per_length, width = u_bar.dtype.type(1 / spacing), u_bar.shape[2]
    for c in range(2):
        field, rows = u_bar[c].flat, out_bar[9 * c :]
        for p in range(cells.shape[1]):
            cell, total = cells[c, p], rows[7, p]
            for k in range(7):
                di, dj = PARTICLE_NODES[k]
                bar = rows[k, p]
                field[node(cell, width, di, dj)] += bar
                total += bar
            field[node(cell, width, 0, 0)] -= total
        for p in range(cells.shape[1]):
            v_bar[c, p] += rows[7, p]
            x_bar[c, p] += per_length * rows[8, p]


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
