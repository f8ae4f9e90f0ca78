"""Several float64 values as one, for use inside kernels.

numba's auto-vectoriser gives up on recurrences and on short loops, and sifting is made of both.
`Lanes` are LLVM vectors, so any width compiles for any processor, into as many registers as it
takes. They support ``+ - * /`` and ``abs``, with lanes of their own width and with floats. A width
must be a constant. No function here checks bounds; arrays must be C-contiguous.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils, errors
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from hhtcore.compiled.processor import WIDTH

Lanes = Any

NARROW = 4
WIDE = 2 * WIDTH
"""Two registers: a recurrence works on one while it waits for the other."""
ROW_SHAPES = {1: (), NARROW: (NARROW,), WIDE: (2, WIDTH)}
"""By width. numba's types know no shapes, so the number of axes tells a kernel the width."""

_ROW_WIDTHS = {1 + len(shape): width for width, shape in ROW_SHAPES.items()}
_INDEX, _WORD = ir.IntType(32), ir.IntType(64)


class _LanesType(types.Type):
    def __init__(self, width: int) -> None:
        super().__init__(f"Lanes{width}")
        self.width = width
        self.vector = ir.VectorType(ir.DoubleType(), width)

    def __reduce__(self) -> Any:
        return _LanesType, (self.width,)


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, numba_type.vector)


def _instruction(typer: Callable[..., Any]) -> Callable[..., Any]:
    return intrinsic(prefer_literal=True)(typer)


def _lanes_among(*kinds: Any) -> Any:
    """The type of the lanes among `kinds`. None if there are none, or of several widths."""
    found = {kind for kind in kinds if isinstance(kind, _LanesType)}
    return found.pop() if len(found) == 1 else None


def _of_width(width: Any) -> Any:
    if not isinstance(width, types.IntegerLiteral):
        raise errors.RequireLiteralValue("The width of lanes must be a constant.")
    return _LanesType(width.literal_value)


def _row_type(array: Any) -> Any:
    return array.dtype if array.ndim == 1 else _LanesType(_ROW_WIDTHS[array.ndim])


def _picked(builder: Any, left: Any, right: Any, lanes: Any) -> Any:
    picks = list(lanes)
    return builder.shuffle_vector(left, right, ir.VectorType(_INDEX, len(picks))(picks))


def _as(context: Any, builder: Any, value: Any, given: Any, wanted: Any) -> Any:
    """Convert a value. A number that is wanted as lanes goes into each of them."""
    if given == wanted or not isinstance(wanted, _LanesType):
        return context.cast(builder, value, given, wanted)
    number = context.cast(builder, value, given, types.float64)
    first = builder.insert_element(wanted.vector(ir.Undefined), number, _INDEX(0))
    return _picked(builder, first, first, [0] * wanted.width)


def _operands(context: Any, builder: Any, signature: Any, args: Any) -> list[Any]:
    kind = _lanes_among(*signature.args)
    return [_as(context, builder, *pair, kind) for pair in zip(args, signature.args, strict=True)]


def _address(context: Any, builder: Any, signature: Any, args: Any, step: int, kind: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, args[0]).data
    index = context.cast(builder, args[1], signature.args[1], types.intp)
    element = builder.gep(data, [builder.mul(index, index.type(step))], inbounds=True)
    return builder.bitcast(element, context.get_value_type(kind).as_pointer())


def _reader(step: int, kind: Any) -> Callable[..., Any]:
    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load(_address(context, builder, signature, args, step, kind), align=8)

    return build


def _writer(step: int, kind: Any) -> Callable[..., Any]:
    def build(context: Any, builder: Any, signature: Any, args: Any) -> None:
        value = _as(context, builder, args[2], signature.args[2], kind)
        builder.store(value, _address(context, builder, signature, args, step, kind), align=8)

    return build


@_instruction
def load(_: Any, array: Any, index: Any, width: Any) -> Any:
    """``array.flat[index : index + width]``."""
    kind = _of_width(width)
    return kind(array, index, width), _reader(1, kind)


@_instruction
def item(_: Any, array: Any, index: Any) -> Any:
    """``array.flat[index]``."""
    return array.dtype(array, index), _reader(1, array.dtype)


@_instruction
def store(_: Any, array: Any, index: Any, value: Any) -> Any:
    """Write lanes, or one number, from ``array.flat[index]`` on."""
    return types.void(array, index, value), _writer(1, _lanes_among(value) or array.dtype)


@_instruction
def get(_: Any, array: Any, row: Any) -> Any:
    """``array[row]``: a number from a 1-D array, and lanes from the others of `ROW_SHAPES`.

    Code written with `get` and `put` therefore serves one channel and several alike.
    """
    return _row_type(array)(array, row), _reader(_ROW_WIDTHS[array.ndim], _row_type(array))


@_instruction
def put(_: Any, array: Any, row: Any, value: Any) -> Any:
    """``array[row] = value``, the counterpart of `get`."""
    return types.void(array, row, value), _writer(_ROW_WIDTHS[array.ndim], _row_type(array))


@_instruction
def row_width(_: Any, array: Any) -> Any:
    """The numbers in each row of an array, as a constant."""
    width = _ROW_WIDTHS[array.ndim]
    return types.intp(array), lambda context, *_: context.get_constant(types.intp, width)


@_instruction
def zero_row(_: Any, array: Any) -> Any:
    """Zero, of the type that `get` reads from an array."""
    kind = _row_type(array)
    return kind(array), lambda context, *_: context.get_value_type(kind)(None)


@_instruction
def splat(_: Any, number: Any, width: Any) -> Any:
    """The same number in every lane."""
    kind = _of_width(width)
    return kind(number, width), lambda context, builder, _, args: _as(
        context, builder, args[0], number, kind
    )


@_instruction
def ramp(_: Any, width: Any) -> Any:
    """0, 1, 2 and so on."""
    kind = _of_width(width)
    return kind(width), lambda *_: kind.vector([float(lane) for lane in range(kind.width)])


def _folded(builder: Any, vector: Any, width: int) -> Any:
    """Add a vector's halves until `width` lanes are left."""
    while (half := vector.type.count // 2) >= width:
        low, high = (_picked(builder, vector, vector, range(i, i + half)) for i in (0, half))
        vector = builder.fadd(low, high)
    return vector


@_instruction
def narrowed(_: Any, value: Any) -> Any:
    """NARROW lanes that have the same total."""
    return _LanesType(NARROW)(value), lambda _, builder, __, args: _folded(builder, args[0], NARROW)


@_instruction
def total(_: Any, value: Any) -> Any:
    """The sum of the lanes. A plain number is its own total."""
    if not _lanes_among(value):
        return value(value), lambda context, builder, signature, args: args[0]

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.extract_element(_folded(builder, args[0], 1), _INDEX(0))

    return types.float64(value), build


@_instruction
def totals(_: Any, a: Any, b: Any, c: Any, d: Any) -> Any:
    """The total of each of four NARROW arguments, in a lane of its own."""

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        def fold(left: Any, right: Any, *picks: list[int]) -> Any:
            return builder.fadd(*(_picked(builder, left, right, lanes) for lanes in picks))

        first, second = (fold(*args[i : i + 2], [0, 4, 2, 6], [1, 5, 3, 7]) for i in (0, 2))
        return fold(first, second, [0, 1, 4, 5], [2, 3, 6, 7])

    return _LanesType(NARROW)(a, b, c, d), build


@_instruction
def above(_: Any, left: Any, right: Any) -> Any:
    """``left > right`` as the low bits of an unsigned integer, lane 0 lowest."""

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        operands = _operands(context, builder, signature, args)
        n_lanes, bits = operands[0].type.count, _WORD(0)
        step = min(n_lanes, WIDTH)  # a register at a time: LLVM is slow to pack several
        for first in range(0, n_lanes, step):
            a, b = (_picked(builder, v, v, range(first, first + step)) for v in operands)
            own = builder.bitcast(builder.fcmp_ordered(">", a, b), ir.IntType(step))
            bits = builder.or_(bits, builder.shl(builder.zext(own, _WORD), _WORD(first)))
        return bits

    return types.uint64(left, right), build


@_instruction
def where_below(_: Any, left: Any, right: Any, value: Any, otherwise: Any) -> Any:
    """``np.where(left < right, value, otherwise)``, for four lanes of one width."""

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.select(builder.fcmp_ordered("<", *args[:2]), *args[2:])

    return value(left, right, value, otherwise), build


def _bit_scan(name: str) -> Callable[..., Any]:
    def typer(_: Any, word: Any) -> Any:
        def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            flags = () if name == "ctpop" else (cgutils.false_bit,)
            return getattr(builder, name)(args[0], *flags)

        return types.int64(types.uint64), build

    return _instruction(typer)


count_ones = _bit_scan("ctpop")
trailing_zeros = _bit_scan("cttz")


def _call_llvm(name: str) -> Callable[..., Any]:
    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        kind = args[0].type
        suffix = f"v{kind.count}f64" if isinstance(kind, ir.VectorType) else "f64"
        function = cgutils.get_or_insert_function(
            builder.module, ir.FunctionType(kind, [kind] * len(args)), f"llvm.{name}.{suffix}"
        )
        return builder.call(function, args)

    return build


@_instruction
def sqrt(_: Any, value: Any) -> Any:
    """The square root of each lane."""
    return value(value), _call_llvm("sqrt")


@_instruction
def multiply_add(_: Any, a: Any, b: Any, c: Any) -> Any:
    """``a * b + c`` of three lanes or three floats, rounded once if the processor can.

    Where a sum has two products, the operators leave it to LLVM which of them is not rounded.
    """
    return a(a, a, a), _call_llvm("fmuladd")


type_callable(operator.neg)(lambda _: lambda value: _lanes_among(value))
lower_builtin(operator.neg, _LanesType)(lambda _, builder, __, args: builder.fneg(args[0]))
type_callable(abs)(lambda _: lambda value: _lanes_among(value))
lower_builtin(abs, _LanesType)(_call_llvm("fabs"))


def _define_arithmetic(instruction: str, *operators: Callable[..., Any]) -> None:
    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        operands = _operands(context, builder, signature, args)
        return getattr(builder, instruction)(*operands, flags=("contract",))

    for function in operators:
        type_callable(function)(lambda _: lambda left, right: _lanes_among(left, right))
        for pair in (
            (_LanesType, _LanesType),
            (_LanesType, types.Number),
            (types.Number, _LanesType),
        ):
            lower_builtin(function, *pair)(build)


_define_arithmetic("fadd", operator.add, operator.iadd)
_define_arithmetic("fsub", operator.sub, operator.isub)
_define_arithmetic("fmul", operator.mul, operator.imul)
_define_arithmetic("fdiv", operator.truediv, operator.itruediv)
