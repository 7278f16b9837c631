"""Machine instructions that Numba does not offer, chiefly a vector type of four floats for jitted code.

At 30 variables a compiler's own vectoriser spends most of a loop on its checks and leftovers. `Lanes` take
+, -, *, /, abs and comparisons, with each other or with numbers, and each is one vector instruction. The
order of operations is the written one and no fastmath flag is set, so NaN and inf behave as in NumPy.
"""

import operator
from collections.abc import Callable
from typing import Any, TypeAlias

from rdexlib.compile.internals import blaming_numba
from rdexlib.compile.jit import inline, intrinsic

with blaming_numba():
    from llvmlite import ir
    from numba import types
    from numba.core import cgutils
    from numba.extending import lower_builtin, models, register_model, type_callable

Lanes: TypeAlias = Any
WIDTH = 4
_FLOATS, _INTS = ir.VectorType(ir.DoubleType(), WIDTH), ir.VectorType(ir.IntType(64), WIDTH)


class _Vector(types.Type):
    """The type of four floats, or of the four truth values that a comparison gives."""


_LANES, _MASK = _Vector("lanes"), _Vector("mask")


@register_model(_Vector)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _FLOATS if kind == _LANES else ir.VectorType(ir.IntType(1), WIDTH))


def _widen(context: Any, builder: Any, value: Any, kind: Any) -> Any:
    """A number as four copies of itself; a vector as it is."""
    if isinstance(kind, _Vector):
        return value
    number, first = context.cast(builder, value, kind, types.float64), ir.IntType(32)(0)
    one = builder.insert_element(_FLOATS(ir.Undefined), number, first)
    return builder.shuffle_vector(one, one, ir.VectorType(first.type, WIDTH)([0] * WIDTH))


def _lanewise(emit: Callable[..., Any]) -> Callable[..., Any]:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pairs = zip(values, signature.args, strict=True)
        return emit(builder, *(_widen(context, builder, value, kind) for value, kind in pairs))

    return generate


def _llvm(name: str) -> Callable[..., Any]:
    def emit(builder: Any, *values: Any) -> Any:
        kind = ir.FunctionType(_FLOATS, [_FLOATS] * len(values))
        return builder.call(
            cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v4f64"), values
        )

    return emit


def _define(function: Any, emit: Callable[..., Any], result: Any = _LANES) -> None:
    def typer(a: Any, b: Any) -> Any:
        return result if _LANES in (a, b) else None

    type_callable(function)(lambda context: typer)
    for pair in ((_Vector, _Vector), (_Vector, types.Number), (types.Number, _Vector)):
        lower_builtin(function, *pair)(_lanewise(emit))


for _name, _emit in {"add": "fadd", "sub": "fsub", "mul": "fmul", "truediv": "fdiv"}.items():
    _define(getattr(operator, _name), getattr(ir.IRBuilder, _emit))
    _define(getattr(operator, "i" + _name), getattr(ir.IRBuilder, _emit))
for _name, _sign in {"lt": "<", "le": "<=", "gt": ">", "ge": ">=", "eq": "=="}.items():
    _define(getattr(operator, _name), lambda builder, a, b, s=_sign: builder.fcmp_ordered(s, a, b), _MASK)
for _function, _unary in ((abs, _llvm("fabs")), (operator.neg, ir.IRBuilder.fneg)):
    type_callable(_function)(lambda context: lambda a: a if a == _LANES else None)
    lower_builtin(_function, _Vector)(_lanewise(_unary))


def _address(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, values[0]).data
    return builder.bitcast(builder.gep(data, [values[1]]), _FLOATS.as_pointer())


def _is_row(kind: Any) -> bool:
    return isinstance(kind, types.Array) and (kind.dtype, kind.ndim, kind.layout) == (types.float64, 1, "C")


@intrinsic
def load(typing: Any, row: Any, j: Any) -> Any:
    """row[j : j + 4]. The row must reach that far: see `padded`."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, signature, values), align=8)

    return (_LANES(row, types.intp), generate) if _is_row(row) else None


@intrinsic
def store(typing: Any, row: Any, j: Any, value: Any) -> Any:
    """row[j : j + 4] = value."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        builder.store(values[2], _address(context, builder, signature, values), align=8)

    return (types.void(row, types.intp, _LANES), generate) if _is_row(row) else None


@intrinsic
def lane(typing: Any, value: Any, k: Any) -> Any:
    """One of the four floats."""
    return types.float64(value, types.intp), lambda context, builder, _, v: builder.extract_element(*v)


@intrinsic
def fill(typing: Any, value: Any) -> Any:
    """Four copies of a number."""
    return _LANES(value), _lanewise(lambda builder, a: a)


@intrinsic
def indices(typing: Any, j: Any) -> Any:
    """j, j + 1, j + 2, j + 3."""
    return _LANES(j), _lanewise(lambda builder, a: builder.fadd(a, _FLOATS([0.0, 1.0, 2.0, 3.0])))


@intrinsic
def where(typing: Any, mask: Any, a: Any, b: Any) -> Any:
    """a where the mask is true, and b elsewhere."""
    return _LANES(mask, a, b), _lanewise(ir.IRBuilder.select)


@intrinsic
def fma(typing: Any, a: Any, b: Any, c: Any) -> Any:
    """a * b + c, rounded once."""
    return _LANES(a, b, c), _lanewise(_llvm("fma"))


@intrinsic
def sqrt(typing: Any, a: Any) -> Any:
    return _LANES(a), _lanewise(_llvm("sqrt"))


@intrinsic
def nearest(typing: Any, a: Any) -> Any:
    """The nearest whole number, halves to even."""
    return _LANES(a), _lanewise(_llvm("rint"))


@intrinsic
def rounded(typing: Any, a: Any) -> Any:
    """The nearest whole number, halves away from zero."""
    return _LANES(a), _lanewise(_llvm("round"))


@intrinsic
def power_of_two(typing: Any, k: Any) -> Any:
    """2 ** k, for whole k from -1022 to 1023: k is written into the exponent's bits."""

    def emit(builder: Any, a: Any) -> Any:
        biased = builder.bitcast(builder.fadd(a, _FLOATS([2.0**52 + 1023] * WIDTH)), _INTS)
        return builder.bitcast(builder.shl(biased, _INTS([52] * WIDTH)), _FLOATS)

    return _LANES(k), _lanewise(emit)


@intrinsic
def negate_odd(typing: Any, a: Any, k: Any) -> Any:
    """-a where the last bit of k is set, and a elsewhere."""

    def emit(builder: Any, a: Any, k: Any) -> Any:
        sign = builder.shl(builder.bitcast(k, _INTS), _INTS([63] * WIDTH))
        return builder.bitcast(builder.xor(builder.bitcast(a, _INTS), sign), _FLOATS)

    return _LANES(a, k), _lanewise(emit)


@intrinsic
def quarters(typing: Any, word: Any) -> Any:
    """The four 16-bit parts of a 64-bit word, each as a number from 0 to 65535."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.uitofp(builder.bitcast(values[0], ir.VectorType(ir.IntType(16), WIDTH)), _FLOATS)

    return _LANES(types.uint64), generate


@intrinsic
def either(typing: Any, condition: Any, a: Any, b: Any) -> Any:
    """a if condition else b, with a note to the compiler that it must not turn this into a branch."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        chosen = builder.select(*values)
        chosen.set_metadata("unpredictable", builder.module.add_metadata([]))
        return chosen

    return types.intp(types.boolean, types.intp, types.intp), generate


@intrinsic
def slide(typing: Any, array: Any, to: Any, source: Any, count: Any) -> Any:
    """array[to : to + count] = array[source : source + count]."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        parts = context.make_array(array)(context, builder, values[0])
        to, source = (builder.gep(parts.data, [index]) for index in values[1:3])
        cgutils.raw_memmove(builder, to, source, values[3], parts.itemsize)

    return types.void(array, types.intp, types.intp, types.intp), generate


@inline
def padded(n: int) -> int:
    """The length that a row of n floats needs, to be worked on four at a time."""
    return (n + WIDTH - 1) // WIDTH * WIDTH


@inline
def total(a: Lanes) -> float:
    return (lane(a, 0) + lane(a, 1)) + (lane(a, 2) + lane(a, 3))


@inline
def product(a: Lanes) -> float:
    return (lane(a, 0) * lane(a, 1)) * (lane(a, 2) * lane(a, 3))
