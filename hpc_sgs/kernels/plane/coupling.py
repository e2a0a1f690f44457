"""Bilinear coupling between particles and the two velocity lattices of a padded block."""

from typing import Any

import numpy as np

from hpc_sgs.kernels.jit import inlined, kernel
from hpc_sgs.physics import Array

Corners = tuple[float, float, float, float]


@inlined
def node(cell: int, width: int, di: int, dj: int) -> np.uintp:
    """The flat index of the node (di, dj) away from a cell's corner."""
    return np.uintp(cell) + np.uintp(di * width + dj)


@inlined
def _corners(field: Array, cell: Any, width: int) -> Corners:
    return (
        field[node(cell, width, 0, 0)],
        field[node(cell, width, 0, 1)],
        field[node(cell, width, 1, 0)],
        field[node(cell, width, 1, 1)],
    )


@inlined
def _bilinear(corners: Corners, a: float, b: float) -> tuple[float, float, float]:
    """The interpolated value and its derivatives by the two fractions."""
    f00, f01, f10, f11 = corners
    west, east = f00 + b * (f01 - f00), f10 + b * (f11 - f10)
    return west + a * (east - west), east - west, f01 - f00 + a * (f11 - f10 - f01 + f00)


@inlined
def _shares(amount: float, a: float, b: float) -> Corners:
    east = amount * a
    west = amount - east
    return west - west * b, west * b, east - east * b, east * b


@inlined
def _scatter(field: Array, cell: Any, width: int, shares: Corners) -> None:
    field[node(cell, width, 0, 0)] += shares[0]
    field[node(cell, width, 0, 1)] += shares[1]
    field[node(cell, width, 1, 0)] += shares[2]
    field[node(cell, width, 1, 1)] += shares[3]


@kernel
def slip(u: Array, cells: Array, fractions: Array, v: Array, out: Array) -> None:
    """out = B u - v."""
    width = u.shape[2]
    for c in range(2):
        field, a, b = u[c].flat, fractions[c, 0], fractions[c, 1]
        for p in range(v.shape[1]):
            seen = _bilinear(_corners(field, cells[c, p], width), a[p], b[p])[0]
            out[c, p] = seen - v[c, p]


@kernel
def slip_adjoint(
    u: Array,
    cells: Array,
    fractions: Array,
    spacings: tuple[float, ...],
    out_bar: Array,
    u_bar: Array,
    v_bar: Array,
    x_bar: Array,
) -> None:
    per_length, width = u.dtype.type(1 / spacings[0]), u.shape[2]
    for c in range(2):
        field, field_bar = u[c].flat, u_bar[c].flat
        for p in range(cells.shape[1]):
            cell, a, b = cells[c, p], fractions[c, 0, p], fractions[c, 1, p]
            bar = out_bar[c, p]
            _, along_x, along_y = _bilinear(_corners(field, cell, width), a, b)
            v_bar[c, p] -= bar
            x_bar[0, p] += bar * per_length * along_x
            x_bar[1, p] += bar * per_length * along_y
            _scatter(field_bar, cell, width, _shares(bar, a, b))


@kernel
def spread_curl(
    values: Array, cells: Array, fractions: Array, weight: float, spacing: float, curl: Array
) -> tuple[float, float]:
    """curl += the curl of the force weight * B^T values. Returns that force's sum."""
    factor, width, flat = curl.dtype.type(weight / spacing), curl.shape[1], curl.flat
    sum0 = sum1 = 0.0
    for p in range(values.shape[1]):
        cell = cells[0, p]
        s00, s01, s10, s11 = _shares(factor * values[0, p], fractions[0, 0, p], fractions[0, 1, p])
        for di, low, high in ((0, s00, s01), (1, s10, s11)):
            flat[node(cell, width, di, 0)] -= low
            flat[node(cell, width, di, 1)] += low - high
            flat[node(cell, width, di, 2)] += high
        sum0 += values[0, p]
    for p in range(values.shape[1]):
        cell = cells[1, p]
        s00, s01, s10, s11 = _shares(factor * values[1, p], fractions[1, 0, p], fractions[1, 1, p])
        for dj, low, high in ((0, s00, s10), (1, s01, s11)):
            flat[node(cell, width, 0, dj)] += low
            flat[node(cell, width, 1, dj)] += high - low
            flat[node(cell, width, 2, dj)] -= high
        sum1 += values[1, p]
    return weight * sum0, weight * sum1


@kernel
def spread_adjoint(
    values: Array,
    cells: Array,
    fractions: Array,
    weight: float,
    spacing: float,
    force_bar: Array,
    values_bar: Array,
    x_bar: Array,
) -> None:
    """The adjoint of the force in `spread_curl`; `force_bar` is the `velocity` of the curl's."""
    factor, per_length = values.dtype.type(weight), values.dtype.type(weight / spacing)
    width = force_bar.shape[2]
    for c in range(2):
        field, a, b = force_bar[c].flat, fractions[c, 0], fractions[c, 1]
        for p in range(values.shape[1]):
            seen, along_x, along_y = _bilinear(_corners(field, cells[c, p], width), a[p], b[p])
            amount = per_length * values[c, p]
            values_bar[c, p] += factor * seen
            x_bar[0, p] += amount * along_x
            x_bar[1, p] += amount * along_y


@kernel
def surroundings(u: Array, cells: Array, fractions: Array, v: Array, out: Array) -> None:
    """The rows that `kernels.scale_free` describes."""
    width = u.shape[2]
    for c in range(2):
        field = u[c].flat
        for p in range(v.shape[1]):
            cell, a, b = np.intp(cells[c, p]), fractions[c, 0, p], fractions[c, 1, p]
            seen = _bilinear(_corners(field, cell, width), a, b)[0]
            for k, shift in enumerate((-width, width, -1, 1)):
                out[4 * c + k, p] = seen - _bilinear(_corners(field, cell + shift, width), a, b)[0]
            out[8 + c, p] = seen - v[c, p]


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
    per_length, width = u.dtype.type(1 / spacing), u.shape[2]
    for c in range(2):
        field, field_bar, rows = u[c].flat, u_bar[c].flat, out_bar[4 * c :]
        for p in range(cells.shape[1]):
            a, b, slip_bar = fractions[c, 0, p], fractions[c, 1, p], out_bar[8 + c, p]
            seen_bar = slip_bar + rows[0, p] + rows[1, p] + rows[2, p] + rows[3, p]
            v_bar[c, p] -= slip_bar
            for k, shift in enumerate((-width, width, -1, 1, 0)):
                cell, bar = np.intp(cells[c, p]) + shift, -rows[k, p] if shift else seen_bar
                _, along_x, along_y = _bilinear(_corners(field, cell, width), a, b)
                x_bar[0, p] += bar * per_length * along_x
                x_bar[1, p] += bar * per_length * along_y
                _scatter(field_bar, cell, width, _shares(bar, a, b))
