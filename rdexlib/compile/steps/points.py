"""A point in compiled code: the tuple (x, f, phi), with its g and h in the memory behind x.

So they cost no allocation and no reference of their own. A checksum of that memory shows whether a step has
written to it.
"""

import functools
from typing import Any

import numpy as np
from numba.core import cgutils, types
from numba.core.datamodel import models
from numba.core.imputils import impl_ret_borrowed
from numba.core.typing.templates import AttributeTemplate
from numba.extending import infer_getattr, intrinsic, lower_getattr, overload, register_model

from rdexlib.compile.steps.table import WORD

VECTOR = types.float64[::1]
_X, _F, _PHI, _N_INEQ, _N_EQ, _CHECKSUM = range(6)  # a checksum of 0 is none


class PointType(types.NamedTuple):
    """f is a number, or a vector."""

    def __init__(self, cls: type, f: Any) -> None:
        super().__init__([VECTOR, f, types.float64], cls)


@register_model(PointType)
class _Model(models.StructModel):
    def __init__(self, manager: Any, kind: PointType) -> None:
        members = [*kind.types, types.int32, types.int32, types.int64]
        super().__init__(manager, kind, [(f"f{k}", member) for k, member in enumerate(members)])


@infer_getattr
class _Attributes(AttributeTemplate):
    key = PointType

    def generic_resolve(self, point: PointType, name: str) -> Any:  # type: ignore[override]
        return {"g": VECTOR, "h": VECTOR, "intact": types.boolean}.get(name)


def _layout(context: Any, builder: Any, point: Any) -> tuple[Any, Any, Any]:
    """x, and the lengths of g and h."""
    n_ineq, n_eq = (builder.zext(builder.extract_value(point, k), WORD) for k in (_N_INEQ, _N_EQ))
    return context.make_array(VECTOR)(context, builder, builder.extract_value(point, _X)), n_ineq, n_eq


def _behind(context: Any, builder: Any, x: Any, skip: Any, length: Any) -> Any:
    view, data = (
        context.make_array(VECTOR)(context, builder),
        builder.gep(x.data, [builder.add(x.nitems, skip)]),
    )
    context.populate_array(view, data=data, shape=[length], strides=[WORD(8)], itemsize=8, meminfo=x.meminfo)
    return impl_ret_borrowed(context, builder, VECTOR, view._getvalue())


@lower_getattr(PointType, "g")
def _g(context: Any, builder: Any, kind: PointType, point: Any) -> Any:
    x, n_ineq, _ = _layout(context, builder, point)
    return _behind(context, builder, x, WORD(0), n_ineq)


@lower_getattr(PointType, "h")
def _h(context: Any, builder: Any, kind: PointType, point: Any) -> Any:
    x, n_ineq, n_eq = _layout(context, builder, point)
    return _behind(context, builder, x, n_ineq, n_eq)


def _checksum(context: Any, builder: Any, point: Any) -> Any:
    x, n_ineq, n_eq = _layout(context, builder, point)
    words, total = builder.bitcast(x.data, WORD.as_pointer()), cgutils.alloca_once_value(builder, WORD(0))
    with cgutils.for_range(builder, builder.add(x.nitems, builder.add(n_ineq, n_eq))) as loop:
        word = builder.xor(builder.load(builder.gep(words, [loop.index])), builder.shl(loop.index, WORD(1)))
        builder.store(
            builder.add(builder.load(total), builder.xor(word, builder.lshr(word, WORD(31)))), total
        )
    return builder.or_(builder.load(total), WORD(1))


@lower_getattr(PointType, "intact")
def _intact(context: Any, builder: Any, kind: PointType, point: Any) -> Any:
    kept = builder.extract_value(point, _CHECKSUM)
    same = builder.icmp_signed("==", kept, _checksum(context, builder, point))
    return builder.or_(same, builder.icmp_signed("==", kept, WORD(0)))


def _assembler(kind: PointType, sealed: bool) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        point = context.get_constant_null(kind)
        for k, value in enumerate(values):
            point = builder.insert_value(point, value, k)
        if sealed:
            point = builder.insert_value(point, _checksum(context, builder, point), _CHECKSUM)
        return impl_ret_borrowed(context, builder, kind, point)

    signature = kind(*kind.types, types.int32, types.int32)
    return intrinsic(lambda typing, x, f, phi, n_ineq, n_eq: (signature, generate))


@functools.cache
def teach(cls: type) -> None:
    """Let compiled code call cls(x, f, phi), and cls(x, f, phi, g, h), which copies its arrays."""

    @overload(cls, strict=False)
    def construct(x: Any, f: Any, phi: Any, g: Any = None, h: Any = None) -> Any:
        several, whole = isinstance(f, types.Array), isinstance(g, types.Array) and isinstance(h, types.Array)
        assemble = _assembler(PointType(cls, VECTOR if several else types.float64), whole)

        def bare(x: Any, f: Any, phi: Any, g: Any = None, h: Any = None) -> Any:
            return assemble(np.ascontiguousarray(x), f, phi, 0, 0)

        def with_constraints(x: Any, f: Any, phi: Any, g: Any = None, h: Any = None) -> Any:
            memory = np.empty(len(x) + len(g) + len(h))
            for j in range(len(x)):
                memory[j] = x[j]
            for j in range(len(g)):
                memory[len(x) + j] = g[j]
            for j in range(len(h)):
                memory[len(x) + len(g) + j] = h[j]
            return assemble(memory[: len(x)], f * 1.0, phi, len(g), len(h))

        if isinstance(g, types.Array) == isinstance(h, types.Array):
            return with_constraints if whole else bare
        return None
