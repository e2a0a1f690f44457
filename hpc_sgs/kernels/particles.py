"""Bilinear coupling between particles and the two velocity lattices of a padded block.

Particle arrays are (2, N_p). ``cells[c]`` is the flat index of each particle's lower-left node in
lattice c, and ``fractions[c]`` is (2, N_p): its place inside that cell. Indices are unsigned
because Numba tests signed ones for wrap-around.
"""

import numpy as np

from hpc_sgs.kernels.halo import GHOST
from hpc_sgs.kernels.jit import inlined, kernel
from hpc_sgs.physics import Array

Corners = tuple[float, float, float, float]


@inlined
def node(cell: int, width: int, di: int, dj: int) -> np.uintp:
    """The flat index of the node (di, dj) away from a cell's corner."""
    return np.uintp(cell) + np.uintp(di * width + dj)


@inlined
def _corners(field: Array, cell: int, width: int) -> Corners:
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


@kernel
def wrap(x: Array, length: float) -> None:
    """Bring positions into [0, length)."""
    period = x.dtype.type(length)
    zero = x.dtype.type(0)
    for c in range(x.shape[0]):
        row = x[c]
        for p in range(len(row)):
            value = row[p] - period * np.floor(row[p] / period)
            # Rounding can leave it just below 0, or land it on the period itself.
            value = value + period if value < zero else value
            row[p] = zero if value >= period else value


@kernel
def locate(
    x: Array,
    spacing: float,
    n: int,
    origin: tuple[int, int],
    shape: tuple[int, int],
    cells: Array,
    fractions: Array,
) -> None:
    """Fill `cells` and `fractions` for a block of `shape` cells at `origin` in an n x n box.

    Any position, NaN included, gives an index inside the padded block.
    """
    real = x.dtype.type
    per_length, per_box, half, lowest = real(1 / spacing), real(1 / n), real(0.5), real(-GHOST)
    for c in range(2):
        for axis in range(2):
            offset, first = real(0.0 if axis == c else 0.5), real(origin[axis])
            period = real(n if shape[axis] == n else 0)
            # A mirrored closure, which only a whole box has, reads one node further down.
            least = lowest + real(shape[axis] == n)
            highest = real(shape[axis] + GHOST - 3)
            position, fraction, index = x[axis], fractions[c, axis], cells[c]
            carried = np.uint32(axis * (shape[1] + 2 * GHOST))
            for p in range(len(position)):
                place = position[p] * per_length - offset
                cell = np.floor(place)
                fraction[p] = place - cell
                cell -= first + period * np.floor((cell + half) * per_box)
                cell = cell if cell > least else least
                cell = cell if cell < highest else highest
                index[p] = index[p] * carried + np.uint32(np.int32(cell - lowest))


@kernel
def motion(acceleration: Array, v: Array, v_slope: Array, x_slope: Array) -> None:
    for c in range(2):
        for p in range(v.shape[1]):
            v_slope[c, p] = acceleration[c, p]
            x_slope[c, p] = v[c, p]


@kernel
def motion_adjoint(
    v_slope_bar: Array, x_slope_bar: Array, acceleration_bar: Array, v_bar: Array
) -> None:
    """Set `acceleration_bar` and add to `v_bar`."""
    for c in range(2):
        for p in range(v_bar.shape[1]):
            acceleration_bar[c, p] = v_slope_bar[c, p]
            v_bar[c, p] += x_slope_bar[c, p]


@kernel
def drag(u: Array, cells: Array, fractions: Array, v: Array, rate: float, out: Array) -> None:
    """out = rate * (B u - v)."""
    factor, width = u.dtype.type(rate), u.shape[2]
    for c in range(2):
        field, a, b = u[c].flat, fractions[c, 0], fractions[c, 1]
        for p in range(v.shape[1]):
            seen = _bilinear(_corners(field, cells[c, p], width), a[p], b[p])[0]
            out[c, p] = factor * (seen - v[c, p])


@kernel
def drag_adjoint(
    u: Array,
    cells: Array,
    fractions: Array,
    rate: float,
    spacing: float,
    out_bar: Array,
    u_bar: Array,
    v_bar: Array,
    x_bar: Array,
) -> None:
    factor, per_length, width = u.dtype.type(rate), u.dtype.type(1 / spacing), u.shape[2]
    for c in range(2):
        field, field_bar = u[c].flat, u_bar[c].flat
        for p in range(cells.shape[1]):
            cell, a, b = cells[c, p], fractions[c, 0, p], fractions[c, 1, p]
            bar = factor * out_bar[c, p]
            _, along_x, along_y = _bilinear(_corners(field, cell, width), a, b)
            v_bar[c, p] -= bar
            x_bar[0, p] += bar * per_length * along_x
            x_bar[1, p] += bar * per_length * along_y
            s00, s01, s10, s11 = _shares(bar, a, b)
            field_bar[node(cell, width, 0, 0)] += s00
            field_bar[node(cell, width, 0, 1)] += s01
            field_bar[node(cell, width, 1, 0)] += s10
            field_bar[node(cell, width, 1, 1)] += s11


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
