"""Tiles of numbers held in vector registers. No other module touches LLVM.

A tile is a few rows of a few vectors, each as wide as the processor's own. The largest, ROWS by
COLUMNS, is what 16 registers can hold beside its operands.

Tiles add, subtract, multiply and divide with each other and with scalars, and broadcast as arrays
do. Loads and stores take C-contiguous arrays, and check no bounds.
"""

import operator
import os
from collections.abc import Callable
from typing import Any

import numba
from llvmlite import binding, ir
from numba import extending, types
from numba.core import cgutils
from numba.extending import models, register_model


def _vector_bytes() -> int:
    """LLVM splits or joins vectors as it must, so either width runs on any processor."""
    if (chosen := os.environ.get("HPC_SGS_VECTOR_BITS")) in ("256", "512"):
        return int(chosen) // 8
    features = numba.config.CPU_FEATURES  # type: ignore[attr-defined]
    features = binding.get_host_cpu_features().flatten() if features is None else features
    return 64 if "+avx512f" in features else 32


ROWS, COLUMNS = 4, 3
LINE_BYTES, VECTOR_BYTES = 64, _vector_bytes()
# Without AVX-512 a tile leaves no room for a long formula.
FEW_REGISTERS = VECTOR_BYTES < 64

Tile = Any
# Numba's own annotations describe the typing functions, not what kernels call.
intrinsic: Any = extending.intrinsic
overload: Any = extending.overload
_WORD = ir.IntType(32)


class _TileType(types.Type):
    def __init__(self, dtype: Any, rows: int = 1, columns: int = 1, lanes: int = 0) -> None:
        self.dtype, self.rows, self.columns = dtype, rows, columns
        self.parts = [(row, column) for row in range(rows) for column in range(columns)]
        self.lanes = lanes or 8 * VECTOR_BYTES // dtype.bitwidth
        super().__init__(f"Tile({dtype}, {rows}, {columns}, {self.lanes})")

    @property
    def vector(self) -> Any:
        scalar = ir.DoubleType() if self.dtype == types.float64 else ir.FloatType()
        return ir.VectorType(scalar, self.lanes)


@register_model(_TileType)
class _TileModel(models.PrimitiveModel):
    def __init__(self, manager: Any, tile: _TileType) -> None:
        super().__init__(manager, tile, ir.ArrayType(tile.vector, len(tile.parts)))


def _splat(builder: Any, vector: Any, scalar: Any) -> Any:
    first = builder.insert_element(vector(ir.Undefined), scalar, _WORD(0))
    return builder.shuffle_vector(first, first, ir.VectorType(_WORD, vector.count)(None))


def _call(builder: Any, name: str, result: Any, *arguments: Any) -> Any:
    kind = ir.FunctionType(result, [each.type for each in arguments])
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), arguments)


def _suffix(vector: Any) -> str:
    return f"v{vector.count}{vector.element.intrinsic_name}"


def _flat_pointer(context: Any, builder: Any, sig: Any, args: Any) -> Any:
    """The address of array.flat[index], from a call's first two arguments."""
    data = context.make_array(sig.args[0])(context, builder, args[0]).data
    return builder.gep(data, [context.cast(builder, args[1], sig.args[1], types.intp)])


def _pointer(context: Any, builder: Any, sig: Any, args: Any, down: int, right: int) -> Any:
    """The address of matrix[row + down, column + right], from a call's first three arguments."""
    matrix = context.make_array(sig.args[0])(context, builder, args[0])
    row, column = (context.cast(builder, args[k], sig.args[k], types.intp) for k in (1, 2))
    width = builder.extract_value(matrix.shape, 1)
    start = builder.gep(matrix.data, [builder.mul(builder.add(row, row.type(down)), width)])
    return builder.gep(builder.gep(start, [column]), [column.type(right)])


def _load(builder: Any, pointer: Any, vector: Any) -> Any:
    return builder.load(builder.bitcast(pointer, vector.as_pointer()), align=4, typ=vector)


def _store(builder: Any, pointer: Any, value: Any) -> None:
    builder.store(value, builder.bitcast(pointer, value.type.as_pointer()), align=4)


def _loader(rows: int, columns: int, turned: bool = False, scalars: bool = False) -> Any:
    """An intrinsic that fills a tile from a matrix, starting at a row and a column."""

    def typer(typing_context: Any, matrix: Any, row: Any, column: Any) -> Any:
        tile = _TileType(matrix.dtype, rows, columns)

        def emit(context: Any, builder: Any, sig: Any, args: Any) -> Any:
            parts = []
            for down, right in (part[::-1] if turned else part for part in tile.parts):
                place = down, right * (1 if scalars else tile.lanes)
                pointer = _pointer(context, builder, sig, args, *place)
                parts.append(
                    _splat(builder, tile.vector, builder.load(pointer))
                    if scalars
                    else _load(builder, pointer, tile.vector)
                )
            return cgutils.pack_array(builder, parts)

        return tile(matrix, row, column), emit

    return intrinsic(typer)


load = _loader(ROWS, COLUMNS)
load_row = _loader(1, COLUMNS)
load_vector = _loader(1, 1)
# ROWS consecutive scalars, each filling a vector of one column.
load_scalars = _loader(ROWS, 1, turned=True, scalars=True)
# A vector from each of ROWS rows as a column, and from each of COLUMNS rows as a row. Their product
# holds all pairings.
load_left = _loader(ROWS, 1)
load_right = _loader(1, COLUMNS, turned=True)


@intrinsic
def store(typing_context: Any, matrix: Any, row: Any, column: Any, tile: Any) -> Any:
    """The inverse of `load`, for a tile of any shape."""

    def emit(context: Any, builder: Any, sig: Any, args: Any) -> None:
        parts = cgutils.unpack_tuple(builder, args[3])
        for (down, right), part in zip(tile.parts, parts, strict=True):
            _store(builder, _pointer(context, builder, sig, args, down, right * tile.lanes), part)

    return types.void(matrix, row, column, tile), emit


def _flat_loader(lanes: int) -> Any:
    def typer(typing_context: Any, array: Any, index: Any) -> Any:
        tile = _TileType(array.dtype, lanes=lanes)

        def emit(context: Any, builder: Any, sig: Any, args: Any) -> Any:
            pointer = _flat_pointer(context, builder, sig, args)
            return cgutils.pack_array(builder, [_load(builder, pointer, tile.vector)])

        return tile(array, index), emit

    return intrinsic(typer)


# From a flat index into an array of any rank: one vector, or four numbers.
load_at, load_four = _flat_loader(0), _flat_loader(4)


@intrinsic
def store_at(typing_context: Any, array: Any, index: Any, tile: Any) -> Any:
    def emit(context: Any, builder: Any, sig: Any, args: Any) -> None:
        pointer = _flat_pointer(context, builder, sig, args)
        _store(builder, pointer, builder.extract_value(args[2], 0))

    return types.void(array, index, tile), emit


def _first_lanes(builder: Any, count: Any, lanes: int) -> Any:
    words = ir.VectorType(_WORD, lanes)
    return builder.icmp_signed("<", words(list(range(lanes))), _splat(builder, words, count))


@intrinsic
def store_first(typing_context: Any, array: Any, index: Any, tile: Any, count: Any) -> Any:
    """`store_at` for no more than `count` lanes."""

    def emit(context: Any, builder: Any, sig: Any, args: Any) -> None:
        pointer = _flat_pointer(context, builder, sig, args)
        value = builder.extract_value(args[2], 0)
        left = context.cast(builder, args[3], count, types.int32)
        with builder.if_else(builder.icmp_signed(">=", left, _WORD(tile.lanes)), True) as branches:
            with branches[0]:
                _store(builder, pointer, value)
            with branches[1]:
                kept = _first_lanes(builder, left, tile.lanes)
                _store(
                    builder,
                    pointer,
                    builder.select(kept, value, _load(builder, pointer, value.type)),
                )

    return types.void(array, index, tile, count), emit


@intrinsic
def load_first(typing_context: Any, array: Any, index: Any, count: Any) -> Any:
    """`load_at` that reads no more than `count` numbers, and gives zeros for the rest."""
    tile = _TileType(array.dtype)

    def emit(context: Any, builder: Any, sig: Any, args: Any) -> Any:
        wanted = _first_lanes(
            builder, context.cast(builder, args[2], count, types.int32), tile.lanes
        )
        pointer = builder.bitcast(
            _flat_pointer(context, builder, sig, args), tile.vector.as_pointer()
        )
        name = f"llvm.masked.load.{_suffix(tile.vector)}.p0"
        value = _call(builder, name, tile.vector, pointer, _WORD(4), wanted, tile.vector(None))
        return cgutils.pack_array(builder, [value])

    return tile(array, index, count), emit


def _shuffled(builder: Any, first: Any, second: Any, order: Any) -> Any:
    return builder.shuffle_vector(first, second, ir.VectorType(_WORD, len(order))(list(order)))


def _joined(builder: Any, vectors: list[Any]) -> Any:
    while len(vectors) > 1:
        pairs = zip(vectors[::2], vectors[1::2], strict=True)
        vectors = [_shuffled(builder, a, b, range(2 * a.type.count)) for a, b in pairs]
    return vectors[0]


def _turned_fours(builder: Any, rows: list[Any]) -> list[Any]:
    """Transpose each square of four lanes in four vectors."""

    def mixed(a: Any, b: Any, pattern: tuple[int, ...]) -> Any:
        n = a.type.count
        order = [first + k % 4 + k // 4 * n for first in range(0, n, 4) for k in pattern]
        return _shuffled(builder, a, b, order)

    low, high = (
        [mixed(rows[k], rows[k + 1], each) for k in (0, 2)] for each in ((0, 4, 1, 5), (2, 6, 3, 7))
    )
    return [mixed(a, b, each) for a, b in (low, high) for each in ((0, 1, 4, 5), (2, 3, 6, 7))]


def _lines(context: Any, builder: Any, sig: Any, args: Any, count: int) -> list[Any]:
    """From (array, offset, indices, first), the address in each lane. The last index repeats."""
    start, indices = (
        _flat_pointer(context, builder, sig, args),
        context.make_array(sig.args[2])(context, builder, args[2]),
    )
    first = context.cast(builder, args[3], sig.args[3], types.intp)
    last = builder.sub(indices.nitems, first.type(1))
    places = [builder.add(first, first.type(k)) for k in range(count)]
    places = [builder.select(builder.icmp_signed("<", each, last), each, last) for each in places]
    nodes = [builder.load(builder.gep(indices.data, [each]), typ=_WORD) for each in places]
    return [builder.gep(start, [builder.zext(each, first.type)]) for each in nodes]


@intrinsic
def gather_fours(typing_context: Any, array: Any, offset: Any, indices: Any, first: Any) -> Any:
    """Four vectors, whose lane k has the four numbers from `offset` + indices[first + k] on."""
    tile, short = _TileType(array.dtype), _TileType(array.dtype, lanes=4)

    def emit(context: Any, builder: Any, sig: Any, args: Any) -> Any:
        lines = [
            _load(builder, each, short.vector)
            for each in _lines(context, builder, sig, args, tile.lanes)
        ]
        vectors = _turned_fours(builder, [_joined(builder, lines[k::4]) for k in range(4)])
        parts = [cgutils.pack_array(builder, [each]) for each in vectors]
        return context.make_tuple(builder, sig.return_type, parts)

    return types.UniTuple(tile, 4)(array, offset, indices, first), emit


@intrinsic
def scatter_fours(
    typing_context: Any, array: Any, offset: Any, indices: Any, first: Any, fours: Any
) -> Any:
    """The adjoint of `gather_fours`: it adds, one lane after another."""

    def emit(context: Any, builder: Any, sig: Any, args: Any) -> None:
        tiles = cgutils.unpack_tuple(builder, args[4])
        rows = _turned_fours(builder, [builder.extract_value(each, 0) for each in tiles])
        for k, pointer in enumerate(_lines(context, builder, sig, args, fours.dtype.lanes)):
            line = _shuffled(builder, rows[k % 4], rows[k % 4], range(k - k % 4, k - k % 4 + 4))
            _store(builder, pointer, builder.fadd(_load(builder, pointer, line.type), line))

    return types.void(array, offset, indices, first, fours), emit


@intrinsic
def transpose(typing_context: Any, source: Any, row: Any, column: Any, target: Any) -> Any:
    """Copy a square of one vector's side from a matrix to its mirrored place in another."""
    tile = _TileType(source.dtype)
    half, words = tile.lanes // 2, ir.VectorType(_WORD, tile.lanes)
    zipped = [k // 2 + k % 2 * tile.lanes for k in range(tile.lanes)]
    orders = [words([k + first for k in zipped]) for first in (0, half)]

    def emit(context: Any, builder: Any, sig: Any, args: Any) -> None:
        places = range(tile.lanes)
        rows = [
            _load(builder, _pointer(context, builder, sig, args, k, 0), tile.vector) for k in places
        ]
        # So many perfect shuffles swap each number's row and column.
        for _ in range(half.bit_length()):
            pairs = zip(rows[:half], rows[half:], strict=True)
            rows = [builder.shuffle_vector(*pair, order) for pair in pairs for order in orders]
        mirrored = types.void(target, column, row), (args[3], args[2], args[1])
        for k in places:
            _store(builder, _pointer(context, builder, *mirrored, k, 0), rows[k])

    return types.void(source, row, column, target), emit


@intrinsic
def prefetch(typing_context: Any, array: Any, index: Any) -> Any:
    """Start moving the line at a flat index, which need not exist, into the second-level cache."""

    def emit(context: Any, builder: Any, sig: Any, args: Any) -> None:
        pointer = builder.bitcast(_flat_pointer(context, builder, sig, args), cgutils.voidptr_t)
        _call(builder, "llvm.prefetch.p0", ir.VoidType(), pointer, _WORD(0), _WORD(2), _WORD(1))

    return types.void(array, index), emit


@intrinsic
def four(typing_context: Any, array: Any, a: Any, b: Any, c: Any, d: Any) -> Any:
    """Four scalars as one short vector, in an array's precision."""
    tile = _TileType(array.dtype, lanes=4)

    def emit(context: Any, builder: Any, sig: Any, args: Any) -> Any:
        vector = tile.vector(ir.Undefined)
        for k in range(4):
            scalar = context.cast(builder, args[k + 1], sig.args[k + 1], tile.dtype)
            vector = builder.insert_element(vector, scalar, _WORD(k))
        return cgutils.pack_array(builder, [vector])

    return tile(array, a, b, c, d), emit


@intrinsic
def lane(typing_context: Any, tile: Any, index: Any) -> Any:
    """One number of a tile's first vector."""

    def emit(context: Any, builder: Any, sig: Any, args: Any) -> Any:
        return builder.extract_element(builder.extract_value(args[0], 0), args[1])

    return tile.dtype(tile, index), emit


@intrinsic
def rows_of(typing_context: Any, tile: Any) -> Any:
    """A tile's rows as tiles. Long formulas on a whole tile would spill the registers."""
    result, width = types.UniTuple(_TileType(tile.dtype, 1, tile.columns), tile.rows), tile.columns

    def emit(context: Any, builder: Any, sig: Any, args: Any) -> Any:
        parts = cgutils.unpack_tuple(builder, args[0])
        rows = [
            cgutils.pack_array(builder, parts[k : k + width]) for k in range(0, len(parts), width)
        ]
        return context.make_tuple(builder, result, rows)

    return result(tile), emit


def _zeros(rows: int, columns: int) -> Any:
    def typer(typing_context: Any, array: Any) -> Any:
        tile = _TileType(array.dtype, rows, columns)
        return tile(array), lambda context, *_: context.get_value_type(tile)(None)

    return intrinsic(typer)


# In an array's precision.
zeros, zero_vector = _zeros(ROWS, COLUMNS), _zeros(1, 1)


@intrinsic
def lanes(typing_context: Any, array: Any) -> Any:
    """A compile-time constant, unlike `itemsize`: how many of an array's numbers fill a vector."""
    count = _TileType(array.dtype).lanes
    return types.intp(array), lambda context, *_: context.get_constant(types.intp, count)


@intrinsic
def is_double(typing_context: Any, tile: Any) -> Any:
    """A compile-time constant: whether a tile holds float64."""
    return types.boolean(tile), lambda *_: ir.IntType(1)(int(tile.dtype == types.float64))


def _lanewise(operation: Callable[..., Any], *operands: Any) -> Any:
    """The signature and code of operation(builder, *vectors) on tiles and scalars."""
    tiles = [operand for operand in operands if isinstance(operand, _TileType)]
    shape = max(each.rows for each in tiles), max(each.columns for each in tiles)
    tile = _TileType(tiles[0].dtype, *shape, tiles[0].lanes)

    def emit(context: Any, builder: Any, sig: Any, args: Any) -> Any:
        def parts(value: Any, kind: Any) -> Any:
            if kind in tiles:
                own = dict(zip(kind.parts, cgutils.unpack_tuple(builder, value), strict=True))
                return [own[row % kind.rows, column % kind.columns] for row, column in tile.parts]
            scalar = context.cast(builder, value, kind, tile.dtype)
            return [_splat(builder, tile.vector, scalar)] * len(tile.parts)

        vectors = zip(*map(parts, args, sig.args), strict=True)
        return cgutils.pack_array(builder, [operation(builder, *each) for each in vectors])

    return tile(*operands), emit


def _binary(operation: Callable[..., Any]) -> Any:
    def typer(typing_context: Any, a: Any, b: Any) -> Any:
        return _lanewise(operation, a, b)

    return intrinsic(typer)


def _define_operator(symbol: Any, instruction: str) -> None:
    apply = _binary(lambda builder, a, b: getattr(builder, instruction)(a, b, flags=["contract"]))

    @overload(symbol, jit_options={"forceinline": True, "_nrt": False})
    def implement(a, b):  # type: ignore[no-untyped-def]  # Numba wants it to match the lambda
        if isinstance(a, _TileType) or isinstance(b, _TileType):
            return lambda a, b: apply(a, b)
        return None


_define_operator(operator.add, "fadd")
_define_operator(operator.sub, "fsub")
_define_operator(operator.mul, "fmul")
_define_operator(operator.truediv, "fdiv")


def _named(name: str) -> Callable[..., Any]:
    return lambda builder, a, *rest: _call(
        builder, f"llvm.{name}.{_suffix(a.type)}", a.type, a, *rest
    )


@intrinsic
def multiply_add(typing_context: Any, a: Any, b: Any, c: Any) -> Any:
    """a * b + c, in one instruction where the processor has it."""
    return _lanewise(_named("fmuladd"), a, b, c)


@intrinsic
def sqrt(typing_context: Any, tile: Any) -> Any:
    return _lanewise(_named("sqrt"), tile)


def _add_to_exponent(builder: Any, value: Any, low_bits: Any) -> Any:
    double = value.type.element == ir.DoubleType()
    integers = ir.VectorType(ir.IntType(64 if double else 32), value.type.count)
    shift = integers([52 if double else 23] * value.type.count)
    exponent = builder.shl(builder.bitcast(low_bits, integers), shift)
    return builder.bitcast(builder.add(builder.bitcast(value, integers), exponent), value.type)


# value * 2**k, for the integer k held in the lowest bits of the second argument.
add_to_exponent = _binary(_add_to_exponent)
# A NaN in the first argument passes through both.
at_most = _binary(lambda builder, a, b: builder.select(builder.fcmp_ordered(">", a, b), b, a))
at_least = _binary(lambda builder, a, b: builder.select(builder.fcmp_ordered("<", a, b), b, a))
