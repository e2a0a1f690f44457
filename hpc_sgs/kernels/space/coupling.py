"""Trilinear coupling between particles and the three velocity lattices of a padded block.

Nodes are taken four at a time along z, from the one before a particle's cell. A `line` is the flat
index of the first of them.
"""

from typing import Any

import numpy as np

from hpc_sgs.kernels import simd
from hpc_sgs.kernels.jit import inlined, kernel
from hpc_sgs.kernels.simd import Tile, four, lane, load_four
from hpc_sgs.physics import Array

# For the cell's four lines, at (0, 0), (0, 1), (1, 0) and (1, 1) in x and y.
Shares = tuple[float, float, float, float]
Lines = tuple[Tile, Tile, Tile, Tile]
Steps = tuple[int, int]
Triple = tuple[float, float, float]

# A fine mesh outgrows the caches, so the lines of the particle this far ahead are prefetched.
_AHEAD = 12


@inlined
def _steps(u: Array) -> Steps:
    return u.shape[2] * u.shape[3], u.shape[3]


@inlined
def _shares(a: float, b: float) -> Shares:
    one: Any = np.float32(1)  # a plain 1 would make float32 into float64
    both = a * b
    return one - a - b + both, b - both, a - both, both


@inlined
def _lines(field: Array, line: int, steps: Steps) -> Lines:
    x, y = steps
    return (
        load_four(field, line),
        load_four(field, line + y),
        load_four(field, line + x),
        load_four(field, line + x + y),
    )


@inlined
def _blend(lines: Lines, w: Shares) -> Tile:
    return lines[0] * w[0] + lines[1] * w[1] + lines[2] * w[2] + lines[3] * w[3]


@inlined
def _between(line: Tile, first: int, e: float) -> float:
    return lane(line, first) + e * (lane(line, first + 1) - lane(line, first))


@inlined
def _across(lines: Lines, a: float, b: float) -> tuple[Tile, Tile]:
    """The derivatives of `_blend` by the two fractions."""
    along_x, along_y = lines[2] - lines[0], lines[1] - lines[0]
    twist = lines[3] - lines[1] - along_x
    return along_x + twist * b, along_y + twist * a


@inlined
def _add(field: Array, line: int, values: Tile) -> None:
    simd.store_at(field, line, load_four(field, line) + values)


@inlined
def _scatter(field: Array, line: int, steps: Steps, w: Shares, amount: float, e: float) -> None:
    values, (x, y) = four(field, 0, amount - amount * e, amount * e, 0), steps
    _add(field, line, values * w[0])
    _add(field, line + y, values * w[1])
    _add(field, line + x, values * w[2])
    _add(field, line + x + y, values * w[3])


@inlined
def _look_ahead(field: Array, cells: Array, p: int, steps: Steps) -> None:
    node, (x, y) = np.intp(cells[min(p + _AHEAD, len(cells) - 1)]), steps
    for offset in (0, y, x, x + y):
        simd.prefetch(field, node + offset)


@inlined
def _place(cells: Array, fractions: Array, c: int, p: int) -> tuple[Any, float, float, float]:
    return np.intp(cells[c, p]) - 1, fractions[c, 0, p], fractions[c, 1, p], fractions[c, 2, p]


@inlined
def _per_length(like: Array, factor: float, spacings: Triple) -> Triple:
    real = like.dtype.type
    return real(factor / spacings[0]), real(factor / spacings[1]), real(factor / spacings[2])


@inlined
def _pull(
    lines: Lines, a: float, b: float, e: float, amount: float, per: Triple, x_bar: Array, p: int
) -> float:
    """Add `amount` times the interpolant's derivatives to `x_bar`, and give its value."""
    line, (along_x, along_y) = _blend(lines, _shares(a, b)), _across(lines, a, b)
    x_bar[0, p] += amount * per[0] * _between(along_x, 1, e)
    x_bar[1, p] += amount * per[1] * _between(along_y, 1, e)
    x_bar[2, p] += amount * per[2] * (lane(line, 2) - lane(line, 1))
    return _between(line, 1, e)


@kernel
def slip(u: Array, cells: Array, fractions: Array, v: Array, out: Array) -> None:
    """out = B u - v."""
    steps = _steps(u)
    for c in range(3):
        for p in range(v.shape[1]):
            _look_ahead(u[c], cells[c], p, steps)
            line, a, b, e = _place(cells, fractions, c, p)
            seen = _between(_blend(_lines(u[c], line, steps), _shares(a, b)), 1, e)
            out[c, p] = seen - v[c, p]


@kernel
def slip_adjoint(
    u: Array,
    cells: Array,
    fractions: Array,
    spacings: Triple,
    out_bar: Array,
    u_bar: Array,
    v_bar: Array,
    x_bar: Array,
) -> None:
    per_length, steps = _per_length(u, 1.0, spacings), _steps(u)
    for c in range(3):
        for p in range(cells.shape[1]):
            line, a, b, e = _place(cells, fractions, c, p)
            bar = out_bar[c, p]
            v_bar[c, p] -= bar
            _pull(_lines(u[c], line, steps), a, b, e, bar, per_length, x_bar, p)
            _scatter(u_bar[c], line, steps, _shares(a, b), bar, e)


@kernel
def spread(values: Array, cells: Array, fractions: Array, weight: float, force: Array) -> None:
    """force += weight * B^T values."""
    factor, steps = force.dtype.type(weight), _steps(force)
    for c in range(3):
        for p in range(values.shape[1]):
            _look_ahead(force[c], cells[c], p, steps)
            line, a, b, e = _place(cells, fractions, c, p)
            _scatter(force[c], line, steps, _shares(a, b), factor * values[c, p], e)


@kernel
def spread_adjoint(
    values: Array,
    cells: Array,
    fractions: Array,
    weight: float,
    spacings: Triple,
    force_bar: Array,
    values_bar: Array,
    x_bar: Array,
) -> None:
    factor, per_length = values.dtype.type(weight), _per_length(values, weight, spacings)
    steps = _steps(force_bar)
    for c in range(3):
        for p in range(values.shape[1]):
            line, a, b, e = _place(cells, fractions, c, p)
            lines = _lines(force_bar[c], line, steps)
            values_bar[c, p] += factor * _pull(lines, a, b, e, values[c, p], per_length, x_bar, p)


@inlined
def _middle(field: Array, offset: int, cells: Array, p: int, e: Tile) -> Tile:
    """For a vector of particles, the interpolant along z in the line `offset` from their cells."""
    line = simd.gather_fours(field, offset, cells, p)
    return (line[1] - line[0]) * e + line[0]


@inlined
def _three(field: Array, offset: int, cells: Array, p: int, e: Tile) -> tuple[Tile, Tile, Tile]:
    """The same, and one cell below and above."""
    a, b, c, d = simd.gather_fours(field, offset - 1, cells, p)
    return (c - b) * e + b, (b - a) * e + a, (d - c) * e + c


@inlined
def _mixed(w: Any, first: Tile, second: Tile, third: Tile, fourth: Tile) -> Tile:
    return first * w[0] + second * w[1] + third * w[2] + fourth * w[3]


@kernel
def surroundings(u: Array, cells: Array, fractions: Array, v: Array, out: Array) -> None:
    """The rows that `kernels.scale_free` describes, in whole vectors."""
    (x, y), count = _steps(u), v.shape[1]
    for c in range(3):
        field, at, rows = u[c], cells[c], out[6 * c :]
        for p in range(0, count, simd.lanes(u)):
            a = simd.load_first(fractions[c, 0], p, count - p)
            b = simd.load_first(fractions[c, 1], p, count - p)
            e, w = simd.load_first(fractions[c, 2], p, count - p), _shares(a, b)
            f00, f01 = _three(field, 0, at, p, e), _three(field, y, at, p, e)
            f10, f11 = _three(field, x, at, p, e), _three(field, x + y, at, p, e)
            seen = _mixed(w, f00[0], f01[0], f10[0], f11[0])
            for k in range(1, 3):
                simd.store(rows, 3 + k, p, seen - _mixed(w, f00[k], f01[k], f10[k], f11[k]))
            low, high = _middle(field, -x, at, p, e), _middle(field, y - x, at, p, e)
            simd.store(rows, 0, p, seen - _mixed(w, low, high, f00[0], f01[0]))
            low, high = _middle(field, 2 * x, at, p, e), _middle(field, 2 * x + y, at, p, e)
            simd.store(rows, 1, p, seen - _mixed(w, f10[0], f11[0], low, high))
            low, high = _middle(field, -y, at, p, e), _middle(field, x - y, at, p, e)
            simd.store(rows, 2, p, seen - _mixed(w, low, f00[0], high, f10[0]))
            low, high = _middle(field, 2 * y, at, p, e), _middle(field, x + 2 * y, at, p, e)
            simd.store(rows, 3, p, seen - _mixed(w, f01[0], low, f11[0], high))
            simd.store(out, 18 + c, p, seen - simd.load_first(v[c], p, count - p))


@inlined
def _beside(field: Array, line: int, steps: Steps, bars: Shares) -> Tile:
    """The lines to the west, east, south and north of one, weighed by `bars`."""
    x, y = steps
    lines = (
        load_four(field, line - x),
        load_four(field, line + x),
        load_four(field, line - y),
        load_four(field, line + y),
    )
    return _blend(lines, bars)


@inlined
def _total(values: Tile) -> float:
    return (lane(values, 0) + lane(values, 2)) + (lane(values, 1) + lane(values, 3))


@kernel
def surroundings_adjoint(
    u: Array,
    cells: Array,
    fractions: Array,
    spacing: float,
    out_bar: Array,
    u_bar: Array,
    v_bar: Array,
    x_bar: Array,
) -> None:
    per_length, rise = u.dtype.type(1 / spacing), four(u, 0, -1, 1, 0)
    x, y = steps = _steps(u)
    for c in range(3):
        field, field_bar, rows = u[c], u_bar[c], out_bar[6 * c :]
        for p in range(cells.shape[1]):
            line, a, b, e = _place(cells, fractions, c, p)
            w, slip_bar = _shares(a, b), out_bar[18 + c, p]
            v_bar[c, p] -= slip_bar
            # The cotangents of the interpolant one cell away on each side, and at the particle.
            west, east, south, north = bars = -rows[0, p], -rows[1, p], -rows[2, p], -rows[3, p]
            below, above = -rows[4, p], -rows[5, p]
            seen = slip_bar - (west + east + south + north + below + above)
            # How the nodes of the cell's own lines count, and those of the lines beside them.
            low = four(u, below, seen, above, 0)
            own_rise = four(u, 0, below, seen, above) - low
            own, side = low + own_rise * e, four(u, 0, 1, 0, 0) + rise * e

            lines = _lines(field, line, steps)
            beside = (
                _beside(field, line, steps, bars),
                _beside(field, line + y, steps, bars),
                _beside(field, line + x, steps, bars),
                _beside(field, line + x + y, steps, bars),
            )
            own_x, own_y = _across(lines, a, b)
            side_x, side_y = _across(beside, a, b)
            x_bar[0, p] += per_length * _total(own_x * own + side_x * side)
            x_bar[1, p] += per_length * _total(own_y * own + side_y * side)
            x_bar[2, p] += per_length * _total(
                _blend(lines, w) * own_rise + _blend(beside, w) * rise
            )

            _add(field_bar, line, own * w[0] + side * (west * w[2] + south * w[1]))
            _add(field_bar, line + y, own * w[1] + side * (west * w[3] + north * w[0]))
            _add(field_bar, line + x, own * w[2] + side * (east * w[0] + south * w[3]))
            _add(field_bar, line + x + y, own * w[3] + side * (east * w[1] + north * w[2]))
            for k in range(2):
                _add(field_bar, line - x + k * y, side * (west * w[k]))
                _add(field_bar, line + 2 * x + k * y, side * (east * w[2 + k]))
                _add(field_bar, line - y + k * x, side * (south * w[2 * k]))
                _add(field_bar, line + 2 * y + k * x, side * (north * w[2 * k + 1]))
