"""Tiles of numbers held in vector registers. No other module touches LLVM.

A tile is ROWS rows of one cache line, each row two generic 32-byte vectors: ten accumulators,
which is what AVX2 can keep in registers beside the operands. LLVM splits them on narrower
processors. The width is fixed so that sums run in the same order on every node.

Tiles add, subtract, multiply and divide with each other, with single rows and with scalars. Loads
and stores take a C-contiguous matrix, a row and a column, and check no bounds.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import extending, types
from numba.core import cgutils
from numba.extending import models, register_model

ROWS = 5
TALL = 6  # the most that still fits, for row counts that ROWS divides badly
VECTOR_BYTES = 32
LINE_BYTES = 2 * VECTOR_BYTES

Tile = Any
# Numba's own annotations describe the typing functions, not what kernels call.
intrinsic: Any = extending.intrinsic
overload: Any = extending.overload


class _TileType(types.Type):
    def __init__(self, dtype: Any, rows: int = ROWS) -> None:
        self.dtype = dtype
        self.parts = [(row, half) for row in range(rows) for half in range(2)]
        self.lanes = 8 * VECTOR_BYTES // dtype.bitwidth
        super().__init__(f"Tile({dtype}, {rows})")

    @property
    def vector(self) -> Any:
        scalar = ir.DoubleType() if self.dtype == types.float64 else ir.FloatType()
        return ir.VectorType(scalar, self.lanes)


@register_model(_TileType)
class _TileModel(models.PrimitiveModel):
    def __init__(self, manager: Any, tile: _TileType) -> None:
        super().__init__(manager, tile, ir.ArrayType(tile.vector, len(tile.parts)))


def _splat(builder: Any, tile: _TileType, scalar: Any) -> Any:
    first = builder.insert_element(tile.vector(ir.Undefined), scalar, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), tile.lanes)(None))


def _pointer(context: Any, builder: Any, sig: Any, args: Any, down: int, right: int) -> Any:
    """The address of matrix[row + down, column + right], from a call's first three arguments."""
    matrix = context.make_array(sig.args[0])(context, builder, args[0])
    row, column = (context.cast(builder, args[k], sig.args[k], types.intp) for k in (1, 2))
    width = builder.extract_value(matrix.shape, 1)
    start = builder.gep(matrix.data, [builder.mul(builder.add(row, row.type(down)), width)])
    return builder.gep(builder.gep(start, [column]), [column.type(right)])


def _loader(
    place: Callable[[int, int, int], tuple[int, int]], rows: int = ROWS, scalars: bool = False
) -> Any:
    """An intrinsic that fills part (row, half) of a tile from place(row, half, lanes)."""

    def typer(typing_context: Any, matrix: Any, row: Any, column: Any) -> Any:
        tile = _TileType(matrix.dtype, rows)

        def emit(context: Any, builder: Any, sig: Any, args: Any) -> Any:
            loaded = {}
            places = [place(*part, tile.lanes) for part in tile.parts]
            for where in dict.fromkeys(places):
                pointer = _pointer(context, builder, sig, args, *where)
                if scalars:
                    loaded[where] = _splat(builder, tile, builder.load(pointer))
                else:
                    pointer = builder.bitcast(pointer, tile.vector.as_pointer())
                    loaded[where] = builder.load(pointer, align=4, typ=tile.vector)
            return cgutils.pack_array(builder, [loaded[where] for where in places])

        return tile(matrix, row, column), emit

    return intrinsic(typer)


# ROWS consecutive rows, one line of each.
load = _loader(lambda row, half, lanes: (row, half * lanes))
# One line.
load_row = _loader(lambda row, half, lanes: (0, half * lanes), rows=1)
# ROWS consecutive scalars, each filling one row of the tile.
load_scalars = _loader(lambda row, half, lanes: (0, row), scalars=True)
load_tall_scalars = _loader(lambda row, half, lanes: (0, row), TALL, scalars=True)
# One vector from each of ROWS rows, in both halves ...
load_left = _loader(lambda row, half, lanes: (row, 0))
# ... and from each of two rows, one to a half. Their product holds all ROWS x 2 pairings.
load_right = _loader(lambda row, half, lanes: (half, 0))


@intrinsic
def store(typing_context: Any, matrix: Any, row: Any, column: Any, tile: Any) -> Any:
    """The inverse of `load`."""

    def emit(context: Any, builder: Any, sig: Any, args: Any) -> None:
        for (down, half), part in zip(
            tile.parts, cgutils.unpack_tuple(builder, args[3]), strict=True
        ):
            pointer = _pointer(context, builder, sig, args, down, half * tile.lanes)
            builder.store(part, builder.bitcast(pointer, tile.vector.as_pointer()), align=4)

    return types.void(matrix, row, column, tile), emit


@intrinsic
def prefetch(typing_context: Any, matrix: Any, row: Any, column: Any) -> Any:
    """Start moving the line at this place, which need not exist, into the second-level cache."""

    def emit(context: Any, builder: Any, sig: Any, args: Any) -> None:
        word = ir.IntType(32)
        kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, word, word, word])
        hint = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        pointer = builder.bitcast(_pointer(context, builder, sig, args, 0, 0), cgutils.voidptr_t)
        builder.call(hint, [pointer, word(0), word(2), word(1)])

    return types.void(matrix, row, column), emit


@intrinsic
def rows_of(typing_context: Any, tile: Any) -> Any:
    """A tile's rows as ROWS tiles. Long formulas on a whole tile would spill the registers."""
    result = types.UniTuple(_TileType(tile.dtype, 1), ROWS)

    def emit(context: Any, builder: Any, sig: Any, args: Any) -> Any:
        parts = cgutils.unpack_tuple(builder, args[0])
        rows = [cgutils.pack_array(builder, parts[k : k + 2]) for k in range(0, 2 * ROWS, 2)]
        return context.make_tuple(builder, result, rows)

    return result(tile), emit


@intrinsic
def zeros(typing_context: Any, array: Any) -> Any:
    """A tile of zeros in an array's precision."""
    tile = _TileType(array.dtype)
    return tile(array), lambda context, *_: context.get_value_type(tile)(None)


@intrinsic
def line(typing_context: Any, array: Any) -> Any:
    """A compile-time constant, unlike `itemsize`: how many of an array's numbers fill a line."""
    count = 8 * LINE_BYTES // array.dtype.bitwidth
    return types.intp(array), lambda context, *_: context.get_constant(types.intp, count)


@intrinsic
def is_double(typing_context: Any, tile: Any) -> Any:
    """A compile-time constant: whether a tile holds float64."""
    return types.boolean(tile), lambda *_: ir.IntType(1)(int(tile.dtype == types.float64))


def _lanewise(operation: Callable[..., Any], *operands: Any) -> Any:
    """The signature and code of operation(builder, *vectors) on tiles and scalars."""
    tiles = [operand for operand in operands if isinstance(operand, _TileType)]
    tile = max(tiles, key=lambda operand: len(operand.parts))

    def emit(context: Any, builder: Any, sig: Any, args: Any) -> Any:
        def parts(value: Any, kind: Any) -> Any:
            if kind in tiles:
                return cgutils.unpack_tuple(builder, value) * (len(tile.parts) // len(kind.parts))
            scalar = context.cast(builder, value, kind, tile.dtype)
            return [_splat(builder, tile, scalar)] * len(tile.parts)

        columns = zip(*map(parts, args, sig.args), strict=True)
        return cgutils.pack_array(builder, [operation(builder, *column) for column in columns])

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


def _fused(builder: Any, a: Any, b: Any, c: Any) -> Any:
    name = f"llvm.fmuladd.v{a.type.count}{a.type.element.intrinsic_name}"
    kind = ir.FunctionType(a.type, [a.type] * 3)
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), [a, b, c])


@intrinsic
def multiply_add(typing_context: Any, a: Any, b: Any, c: Any) -> Any:
    """a * b + c, in one instruction where the processor has it."""
    return _lanewise(_fused, a, b, c)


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
