"""Where particles are, and how they move.

Particle arrays are (dimensions, N_p). ``cells[c]`` is the flat index of the lowest node of each
particle's cell in lattice c of a padded block, and ``fractions[c]`` its place inside that cell.
Indices are unsigned because Numba tests signed ones for wrap-around.
"""

import numpy as np

from hpc_sgs.kernels.jit import kernel
from hpc_sgs.physics import Array

# What a step did to a particle at a wall.
FREE, REBOUNDED, DEPOSITED, RESTING = range(4)


@kernel
def wrap(x: Array, lengths: tuple[float, ...]) -> None:
    """Bring positions into [0, length) along each axis whose length is not 0."""
    zero = x.dtype.type(0)
    for c in range(x.shape[0]):
        row, period = x[c], x.dtype.type(lengths[c])
        for p in range(len(row) if period else 0):
            value = row[p] - period * np.floor(row[p] / period)
            # Rounding can leave it just below 0, or land it on the period itself.
            value = value + period if value < zero else value
            row[p] = zero if value >= period else value


@kernel
def meet_walls(
    axis: int,
    height: float,
    radii: Array,
    sticky: Array,
    members: Array,
    start: Array,
    v: Array,
    x: Array,
    fates: Array,
) -> None:
    """After a step from the positions `start`, let those that touch a wall rebound or deposit."""
    top, y = x.dtype.type(height), x[axis]
    for p in range(len(y)):
        radius, sticks = radii[members[p]], sticky[members[p]]
        fates[p] = FREE
        if sticks and (start[axis, p] <= 0 or start[axis, p] >= top):
            fates[p] = RESTING
            for c in range(3):
                v[c, p], x[c, p] = 0, start[c, p]
        elif y[p] < radius or y[p] > top - radius:
            if sticks:
                fates[p], y[p] = DEPOSITED, 0 if y[p] < radius else top
                for c in range(3):
                    v[c, p] = 0
            else:
                plane = radius if y[p] < radius else top - radius
                fates[p], y[p], v[axis, p] = REBOUNDED, plane + plane - y[p], -v[axis, p]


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


@kernel
def exponential_motion(
    stage: int,
    table: Array,
    members: Array,
    gravity: Array,
    v: Array,
    kept: Array,
    a: Array,
    v_slope: Array,
    x_slope: Array,
) -> None:
    """The slopes of `particles.integrators.Exponential`. `a` becomes that of v, less gravity.

    `kept` has the pulls of the four stages, and then the step's first velocity.
    """
    for c in range(len(v)):
        start, pull, g = kept[4, c], kept[stage, c], gravity[c]
        for p in range(v.shape[1]):
            factors = table[members[p], stage]
            if stage == 0:
                start[p] = v[c, p]
            pull[p] = a[c, p] + g + (v[c, p] - start[p]) * factors[8]
            v_rate, x_rate = factors[0] * kept[0, c, p], start[p] + factors[4] * kept[0, c, p]
            for j in range(1, stage + 1):
                v_rate += factors[j] * kept[j, c, p]
                x_rate += factors[4 + j] * kept[j, c, p]
            v_slope[c, p], x_slope[c, p], a[c, p] = v_rate, x_rate, v_rate - g


@kernel
def exponential_motion_adjoint(
    stage: int,
    table: Array,
    members: Array,
    x_slope_bar: Array,
    kept_bar: Array,
    a_bar: Array,
    v_bar: Array,
) -> None:
    """`a_bar` enters as the whole cotangent of the velocity's slope. Stage 0 clears `kept_bar`."""
    for c in range(len(v_bar)):
        start_bar, pull_bar = kept_bar[4, c], kept_bar[stage, c]
        for p in range(v_bar.shape[1]):
            factors, v_rate_bar, x_rate_bar = (
                table[members[p], stage],
                a_bar[c, p],
                x_slope_bar[c, p],
            )
            for j in range(stage + 1):
                kept_bar[j, c, p] += factors[j] * v_rate_bar + factors[4 + j] * x_rate_bar
            a_bar[c, p], pull_bar[p] = pull_bar[p], 0
            if stage:
                v_bar[c, p] += a_bar[c, p] * factors[8]
                start_bar[p] += x_rate_bar - a_bar[c, p] * factors[8]
            else:
                v_bar[c, p] += start_bar[p] + x_rate_bar
                start_bar[p] = 0
