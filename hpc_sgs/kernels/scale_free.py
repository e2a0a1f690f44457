"""The inputs of the scale-free networks, from raw rows with a column for each sample.

The first `count` raw rows are the differences u_c - u_c[-+e_d], by c, then d, then side. For
particles the slip B u - v follows, and then their fractions of a cell on the lattices that lie on
the nodes and halfway between them.

Input k of a view of the mesh comes from raw row `order[k]`, times `signs[k]`. A cotangent of the
local speed s is kept as that of log s. How viscous a cell is, r, is viscous / (viscous + s).
"""

from hpc_sgs.kernels.dense import prefetch_run, tile_width
from hpc_sgs.kernels.jit import inlined, kernel
from hpc_sgs.kernels.simd import load_row, sqrt, store
from hpc_sgs.physics import Array

_LEAST_SQUARE = 1e-20


@inlined
def _look_ahead(matrix: Array, row: int, p: int) -> None:
    """There are more rows than the processor can follow by itself."""
    prefetch_run(matrix, row * matrix.shape[1] + p + 4 * tile_width(matrix), tile_width(matrix))


@kernel
def shapes(
    raw: Array, order: Array, signs: Array, count: int, viscous: Array, speed: Array, out: Array
) -> None:
    """The differences over their rms s, and then r from a row of speeds. `out` may be `raw`."""
    for p in range(0, out.shape[1], tile_width(out)):
        squares = load_row(raw, 0, p) * load_row(raw, 0, p)
        for k in range(1, count):
            squares = squares + load_row(raw, k, p) * load_row(raw, k, p)
        s = sqrt(squares * (1 / count) + _LEAST_SQUARE)
        inverse = 1.0 / s
        for k in range(count):
            _look_ahead(raw, k, p)
            _look_ahead(out, k, p)
            store(out, k, p, load_row(raw, order[k], p) * signs[k] * inverse)
        store(out, count, p, load_row(viscous, 0, p) / (s + load_row(viscous, 0, p)))
        store(speed, 0, p, s)


@kernel
def shapes_adjoint(
    out: Array,
    order: Array,
    signs: Array,
    count: int,
    speed: Array,
    speed_bar: Array,
    out_bar: Array,
    raw_bar: Array,
) -> None:
    """Fill the differences' rows of `raw_bar`, which may be `out_bar`."""
    for p in range(0, out.shape[1], tile_width(out)):
        r = load_row(out, count, p)
        total = load_row(speed_bar, 0, p) - (r - r * r) * load_row(out_bar, count, p)
        for k in range(count):
            total = total - load_row(out, k, p) * load_row(out_bar, k, p)
        total, inverse = total * (1 / count), 1.0 / load_row(speed, 0, p)
        for k in range(count):
            _look_ahead(out, k, p)
            _look_ahead(out_bar, k, p)
            _look_ahead(raw_bar, k, p)
            bar = load_row(out_bar, k, p) + load_row(out, k, p) * total
            store(raw_bar, order[k], p, bar * inverse * signs[k])


@kernel
def particle_inputs(
    raw: Array, order: Array, signs: Array, count: int, inertial: float, speed: Array, out: Array
) -> None:
    """After `shapes`: s / (s + inertial), the slip over its hypotenuse with s, and 4 f (1 - f)."""
    fractions = count + (len(order) - count) // 3
    for p in range(0, out.shape[1], tile_width(out)):
        for k in range(count, len(order)):
            _look_ahead(raw, k, p)
            _look_ahead(out, k + 2, p)
        s = load_row(speed, 0, p)
        store(out, count + 1, p, s / (s + inertial))
        squares = s * s
        for k in range(count, fractions):
            squares = squares + load_row(raw, k, p) * load_row(raw, k, p)
        inverse = 1.0 / sqrt(squares)
        for k in range(count, fractions):
            store(out, k + 2, p, load_row(raw, order[k], p) * signs[k] * inverse)
        for k in range(fractions, len(order)):
            f = load_row(raw, order[k], p)
            store(out, k + 2, p, (f - f * f) * 4.0)


@kernel
def particle_inputs_adjoint(
    raw: Array,
    out: Array,
    order: Array,
    signs: Array,
    count: int,
    speed: Array,
    speed_bar: Array,
    out_bar: Array,
    raw_bar: Array,
) -> None:
    """Add to `speed_bar`, and fill the other rows of `raw_bar`."""
    fractions = count + (len(order) - count) // 3
    for p in range(0, out.shape[1], tile_width(out)):
        for k in range(count, len(order)):
            _look_ahead(raw, k, p)
            _look_ahead(raw_bar, k, p)
            _look_ahead(out_bar, k + 2, p)
        s, q = load_row(speed, 0, p), load_row(out, count + 1, p)
        squares, along = s * s, s * 0.0
        for k in range(count, fractions):
            squares = squares + load_row(raw, k, p) * load_row(raw, k, p)
            along = along + load_row(out, k + 2, p) * load_row(out_bar, k + 2, p)
        inverse = 1.0 / sqrt(squares)
        bar = (q - q * q) * load_row(out_bar, count + 1, p) - along * (s * inverse) * (s * inverse)
        store(speed_bar, 0, p, load_row(speed_bar, 0, p) + bar)
        for k in range(count, fractions):
            bar = load_row(out_bar, k + 2, p) - load_row(out, k + 2, p) * along
            store(raw_bar, order[k], p, bar * inverse * signs[k])
        for k in range(fractions, len(order)):
            slope = 4.0 - load_row(raw, order[k], p) * 8.0
            store(raw_bar, order[k], p, slope * load_row(out_bar, k + 2, p))
