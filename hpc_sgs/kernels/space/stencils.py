"""Staggered differences on a padded block (c, x, y, z), a vector along z at a time.

`rows` has the flat index at which each interior row starts.
"""

from hpc_sgs.kernels import simd
from hpc_sgs.kernels.jit import inlined, kernel
from hpc_sgs.kernels.simd import Tile, load_at
from hpc_sgs.kernels.space.halo import GHOST
from hpc_sgs.physics import Array

# The flat index of one cell in each component, or the step along each axis.
Triple = tuple[int, int, int]
PerAxis = tuple[float, float, float]
# The factors on the doubled velocities' products, on the neighbours, and on the cell itself.
Factors = tuple[PerAxis, PerAxis, float]


@inlined
def _steps(u: Array) -> Triple:
    return u.shape[2] * u.shape[3], u.shape[3], 1


@inlined
def _components(u: Array, index: int) -> Triple:
    size = u.shape[1] * u.shape[2] * u.shape[3]
    return index, index + size, index + 2 * size


@inlined
def _doubled(u: Array, index: int, step: int) -> Tile:
    """Twice the mean of a node and the one before it."""
    return load_at(u, index) + load_at(u, index - step)


@inlined
def _linear(u: Array, index: int, step: Triple, factors: Factors) -> Tile:
    total = load_at(u, index) * factors[2]
    for d in range(3):
        total = (load_at(u, index - step[d]) + load_at(u, index + step[d])) * factors[1][d] + total
    return total


@inlined
def _net_inflow(u: Array, at: Triple, step: Triple, c: int, d: int) -> Tile:
    inflow = _doubled(u, at[c], step[d]) * _doubled(u, at[d], step[c])
    return inflow - _doubled(u, at[c] + step[d], step[d]) * _doubled(u, at[d] + step[d], step[c])


@inlined
def _rate(u: Array, at: Triple, step: Triple, c: int, factors: Factors) -> Tile:
    total = _net_inflow(u, at, step, c, 0) * factors[0][0] + _linear(u, at[c], step, factors)
    total = _net_inflow(u, at, step, c, 1) * factors[0][1] + total
    return _net_inflow(u, at, step, c, 2) * factors[0][2] + total


@inlined
def _clear(field: Array, first: int, last: int) -> None:
    for index in range(first, last, simd.lanes(field)):
        simd.store_first(field, index, simd.zero_vector(field), last - index)


@kernel
def momentum(u: Array, rows: Array, factors: Factors, push: PerAxis, out: Array) -> None:
    """out = advection + the linear terms + a uniform push, with zero ghost cells."""
    step, n, done = _steps(u), u.shape[3] - 2 * GHOST, 0
    for row in rows:
        for c in range(3):
            _clear(out, _components(u, done)[c], _components(u, row)[c])
        for k in range(0, n, simd.lanes(u)):
            at = _components(u, row + k)
            rates = (
                _rate(u, at, step, 0, factors) + push[0],
                _rate(u, at, step, 1, factors) + push[1],
                _rate(u, at, step, 2, factors) + push[2],
            )
            for c in range(3):
                simd.store_at(out, at[c], rates[c])
        done = row + n
    for c in range(3):
        _clear(out, _components(u, done)[c], _components(u, u[0].size)[c])


@inlined
def _flux_bar(
    u: Array, bar: Array, at: Triple, step: Triple, per: PerAxis, c: int, d: int, shift: int
) -> Tile:
    i, j = at[c] + shift, at[d] + shift
    strain = (load_at(bar, i) - load_at(bar, i - step[d])) * per[d]
    strain = (load_at(bar, j) - load_at(bar, j - step[c])) * per[c] + strain
    return strain * _doubled(u, j, step[c])


@kernel
def momentum_adjoint(u: Array, rows: Array, factors: Factors, out_bar: Array, u_bar: Array) -> None:
    """Add to the interior of `u_bar`. The ghost cells of `out_bar` must be filled."""
    step, n = _steps(u), u.shape[3] - 2 * GHOST
    for c in range(3):
        for row in rows:
            for k in range(0, n, simd.lanes(u)):
                at, total = _components(u, row + k), simd.zero_vector(u)
                for d in range(3):
                    total = total + _flux_bar(u, out_bar, at, step, factors[0], c, d, 0)
                    total = total + _flux_bar(u, out_bar, at, step, factors[0], c, d, step[d])
                total = total + _linear(out_bar, at[c], step, factors)
                simd.store_first(u_bar, at[c], load_at(u_bar, at[c]) + total, n - k)


@kernel
def square_sums(u: Array, rows: Array, aspect: PerAxis, squares: Array, roughness: Array) -> None:
    """For each component and plane, the sums along y of u^2 and of its differences' squares.

    Each difference is multiplied by its axis's `aspect`.
    """
    step, ny, n = _steps(u), u.shape[2] - 2 * GHOST, u.shape[3] - 2 * GHOST
    for c in range(3):
        for i in range(len(rows) // ny):
            for k in range(0, n, simd.lanes(u)):
                square = rough = simd.zero_vector(u)
                for row in rows[i * ny : (i + 1) * ny]:
                    index = _components(u, row + k)[c]
                    here = load_at(u, index)
                    square = square + here * here
                    for d in range(3):
                        rise = (load_at(u, index + step[d]) - here) * aspect[d]
                        rough = rough + rise * rise
                simd.store_first(squares[c, i], k, square, n - k)
                simd.store_first(roughness[c, i], k, rough, n - k)


@kernel
def count_faster(u: Array, aspect: PerAxis, speed: float) -> int:
    """How many interior cells have a sum of |u[c]| * aspect[c] above `speed`."""
    limit, count, n = u.dtype.type(speed), 0, u.shape[3] - 2 * GHOST
    for i in range(GHOST, u.shape[1] - GHOST):
        for j in range(GHOST, u.shape[2] - GHOST):
            u0, u1, u2 = u[0, i, j, GHOST:], u[1, i, j, GHOST:], u[2, i, j, GHOST:]
            for k in range(n):
                total = abs(u0[k]) * aspect[0] + abs(u1[k]) * aspect[1] + abs(u2[k]) * aspect[2]
                count += total > limit
    return count
