"""Where particles are, and how they move.

Particle arrays are (dimensions, N_p). ``cells[c]`` is the flat index of the lowest node of each
particle's cell in lattice c of a padded block, and ``fractions[c]`` its place inside that cell.
Indices are unsigned because Numba tests signed ones for wrap-around.
"""

import numpy as np

from hpc_sgs.kernels.jit import kernel
from hpc_sgs.physics import Array


@kernel
def wrap(x: Array, lengths: tuple[float, ...]) -> None:
    """Bring positions into [0, length) along each axis."""
    zero = x.dtype.type(0)
    for c in range(x.shape[0]):
        row, period = x[c], x.dtype.type(lengths[c])
        for p in range(len(row)):
            value = row[p] - period * np.floor(row[p] / period)
            # Rounding can leave it just below 0, or land it on the period itself.
            value = value + period if value < zero else value
            row[p] = zero if value >= period else value


@kernel
def locate(
    x: Array,
    spacings: tuple[float, ...],
    box: tuple[int, ...],
    origin: tuple[int, ...],
    shape: tuple[int, ...],
    ghost: int,
    cells: Array,
    fractions: Array,
) -> None:
    """Fill `cells` and `fractions` for a block of `shape` at `origin`, in a box of `box` cells.

    Any position, NaN included, gives an index inside the padded block.
    """
    real = x.dtype.type
    half, lowest = real(0.5), real(-ghost)
    for c in range(len(shape)):
        for axis in range(len(shape)):
            n = box[axis]
            per_length, per_box = real(1 / spacings[axis]), real(1 / n)
            offset, first = real(0.0 if axis == c else 0.5), real(origin[axis])
            period = real(n if shape[axis] == n else 0)
            # A closure, which only a whole box has, reads one node further on each side.
            least = lowest + real(shape[axis] == n)
            highest = real(shape[axis] + (ghost - 3 if shape[axis] == n else 1))
            position, fraction, index = x[axis], fractions[c, axis], cells[c]
            carried = np.uint32(shape[axis] + 2 * ghost if axis else 0)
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
    for c in range(len(v)):
        for p in range(v.shape[1]):
            v_slope[c, p] = acceleration[c, p]
            x_slope[c, p] = v[c, p]


@kernel
def motion_adjoint(
    v_slope_bar: Array, x_slope_bar: Array, acceleration_bar: Array, v_bar: Array
) -> None:
    """Set `acceleration_bar` and add to `v_bar`."""
    for c in range(len(v_bar)):
        for p in range(v_bar.shape[1]):
            acceleration_bar[c, p] = v_slope_bar[c, p]
            v_bar[c, p] += x_slope_bar[c, p]
