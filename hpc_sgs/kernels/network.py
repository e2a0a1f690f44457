"""The paper's gated network and its adjoint, a block of samples at a time.

    H1, G1, G2 = tanh(first @ inputs)      H2 = tanh(second @ H1)
    H4 = tanh(third @ (G1 * H2))           outputs = last @ (G2 * H4)

`saved` is (blocks, 5 * hidden, block width) and holds H1, G1, G2, H2 and H4 in that order. Over a
window it is far larger than any cache, so each pass prefetches the block that it will take next.
The adjoint takes them last first, which makes a whole backward sweep one walk down memory.
"""

from hpc_sgs.kernels import simd
from hpc_sgs.kernels.dense import add_outer, add_outer_tile, affine, product, tall_product, tanh
from hpc_sgs.kernels.jit import inlined, kernel
from hpc_sgs.kernels.simd import ROWS, TALL, multiply_add
from hpc_sgs.physics import Array

# One array each for the first, second, third and last layer.
Layers = tuple[Array, ...]


@inlined
def _prefetch_lines(matrix: Array, row: int, column: int, lines: int) -> None:
    """Prefetch consecutive lines, on past the row's end."""
    for k in range(lines):
        simd.prefetch(matrix, row, column + k * simd.line(matrix))


@kernel
def _tanh_layer(
    packed: Array,
    source: Array,
    start: int,
    count: int,
    out: Array,
    rows_ahead: int,
    gate: Array,
    gated: Array,
) -> None:
    """out = tanh(layer(source)) and, unless `gate` is empty, gated = gate * out."""
    line = simd.line(out)
    for tile in range(len(packed)):
        for s in range(0, count, line):
            _prefetch_lines(out, rows_ahead + ROWS * tile, ROWS * s, ROWS)
            simd.store(out, ROWS * tile, s, affine(packed, tile, source, start + s))
        # A pass of its own: on a whole tile, tanh would spill the registers.
        for row in range(ROWS * tile, ROWS * (tile + 1)):
            for s in range(0, count, line):
                value = tanh(simd.load_row(out, row, s))
                simd.store(out, row, s, value)
                if len(gate):
                    simd.store(gated, row, s, value * simd.load_row(gate, row, s))


@inlined
def _fifths(block: Array) -> tuple[Array, Array, Array, Array, Array]:
    h = len(block) // 5
    return block[:h], block[h : 2 * h], block[2 * h : 3 * h], block[3 * h : 4 * h], block[4 * h :]


@kernel
def forward(
    layers: Layers, inputs: Array, samples: int, saved: Array, gated: Array, outputs: Array
) -> None:
    """Fill `outputs` and `saved`. `layers` carry their biases; `gated` is two scratch matrices."""
    first, second, third, last = layers
    _, rows, width = saved.shape
    h3, h5 = gated[0], gated[1]
    for block in range(len(saved)):
        start = block * width
        count = min(width, samples - start)
        h1, g1, g2, h2, h4 = _fifths(saved[block])
        origin = start - start  # a plain integer: a literal would compile the layer twice
        _tanh_layer(first, inputs, start, count, saved[block], rows, h3[:0], h3)
        _tanh_layer(second, h1, origin, count, h2, rows, g1, h3)
        _tanh_layer(third, h3, origin, count, h4, rows, g2, h5)
        for tile in range(len(last)):
            for s in range(0, count, simd.line(outputs)):
                simd.store(outputs, ROWS * tile, start + s, affine(last, tile, h5, s))


@kernel
def _gate_adjoint(
    transposed: Array,
    above_bar: Array,
    start: int,
    count: int,
    gate: Array,
    value: Array,
    gate_bar: Array,
    value_bar: Array,
    gated: Array,
) -> None:
    """From the layer above a gate to the arguments of its two tanh; also rebuilds `gated`."""
    for tile in range(len(transposed)):
        row = ROWS * tile
        for s in range(0, count, simd.line(gate)):
            for k, bar in enumerate(simd.rows_of(product(transposed, tile, above_bar, start + s))):
                g, h = simd.load_row(gate, row + k, s), simd.load_row(value, row + k, s)
                both = g * h
                simd.store(gated, row + k, s, both)
                simd.store(gate_bar, row + k, s, bar * (h - both * g))
                simd.store(value_bar, row + k, s, bar * (g - both * h))


@inlined
def _add_row_sums(sums: Array, row: int, values: Array, start: int, count: int) -> None:
    total = simd.load(sums, row, 0)
    for s in range(start, start + count, simd.line(sums)):
        total = total + simd.load(values, row, s)
    simd.store(sums, row, 0, total)


@kernel
def _add_gradient(
    weight_sums: Array,
    bias_sums: Array,
    bar: Array,
    source: Array,
    start: int,
    count: int,
    wanted: Array,
    first_wanted: int,
) -> None:
    """One layer's gradient. Meanwhile as many rows of `wanted` as it has outputs are prefetched."""
    pairs = weight_sums.shape[1] // simd.line(bar)
    share = ROWS * wanted.shape[1] // simd.line(bar) // pairs + 1
    for row in range(0, len(weight_sums), ROWS):
        for pair in range(pairs):
            _prefetch_lines(wanted, first_wanted + row, pair * share * simd.line(bar), share)
            add_outer_tile(weight_sums, row, 2 * pair, bar, 0, source, start, count)
        _add_row_sums(bias_sums, row, bar, 0, count)


@kernel
def adjoint(
    transposed: Layers,
    inputs: Array,
    samples: int,
    saved: Array,
    outputs_bar: Array,
    bars: Array,
    gated: Array,
    weight_sums: Layers,
    bias_sums: Layers,
    inputs_bar: Array,
) -> None:
    """Fill `inputs_bar` and add to the gradient sums.

    `bars` is scratch shaped like one block of `saved`. The padding of `outputs_bar` must be zero.
    """
    first, second, third, last = transposed
    _, rows, width = saved.shape
    line = simd.line(saved)
    h1_bar, g1_bar, g2_bar, h2_bar, h4_bar = _fifths(bars)
    for block in range(len(saved) - 1, -1, -1):
        start = block * width
        count = min(width, samples - start)
        h1, g1, g2, h2, h4 = _fifths(saved[block])
        origin = start - start

        _gate_adjoint(last, outputs_bar, start, count, g2, h4, g2_bar, h4_bar, gated)
        add_outer(weight_sums[3], gated, origin, outputs_bar, start, count)
        for row in range(0, len(bias_sums[3]), ROWS):
            _add_row_sums(bias_sums[3], row, outputs_bar, start, count)

        _gate_adjoint(third, h4_bar, origin, count, g1, h2, g1_bar, h2_bar, gated)
        _add_gradient(weight_sums[2], bias_sums[2], h4_bar, gated, origin, count, h4, -rows)

        for tile in range(len(second)):
            for s in range(0, count, line):
                bar, h = product(second, tile, h2_bar, s), simd.load(h1, ROWS * tile, s)
                simd.store(h1_bar, ROWS * tile, s, bar * multiply_add(h, 0.0 - h, 1.0))
        _add_gradient(weight_sums[1], bias_sums[1], h2_bar, h1, origin, count, h2, -rows)

        _add_gradient(weight_sums[0], bias_sums[0], bars, inputs, start, count, h1, -rows)
        for s in range(0, count, line):
            for tile in range(len(first)):
                simd.store(inputs_bar, TALL * tile, start + s, tall_product(first, tile, bars, s))
