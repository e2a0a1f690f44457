"""The paper's gated network and its adjoint, a block of samples at a time.

    H1, G1, G2 = tanh(first @ inputs)      H2 = tanh(second @ H1)
    H4 = tanh(third @ (G1 * H2))           outputs = last @ (G2 * H4)

A block of activations is (5 * hidden, block width), and holds H1, G1, G2, H2 and H4 in that order.
`saved` has one for each block of samples, or else a single one, which the adjoint fills anew. Over
a window the first kind is far larger than any cache, so each pass prefetches the block that it will
take next. The adjoint takes them last first, which makes a backward sweep one walk down memory.
"""

from hpc_sgs.kernels import simd
from hpc_sgs.kernels.dense import (
    add_outer,
    add_outer_tile,
    affine,
    prefetch_run,
    product,
    tanh,
    tile_width,
)
from hpc_sgs.kernels.jit import inlined, kernel
from hpc_sgs.kernels.simd import COLUMNS, FEW_REGISTERS, ROWS, Tile, multiply_add
from hpc_sgs.physics import Array

# One array each for the first, second, third and last layer.
Layers = tuple[Array, ...]


@inlined
def _activate(argument: Tile, row: int, s: int, out: Array, gate: Array, gated: Array) -> None:
    value = tanh(argument)
    simd.store(out, row, s, value)
    if len(gate):
        simd.store(gated, row, s, value * simd.load_row(gate, row, s))


@kernel
def _tanh_layer(
    packed: Array,
    source: Array,
    start: int,
    count: int,
    out: Array,
    ahead: int,
    gate: Array,
    gated: Array,
) -> None:
    """out = tanh(layer(source)) and, unless `gate` is empty, gated = gate * out."""
    step = tile_width(out)
    for tile in range(len(packed)):
        row = ROWS * tile
        for s in range(0, count, step):
            if ahead:
                prefetch_run(out, ahead + row * out.shape[1] + ROWS * s, ROWS * step)
            arguments = affine(packed, tile, source, start + s)
            if FEW_REGISTERS:
                simd.store(out, row, s, arguments)
            else:
                for k, argument in enumerate(simd.rows_of(arguments)):
                    _activate(argument, row + k, s, out, gate, gated)
        if FEW_REGISTERS:
            for k in range(row, row + ROWS):
                for s in range(0, count, step):
                    _activate(simd.load_row(out, k, s), k, s, out, gate, gated)


@inlined
def _fifths(block: Array) -> tuple[Array, Array, Array, Array, Array]:
    h = len(block) // 5
    return block[:h], block[h : 2 * h], block[2 * h : 3 * h], block[3 * h : 4 * h], block[4 * h :]


@kernel
def _hidden_layers(
    layers: Layers, inputs: Array, start: int, count: int, block: Array, ahead: int, gated: Array
) -> None:
    """Fill a block of activations, and gated[1] with G2 * H4."""
    h1, g1, g2, h2, h4 = _fifths(block)
    origin = start - start  # a plain integer: a literal would compile the layer twice
    _tanh_layer(layers[0], inputs, start, count, block, ahead, g1[:0], gated[0])
    _tanh_layer(layers[1], h1, origin, count, h2, ahead, g1, gated[0])
    _tanh_layer(layers[2], gated[0], origin, count, h4, ahead, g2, gated[1])


@kernel
def _last_layer(last: Array, gated: Array, start: int, count: int, outputs: Array) -> None:
    for tile in range(len(last)):
        for s in range(0, count, tile_width(outputs)):
            simd.store(outputs, ROWS * tile, start + s, affine(last, tile, gated, s))


@kernel
def forward(
    layers: Layers, inputs: Array, samples: int, saved: Array, gated: Array, outputs: Array
) -> None:
    """Fill `outputs` and `saved`. `layers` carry their biases; `gated` is two scratch matrices."""
    width, ahead = saved.shape[2], saved[0].size * (len(saved) > 1)
    for start in range(0, samples, width):
        count, block = min(width, samples - start), saved[start // width % len(saved)]
        _hidden_layers(layers, inputs, start, count, block, ahead, gated)
        _last_layer(layers[3], gated[1], start, count, outputs)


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
        for s in range(0, count, tile_width(gate)):
            for k, bar in enumerate(simd.rows_of(product(transposed, tile, above_bar, start + s))):
                g, h = simd.load_row(gate, row + k, s), simd.load_row(value, row + k, s)
                both = g * h
                simd.store(gated, row + k, s, both)
                simd.store(gate_bar, row + k, s, bar * (h - both * g))
                simd.store(value_bar, row + k, s, bar * (g - both * h))


@inlined
def _add_row_sums(sums: Array, row: int, values: Array, start: int, count: int) -> None:
    total = simd.load_left(sums, row, 0)
    for s in range(start, start + count, simd.lanes(sums)):
        total = total + simd.load_left(values, row, s)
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
    ahead: int,
) -> None:
    """One layer's gradient. Meanwhile as many rows as it has outputs are prefetched."""
    tiles, width = weight_sums.shape[1] // tile_width(bar), wanted.shape[1]
    share = ROWS * width // tiles + 1
    for row in range(0, len(weight_sums), ROWS):
        for tile in range(tiles):
            if ahead:
                prefetch_run(wanted, ahead + row * width + tile * share, share)
            add_outer_tile(weight_sums, row, COLUMNS * tile, bar, source, start, count)
        _add_row_sums(bias_sums, row, bar, 0, count)


@kernel
def adjoint(
    layers: Layers,
    transposed: Layers,
    inputs: Array,
    samples: int,
    saved: Array,
    is_stale: bool,
    outputs: Array,
    outputs_bar: Array,
    bars: Array,
    gated: Array,
    weight_sums: Layers,
    bias_sums: Layers,
    inputs_bar: Array,
) -> None:
    """Fill `inputs_bar`, add to the gradient sums, and fill `outputs` again unless it is empty.

    `bars` is scratch shaped like one block of `saved`. The padding of `outputs_bar` must be zero.
    """
    first, second, third, last = transposed
    width, step, product_of_two = saved.shape[2], tile_width(saved), gated[0]
    ahead = -saved[0].size * (not is_stale)
    h1_bar, g1_bar, g2_bar, h2_bar, h4_bar = _fifths(bars)
    for start in range((samples - 1) // width * width, -1, -width):
        count, block = min(width, samples - start), saved[start // width % len(saved)]
        h1, g1, g2, h2, h4 = _fifths(block)
        origin = start - start
        if is_stale:
            _hidden_layers(layers, inputs, start, count, block, ahead, gated)

        _gate_adjoint(last, outputs_bar, start, count, g2, h4, g2_bar, h4_bar, product_of_two)
        if len(outputs):
            _last_layer(layers[3], product_of_two, start, count, outputs)
        add_outer(weight_sums[3], product_of_two, outputs_bar, start, count)
        for row in range(0, len(bias_sums[3]), ROWS):
            _add_row_sums(bias_sums[3], row, outputs_bar, start, count)

        _gate_adjoint(third, h4_bar, origin, count, g1, h2, g1_bar, h2_bar, product_of_two)
        _add_gradient(
            weight_sums[2], bias_sums[2], h4_bar, product_of_two, origin, count, h4, ahead
        )

        for tile in range(len(second)):
            for s in range(0, count, step):
                for k, bar in enumerate(simd.rows_of(product(second, tile, h2_bar, s))):
                    h = simd.load_row(h1, ROWS * tile + k, s)
                    simd.store(h1_bar, ROWS * tile + k, s, bar * multiply_add(h, 0.0 - h, 1.0))
        _add_gradient(weight_sums[1], bias_sums[1], h2_bar, h1, origin, count, h2, ahead)

        _add_gradient(weight_sums[0], bias_sums[0], bars, inputs, start, count, h1, ahead)
        for s in range(0, count, step):
            for tile in range(len(first)):
                for k in range(ROWS * tile, ROWS * tile + ROWS):
                    prefetch_run(inputs_bar, k * inputs_bar.shape[1] + start + s - width, step)
                    prefetch_run(inputs, k * inputs.shape[1] + start + s - width, step)
                simd.store(inputs_bar, ROWS * tile, start + s, product(first, tile, bars, s))
