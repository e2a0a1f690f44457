"""Staggered differences on a padded block of three components, a vector at a time.

Axes are numbered as they are stored, and `order` has the component along each. Only axis 0 may be
stretched, and `planes` has a row of factors for each plane across it. `rows` has the flat index at
which each interior row starts.
"""

from typing import Any

from hpc_sgs.kernels import simd
from hpc_sgs.kernels.jit import inlined, kernel
from hpc_sgs.kernels.simd import Tile, load_at
from hpc_sgs.kernels.space.halo import GHOST
from hpc_sgs.physics import Array

# The flat index of one cell in each component, or the step along each axis.
Triple = tuple[int, int, int]
PerAxis = tuple[float, float, float]
# On a uniform axis, the factors on the doubled velocities' products and on the neighbours.
Factors = tuple[PerAxis, PerAxis]

# Columns of `planes`. A component lies on the FACES across axis 0 or in the CELLS between them, and
# each of the two has the four columns that follow: for the products along axis 0, for the
# neighbours below and above, and for the node itself.
FACES, CELLS = 0, 4
PRODUCTS, BELOW, ABOVE, OWN = range(4)
# The widths of the cells below and above a face, and the gap across it, in mean widths.
WIDTH_BELOW, WIDTH, GAP = 8, 9, 10
# Each of those two widths divided by the gap.
SHARE_BELOW, SHARE = 11, 12
COLUMNS = 13


@inlined
def _steps(u: Array) -> Triple:
    return u.shape[2] * u.shape[3], u.shape[3], 1


@inlined
def _components(u: Array, order: Triple, index: int) -> Triple:
    size = u.shape[1] * u.shape[2] * u.shape[3]
    return index + order[0] * size, index + order[1] * size, index + order[2] * size


@inlined
def _columns(planes: Array, i: int, c: int) -> tuple[float, float, float, float]:
    """They are read once a plane, since the compiler must assume that a store changes them."""
    at = CELLS if c else FACES
    return planes[i, at], planes[i, at + 1], planes[i, at + 2], planes[i, at + 3]


@inlined
def _doubled(u: Array, index: int, step: int) -> Tile:
    """Twice the mean of a node and the one before it."""
    return load_at(u, index) + load_at(u, index - step)


@inlined
def _linear(u: Array, index: int, step: Triple, own: Any, factors: Factors) -> Tile:
    total = load_at(u, index) * own[OWN]
    total = load_at(u, index - step[0]) * own[BELOW] + total
    total = load_at(u, index + step[0]) * own[ABOVE] + total
    for d in range(1, 3):
        total = (load_at(u, index - step[d]) + load_at(u, index + step[d])) * factors[1][d] + total
    return total


@inlined
def _carrier(u: Array, index: int, step: Triple, c: int, d: int, shares: Any) -> Tile:
    """Across a face, the cells' widths weigh the mean, so that advection does no work."""
    if c == 0 and d != 0:
        return load_at(u, index) * shares[1] + load_at(u, index - step[0]) * shares[0]
    return _doubled(u, index, step[c])


@inlined
def _net_inflow(u: Array, at: Triple, step: Triple, c: int, d: int, shares: Any) -> Tile:
    inflow = _doubled(u, at[c], step[d]) * _carrier(u, at[d], step, c, d, shares)
    carrier = _carrier(u, at[d] + step[d], step, c, d, shares)
    return inflow - _doubled(u, at[c] + step[d], step[d]) * carrier


@inlined
def _rate(
    u: Array, at: Triple, step: Triple, c: int, own: Any, shares: Any, factors: Factors
) -> Tile:
    total = _linear(u, at[c], step, own, factors)
    total = _net_inflow(u, at, step, c, 0, shares) * own[PRODUCTS] + total
    total = _net_inflow(u, at, step, c, 1, shares) * factors[0][1] + total
    return _net_inflow(u, at, step, c, 2, shares) * factors[0][2] + total


@inlined
def _clear(field: Array, first: int, last: int) -> None:
    for index in range(first, last, simd.lanes(field)):
        simd.store_first(field, index, simd.zero_vector(field), last - index)


@kernel
def momentum(
    u: Array, order: Triple, rows: Array, planes: Array, factors: Factors, push: PerAxis, out: Array
) -> None:
    """out = advection + the linear terms + a uniform push, with zero ghost cells."""
    step, ny, n, done = _steps(u), u.shape[2] - 2 * GHOST, u.shape[3] - 2 * GHOST, 0
    for i in range(len(planes)):
        faces, cells = _columns(planes, i, 0), _columns(planes, i, 1)
        shares = planes[i, SHARE_BELOW], planes[i, SHARE]
        for row in rows[i * ny : (i + 1) * ny]:
            for c in range(3):
                _clear(out, _components(u, order, done)[c], _components(u, order, row)[c])
            for k in range(0, n, simd.lanes(u)):
                at = _components(u, order, row + k)
                rates = (
                    _rate(u, at, step, 0, faces, shares, factors) + push[0],
                    _rate(u, at, step, 1, cells, shares, factors) + push[1],
                    _rate(u, at, step, 2, cells, shares, factors) + push[2],
                )
                for c in range(3):
                    simd.store_at(out, at[c], rates[c])
            done = row + n
    for c in range(3):
        _clear(out, _components(u, order, done)[c], _components(u, order, u[0].size)[c])


@inlined
def _flux_bar(
    u: Array,
    bar: Array,
    at: Triple,
    step: Triple,
    per: PerAxis,
    widths: Any,
    c: int,
    d: int,
    shift: int,
) -> Tile:
    """Component c is in the flux of c along d, and in that of d along c."""
    i, j = at[c] + shift, at[d] + shift
    carried = (load_at(bar, i) - load_at(bar, i - step[d])) * per[d]
    carrying = (load_at(bar, j) - load_at(bar, j - step[c])) * per[c]
    if c == 0 and d != 0:
        below = (carried * widths[0] + carrying) * load_at(u, j - step[0])
        return (carried * widths[1] + carrying) * load_at(u, j) + below
    return (carried + carrying) * _doubled(u, j, step[c])


@inlined
def _add_momentum_adjoint(
    u: Array,
    order: Triple,
    rows: Array,
    planes: Array,
    factors: Factors,
    c: int,
    out_bar: Array,
    u_bar: Array,
) -> None:
    step, ny, n = _steps(u), u.shape[2] - 2 * GHOST, u.shape[3] - 2 * GHOST
    for i in range(len(planes)):
        own, widths = _columns(planes, i, c), (planes[i, WIDTH_BELOW], planes[i, WIDTH])
        volume, per = planes[i, WIDTH if c else GAP], factors[0]
        if c:
            per = per[0], per[1] * volume, per[2] * volume
        for row in rows[i * ny : (i + 1) * ny]:
            for k in range(0, n, simd.lanes(u)):
                at = _components(u, order, row + k)
                total = _linear(out_bar, at[c], step, own, factors) * volume + load_at(u_bar, at[c])
                for d in range(3):
                    total = total + _flux_bar(u, out_bar, at, step, per, widths, c, d, 0)
                    total = total + _flux_bar(u, out_bar, at, step, per, widths, c, d, step[d])
                simd.store_first(u_bar, at[c], total, n - k)


@kernel
def momentum_adjoint(
    u: Array,
    order: Triple,
    rows: Array,
    planes: Array,
    factors: Factors,
    out_bar: Array,
    u_bar: Array,
) -> None:
    """Add to the interior of `u_bar`.

    `out_bar` is divided by its nodes' volumes in mean cells, and its ghost cells are filled.
    """
    _add_momentum_adjoint(u, order, rows, planes, factors, 0, out_bar, u_bar)
    _add_momentum_adjoint(u, order, rows, planes, factors, 1, out_bar, u_bar)
    _add_momentum_adjoint(u, order, rows, planes, factors, 2, out_bar, u_bar)


@kernel
def square_sums(
    u: Array,
    order: Triple,
    rows: Array,
    planes: Array,
    factors: Factors,
    squares: Array,
    roughness: Array,
) -> None:
    """For each axis's component and each plane, the sums along axis 1 of u^2 and of -u L u.

    L is the Laplacian of the factors on the neighbours.
    """
    step, ny, n = _steps(u), u.shape[2] - 2 * GHOST, u.shape[3] - 2 * GHOST
    for c in range(3):
        for i in range(len(planes)):
            own = _columns(planes, i, c)
            lower, upper = (
                (own[BELOW], factors[1][1], factors[1][2]),
                (own[ABOVE], factors[1][1], factors[1][2]),
            )
            for k in range(0, n, simd.lanes(u)):
                square = rough = simd.zero_vector(u)
                for row in rows[i * ny : (i + 1) * ny]:
                    index = _components(u, order, row + k)[c]
                    here, bend = load_at(u, index), simd.zero_vector(u)
                    for d in range(3):
                        bend = bend + (here - load_at(u, index - step[d])) * lower[d]
                        bend = bend + (here - load_at(u, index + step[d])) * upper[d]
                    square, rough = square + here * here, rough + here * bend
                simd.store_first(squares[c, i], k, square, n - k)
                simd.store_first(roughness[c, i], k, rough, n - k)


@kernel
def weighted_sum(field: Array, rows: Array, weights: Array, line: Array) -> float:
    """Of one component's interior, with a weight for each plane. `line` is scratch for one row."""
    ny, n, total = len(rows) // len(weights), len(line), 0.0
    for i in range(len(weights)):
        for k in range(0, n, simd.lanes(field)):
            sums = simd.zero_vector(field)
            for row in rows[i * ny : (i + 1) * ny]:
                sums = sums + load_at(field, row + k)
            simd.store_first(line, k, sums, n - k)
        plane = 0.0
        for each in line:
            plane += each
        total += weights[i] * plane
    return total


@kernel
def count_faster(u: Array, order: Triple, planes: Array, factors: Factors, rate: float) -> int:
    """How many interior cells have a sum of |u[c]| / spacing[c] above `rate`."""
    limit, count, n = u.dtype.type(rate / 4), 0, u.shape[3] - 2 * GHOST
    for i in range(GHOST, u.shape[1] - GHOST):
        per = planes[i - GHOST, FACES + PRODUCTS], factors[0][1], factors[0][2]
        for j in range(GHOST, u.shape[2] - GHOST):
            u0, u1, u2 = u[order[0], i, j, GHOST:], u[order[1], i, j, GHOST:], u[2, i, j, GHOST:]
            for k in range(n):
                count += abs(u0[k]) * per[0] + abs(u1[k]) * per[1] + abs(u2[k]) * per[2] > limit
    return count
