"""An interpolation with no divergence, on 4 x 3 x 3 nodes of each component of a padded block.

Axes are numbered as in `stencils`. For each particle, `cells[0]` is the flat index of the node one
cell before its own along every axis, and `cells[1]` is its plane across axis 0. `fractions[0]` is
its place in its cell, and `fractions[1, 0]` the rate of that place along axis 0. `cells[2]` lists
the particles in the order in which they are visited.

The weights of four nodes in a line are polynomials in the place. `shapes` has their coefficients
for each padded plane, and in its last entry for the uniform axes: in rows 0 to 3 along a component,
and in rows 4 to 6 across it, where the fourth weight is zero.
"""

from typing import Any

import numpy as np

from hpc_sgs.kernels import simd
from hpc_sgs.kernels.jit import inlined, kernel
from hpc_sgs.kernels.simd import Tile, lane, load_four
from hpc_sgs.kernels.space.halo import GHOST
from hpc_sgs.kernels.space.stencils import PerAxis, Triple
from hpc_sgs.physics import Array

# For each axis, the weights along a component and across it.
Weights = tuple[tuple[Tile, Tile], tuple[Tile, Tile], tuple[Tile, Tile]]
_ROWS = 7


@kernel
def locate_between_walls(
    y: Array, faces: Array, guesses: Array, first: int, height: int, cells: Array, fractions: Array
) -> None:
    """Along axis 0. `guesses` has the cell at the start of each of many equal bins."""
    zero, top = y.dtype.type(0), faces[-1]
    per_bin = y.dtype.type(len(guesses) - 1) / top
    for p in range(len(y)):
        place = y[p] if y[p] > zero else zero
        place = place if place < top else top
        j = guesses[np.uintp(place * per_bin)]
        j += place >= faces[np.uintp(j + 1)] and j + 2 < len(faces)
        low = faces[np.uintp(j)]
        rate = y.dtype.type(1) / (faces[np.uintp(j + 1)] - low)
        fractions[0, 0, p] = (place - low) * rate
        fractions[1, 0, p] = rate if place == y[p] else zero
        cells[1, p] = min(max(j - first, 1 - GHOST), height + GHOST - 3) + GHOST
        cells[0, p] = cells[1, p] - 1


@kernel
def locate_on_ring(
    x: Array,
    axis: int,
    spacing: float,
    ring: int,
    first: int,
    height: int,
    cells: Array,
    fractions: Array,
) -> None:
    """Along one periodic axis, after those before it. Any position gives an index in the block."""
    real = x.dtype.type
    per_length, per_ring, period = real(1 / spacing), real(1 / ring), real(ring * (height == ring))
    least, highest, half = real(1 - GHOST), real(height + GHOST - 3), real(0.5)
    index, fraction = cells[0], fractions[0, axis]
    carried = np.uint32(height + 2 * GHOST if axis else 0)
    for p in range(len(x)):
        place = x[p] * per_length
        cell = np.floor(place)
        fraction[p] = place - cell
        cell -= real(first) + period * np.floor((cell + half) * per_ring)
        cell = cell if cell > least else least
        cell = cell if cell < highest else highest
        index[p] = index[p] * carried + np.uint32(np.int32(cell - least))
    if axis == 0:
        for p in range(len(x)):
            cells[1, p], fractions[1, 0, p] = index[p] + 1, per_length


@kernel
def order_visits(shift: int, counts: Array, cells: Array) -> None:
    """Sort by the node's index without its last `shift` bits, or with no `counts` not at all."""
    nodes, visits = cells[0], cells[2]
    if not len(counts):
        for p in range(len(visits)):
            visits[p] = p
        return
    counts[:] = 0
    for node in nodes:
        counts[(node >> shift) + 1] += 1
    for k in range(1, len(counts)):
        counts[k] += counts[k - 1]
    for p in range(len(nodes)):
        visits[counts[nodes[p] >> shift]] = p
        counts[nodes[p] >> shift] += 1


@inlined
def _values(shapes: Array, plane: Any, t: float) -> tuple[Tile, Tile]:
    at = 4 * _ROWS * plane
    along = (load_four(shapes, at + 12) * t + load_four(shapes, at + 8)) * t
    along = (along + load_four(shapes, at + 4)) * t + load_four(shapes, at)
    across = (load_four(shapes, at + 24) * t + load_four(shapes, at + 20)) * t
    return along, across + load_four(shapes, at + 16)


@inlined
def _slopes(shapes: Array, plane: Any, t: float) -> tuple[Tile, Tile]:
    at, twice = 4 * _ROWS * plane, t + t
    along = load_four(shapes, at + 12) * (t * (twice + t)) + load_four(shapes, at + 8) * twice
    across = load_four(shapes, at + 24) * twice + load_four(shapes, at + 20)
    return along + load_four(shapes, at + 4), across


@inlined
def _weights(shapes: Array, cells: Array, fractions: Array, p: int) -> Weights:
    return (
        _values(shapes, np.intp(cells[1, p]), fractions[0, 0, p]),
        _values(shapes, len(shapes) - 1, fractions[0, 1, p]),
        _values(shapes, len(shapes) - 1, fractions[0, 2, p]),
    )


@inlined
def _weight_slopes(shapes: Array, cells: Array, fractions: Array, p: int) -> Weights:
    return (
        _slopes(shapes, np.intp(cells[1, p]), fractions[0, 0, p]),
        _slopes(shapes, len(shapes) - 1, fractions[0, 1, p]),
        _slopes(shapes, len(shapes) - 1, fractions[0, 2, p]),
    )


@inlined
def _of(w: Weights, c: int) -> tuple[Tile, Tile, Tile]:
    return w[0][int(c != 0)], w[1][int(c != 1)], w[2][int(c != 2)]


@inlined
def _total(values: Tile) -> float:
    return (lane(values, 0) + lane(values, 2)) + (lane(values, 1) + lane(values, 3))


@inlined
def _across(u: Array, node: int, c: int, weights: Tile) -> Tile:
    """The lines of one plane, weighed along axis 1."""
    total = load_four(u, node) * lane(weights, 0)
    for j in range(1, 3 + (c == 1)):
        total = load_four(u, node + j * u.shape[3]) * lane(weights, j) + total
    return total


@inlined
def _start(u: Array, order: Triple, cells: Array, p: int, c: int) -> tuple[Any, int]:
    plane = u.shape[2] * u.shape[3]
    return np.intp(cells[0, p]) + order[c] * u.shape[1] * plane, plane


@inlined
def _gather(u: Array, order: Triple, cells: Array, p: int, c: int, weights: Weights) -> float:
    (node, plane), w = _start(u, order, cells, p, c), _of(weights, c)
    total = _across(u, node, c, w[1]) * lane(w[0], 0)
    for i in range(1, 3 + (c == 0)):
        total = _across(u, node + i * plane, c, w[1]) * lane(w[0], i) + total
    return _total(total * w[2])


@inlined
def _pull(
    u: Array, order: Triple, cells: Array, p: int, c: int, weights: Weights, slopes: Weights
) -> tuple[Tile, Tile, Tile, Tile]:
    """The interpolant and its derivatives by the three places, each still to be totalled."""
    (node, plane), w, s = _start(u, order, cells, p, c), _of(weights, c), _of(slopes, c)
    value = first = second = simd.four(u, 0, 0, 0, 0)
    for i in range(3 + (c == 0)):
        line = _across(u, node + i * plane, c, w[1])
        value, first = line * lane(w[0], i) + value, line * lane(s[0], i) + first
        second = _across(u, node + i * plane, c, s[1]) * lane(w[0], i) + second
    return value * w[2], first * w[2], second * w[2], value * s[2]


@inlined
def _scatter(
    u: Array, order: Triple, cells: Array, p: int, c: int, weights: Weights, amounts: Any
) -> None:
    """`amounts` is one number, or one for each plane."""
    (node, plane), w = _start(u, order, cells, p, c), _of(weights, c)
    by_plane = w[0] * amounts
    for i in range(3 + (c == 0)):
        line = w[2] * lane(by_plane, i)
        for j in range(3 + (c == 1)):
            at = node + i * plane + j * u.shape[3]
            simd.store_at(u, at, line * lane(w[1], j) + load_four(u, at))


@inlined
def _pull_all(
    u: Array,
    order: Triple,
    cells: Array,
    fractions: Array,
    shapes: Array,
    p: int,
    weights: Weights,
    amounts: PerAxis,
    per_length: PerAxis,
    x_bar: Array,
) -> PerAxis:
    """Add the derivatives of `amounts` times the interpolant to `x_bar`, and give its value."""
    slopes = _weight_slopes(shapes, cells, fractions, p)
    a = _pull(u, order, cells, p, 0, weights, slopes)
    b = _pull(u, order, cells, p, 1, weights, slopes)
    c = _pull(u, order, cells, p, 2, weights, slopes)
    rates = fractions[1, 0, p], per_length[1], per_length[2]
    for d in range(3):
        mixed = a[d + 1] * amounts[0] + b[d + 1] * amounts[1] + c[d + 1] * amounts[2]
        x_bar[order[d], p] += _total(mixed) * rates[d]
    return _total(a[0]), _total(b[0]), _total(c[0])


@kernel
def slip(
    u: Array, order: Triple, cells: Array, fractions: Array, shapes: Array, v: Array, out: Array
) -> None:
    """out = B u - v."""
    for p in cells[2]:
        w = _weights(shapes, cells, fractions, p)
        seen = (
            _gather(u, order, cells, p, 0, w),
            _gather(u, order, cells, p, 1, w),
            _gather(u, order, cells, p, 2, w),
        )
        for c in range(3):
            out[order[c], p] = seen[c] - v[order[c], p]


@kernel
def slip_adjoint(
    u: Array,
    order: Triple,
    cells: Array,
    fractions: Array,
    shapes: Array,
    per_length: PerAxis,
    out_bar: Array,
    u_bar: Array,
    v_bar: Array,
    x_bar: Array,
) -> None:
    for p in cells[2]:
        w = _weights(shapes, cells, fractions, p)
        bars = out_bar[order[0], p], out_bar[order[1], p], out_bar[2, p]
        _pull_all(u, order, cells, fractions, shapes, p, w, bars, per_length, x_bar)
        _scatter(u_bar, order, cells, p, 0, w, bars[0])
        _scatter(u_bar, order, cells, p, 1, w, bars[1])
        _scatter(u_bar, order, cells, p, 2, w, bars[2])
        for c in range(3):
            v_bar[order[c], p] -= bars[c]


@kernel
def spread(
    values: Array,
    order: Triple,
    cells: Array,
    fractions: Array,
    shapes: Array,
    per_volume: Array,
    force: Array,
) -> None:
    """force += B^T values, times the `per_volume` of each padded plane of faces, or of cells."""
    for p in cells[2]:
        w, plane = _weights(shapes, cells, fractions, p), np.intp(cells[1, p]) - 1
        on_faces, in_cells = load_four(per_volume[0], plane), load_four(per_volume[1], plane)
        _scatter(force, order, cells, p, 0, w, on_faces * values[order[0], p])
        _scatter(force, order, cells, p, 1, w, in_cells * values[order[1], p])
        _scatter(force, order, cells, p, 2, w, in_cells * values[2, p])


@kernel
def spread_adjoint(
    values: Array,
    order: Triple,
    cells: Array,
    fractions: Array,
    shapes: Array,
    weight: float,
    per_length: PerAxis,
    force_bar: Array,
    values_bar: Array,
    x_bar: Array,
) -> None:
    """`force_bar` is divided by its nodes' volumes, and `weight` is the rest of `per_volume`."""
    factor = values.dtype.type(weight)
    for p in cells[2]:
        w = _weights(shapes, cells, fractions, p)
        own = factor * values[order[0], p], factor * values[order[1], p], factor * values[2, p]
        seen = _pull_all(force_bar, order, cells, fractions, shapes, p, w, own, per_length, x_bar)
        for c in range(3):
            values_bar[order[c], p] += factor * seen[c]
