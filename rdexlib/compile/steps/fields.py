"""`run` in compiled code: a pointer to the table, whose type lists only the fields that the step names.

So a new field recompiles no other step. A field's cell holds the function that releases its value, which is
null until the field is set, and then the value.
"""

import functools
import hashlib
import operator
import uuid
from typing import Any

from llvmlite import ir
from numba.core import cgutils, types
from numba.core.datamodel import models
from numba.core.errors import TypingError
from numba.core.imputils import impl_ret_borrowed
from numba.core.registry import cpu_target
from numba.core.typeconv import Conversion
from numba.core.typing.templates import AttributeTemplate, bound_function, signature
from numba.extending import infer_getattr, intrinsic, lower_cast, lower_getattr_generic, register_model
from numba.extending import type_callable as typed

from rdexlib.compile.steps.table import POINTER, Cell, current

_RELEASE = ir.FunctionType(ir.VoidType(), [POINTER])


class RunType(types.Type):
    """`fields` gives each field's type. The `constant` ones are set once, and read without counting."""

    def __init__(self, fields: dict[str, Any], constant: tuple[str, ...] = ()) -> None:
        self.fields, self.constant = fields, constant
        text = repr((sorted(fields.items()), constant))
        super().__init__(f"run_{hashlib.sha256(text.encode()).hexdigest()[:12]}")

    def can_convert_to(self, typing: Any, other: Any) -> Any:
        return Conversion.safe if isinstance(other, RunType) else None

    def take(self, name: str, value: Any) -> None:
        """Refuse a value that the field cannot hold."""
        held = self.fields.get(name)
        if held is None or _joined(held, value) != held:
            raise TypingError(f"run.{name} holds {held or 'nothing known'}, and is given {value}")


class LearningRun(RunType):
    """A run whose `open` fields take their types from what is put in them. Its code is never run."""

    def __init__(self, fields: dict[str, Any], open: set[str]) -> None:
        super().__init__(fields)
        self.open, self.name, self.revised = open, f"run_{uuid.uuid4().hex}", False

    def take(self, name: str, value: Any) -> None:
        if name in self.open:
            held = self.fields.get(name)
            self.fields[name] = _plain(value) if held is None else _joined(held, value) or held
            self.revised |= held not in (None, self.fields[name])
        super().take(name, value)


class EmptyList(types.Type):
    """A field of which only `[]` has been seen. What is added to it says what it is a list of."""

    def __init__(self, run: Any = None, field: str = "") -> None:
        self.run, self.field = run, field
        super().__init__(f"[] of {run}.{field}" if run else "[]")

    def learn(self, kind: Any) -> None:
        self.run.take(self.field, kind)


ANY_RUN, EMPTY = RunType({}), EmptyList()
for _type in (RunType, LearningRun, EmptyList):
    register_model(_type)(models.OpaqueModel)
lower_cast(RunType, RunType)(lambda context, builder, source, target, value: value)


def _plain(kind: Any) -> Any:
    """A type without the constants that Numba notes in it."""
    if isinstance(kind, EmptyList):
        return EMPTY
    return types.List(_plain(kind.dtype)) if isinstance(kind, types.List) else types.unliteral(kind)


def _joined(held: Any, value: Any) -> Any:
    """The type that holds both, or None."""
    value = _plain(value)
    if EMPTY in (held, value):
        other = value if held == EMPTY else held
        return other if isinstance(other, types.List | EmptyList) else None
    if isinstance(held, types.List) and isinstance(value, types.List):
        return held if held == value else None
    return cpu_target.typing_context.unify_pairs(held, value)


@infer_getattr
class _RunAttributes(AttributeTemplate):
    key = RunType

    def generic_resolve(self, run: RunType, name: str) -> Any:  # type: ignore[override]
        return EmptyList(run, name) if run.fields.get(name) == EMPTY else run.fields.get(name)


@infer_getattr
class _EmptyAttributes(AttributeTemplate):
    key = EmptyList

    @bound_function("empty.append")
    def resolve_append(self, empty: EmptyList, arguments: Any, keywords: Any) -> Any:
        empty.learn(types.List(arguments[-1]))
        return signature(types.none, *arguments)

    @bound_function("empty.extend")
    def resolve_extend(self, empty: EmptyList, arguments: Any, keywords: Any) -> Any:
        empty.learn(types.List(arguments[0].iterator_type.yield_type))
        return signature(types.none, *arguments)

    resolve_insert = resolve_append


def _type_sum(context: Any) -> Any:
    def typer(first: Any, second: Any) -> Any:
        for empty, other in ((first, second), (second, first)):
            if isinstance(empty, EmptyList) and isinstance(other, types.List):
                empty.learn(other)
                return other
        return None

    return typer


typed(operator.add)(_type_sum)
typed(operator.iadd)(_type_sum)
typed(len)(lambda context: lambda items: types.intp if isinstance(items, EmptyList) else None)


def cell_of(name: str, kind: Any) -> Cell:
    context = cpu_target.target_context
    return Cell.named(f"field {name} {kind}", 8 + context.get_abi_sizeof(context.get_data_type(kind)))


def _parts(context: Any, builder: Any, cell: Any, kind: Any) -> tuple[Any, Any]:
    """Pointers to the two parts of a cell."""
    layout = ir.LiteralStructType([_RELEASE.as_pointer(), context.get_data_type(kind)])
    cell = builder.bitcast(cell, layout.as_pointer())
    return cgutils.gep_inbounds(builder, cell, 0, 0), cgutils.gep_inbounds(builder, cell, 0, 1)


def _field(context: Any, builder: Any, table: Any, name: str, kind: Any) -> tuple[Any, Any]:
    return _parts(context, builder, cell_of(name, kind).pointer(builder, table, POINTER.pointee), kind)


def _release(context: Any, module: Any, kind: Any) -> Any:
    name = f"rdexlib_release_{hashlib.sha256(str(kind).encode()).hexdigest()[:16]}"
    function = cgutils.get_or_insert_function(module, _RELEASE, name)
    if function.is_declaration:
        function.linkage, builder = "internal", ir.IRBuilder(function.append_basic_block())
        _, place = _parts(context, builder, function.args[0], kind)
        context.nrt.decref(builder, kind, context.unpack_value(builder, kind, place))
        builder.ret_void()
    return function


def _uncounted(context: Any, builder: Any, kind: Any, value: Any) -> Any:
    """A value whose arrays name no owner, so that no reference to them is counted."""
    if isinstance(kind, types.Array):
        array = context.make_array(kind)(context, builder, value)
        array.meminfo = array.meminfo.type(None)
        return array._getvalue()
    for k, item in enumerate(getattr(kind, "types", ())):
        value = builder.insert_value(
            value, _uncounted(context, builder, item, builder.extract_value(value, k)), k
        )
    return value


@lower_getattr_generic(RunType)
def _get(context: Any, builder: Any, run: RunType, table: Any, name: str) -> Any:
    kind = run.fields[name]
    release, place = _field(context, builder, table, name, kind)
    if name in run.constant:
        return _uncounted(context, builder, kind, context.unpack_value(builder, kind, place))
    with cgutils.if_unlikely(builder, cgutils.is_null(builder, builder.load(release))):
        context.call_conv.return_user_exc(builder, AttributeError, (name,))
    return impl_ret_borrowed(context, builder, kind, context.unpack_value(builder, kind, place))


def _put(context: Any, builder: Any, table: Any, name: str, kind: Any, value: Any) -> Any:
    """Set a field to a value whose reference it takes over. An unset field holds zeros, which own nothing."""
    release, place = _field(context, builder, table, name, kind)
    old = context.unpack_value(builder, kind, place)
    context.pack_value(builder, kind, value, place)
    builder.store(_release(context, builder.module, kind), release)
    context.nrt.decref(builder, kind, old)
    return context.get_dummy_value()


def _nothing(context: Any, *_: Any) -> Any:
    return context.get_dummy_value()


@functools.cache
def setter(name: str) -> Any:
    """The function that stands for `run.name = value`."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        run, given = signature.args
        value = context.cast(builder, values[1], given, run.fields[name])
        context.nrt.incref(builder, run.fields[name], value)
        return _put(context, builder, values[0], name, run.fields[name], value)

    def set_field(typing: Any, run: Any, value: Any) -> Any:
        if not isinstance(run, RunType):
            raise TypingError(f"only run has fields to set, and .{name} is set on {run}")
        run.take(name, value)
        return types.none(run, value), _nothing if isinstance(run, LearningRun) else generate

    return intrinsic(set_field)


@functools.cache
def emptier(name: str) -> Any:
    """The function that stands for `run.name = []`."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        kind = signature.args[0].fields[name]
        return _put(context, builder, values[0], name, kind, context.build_list(builder, kind, []))

    def empty_field(typing: Any, run: Any) -> Any:
        run.take(name, EMPTY)
        return types.none(run), _nothing if isinstance(run, LearningRun) else generate

    return intrinsic(empty_field)


@intrinsic(prefer_literal=True)
def has_field(typing: Any, run: Any, name: Any) -> Any:
    """`hasattr`. Numba's own answers when it compiles, and so would always say yes."""
    if not (isinstance(run, RunType) and isinstance(name, types.StringLiteral)):
        return None

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        if (kind := run.fields.get(name.literal_value)) is None:
            return cgutils.false_bit
        release, _ = _field(context, builder, values[0], name.literal_value, kind)
        return cgutils.is_not_null(builder, builder.load(release))

    return types.boolean(run, name), generate


@intrinsic
def this_run(typing: Any) -> Any:
    """The run that this thread is making."""
    return ANY_RUN(), lambda context, builder, signature, values: current(builder)


def shape_of(kind: Any) -> str:
    """Whether a field holds a "number", some "numbers", a "list" of other things, or something else."""
    numbers = types.Integer, types.Float, types.Boolean
    if isinstance(kind, types.List | types.Array) and isinstance(kind.dtype, numbers):
        return "numbers" if isinstance(kind, types.List) or kind.ndim == 1 else "array"
    return "number" if isinstance(kind, numbers) else "list" if isinstance(kind, types.List) else ""
