"""Handing a large named tuple from one compiled function to the next by its address.

Numba passes a tuple by value, and one of twenty arrays is over a hundred words. Spelling those out at every
call and every use takes most of the time that compiling does.
"""

from typing import Any

from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AttributeTemplate
from numba.extending import infer_getattr, lower_getattr_generic, models, register_model

from rdexlib.compile.jit import intrinsic


class _Pointer(types.Type):
    def __init__(self, target: Any) -> None:
        self.target = target
        super().__init__(f"Pointer({target})")

    def field(self, name: str) -> Any:
        """A field's type. One that is itself a tuple of tuples stays a pointer."""
        kind = self.target[self.target.fields.index(name)]
        nested = isinstance(kind, types.NamedTuple) and any(
            isinstance(part, types.BaseTuple) for part in kind
        )
        return _Pointer(kind) if nested else kind


@register_model(_Pointer)
class _PointerModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _Pointer) -> None:
        super().__init__(manager, kind, manager.lookup(kind.target).get_value_type().as_pointer())


@infer_getattr
class _Fields(AttributeTemplate):
    key = _Pointer

    def generic_resolve(self, kind: _Pointer, name: str) -> Any:  # type: ignore[override]
        return kind.field(name) if name in kind.target.fields else None


@lower_getattr_generic(_Pointer)
def _read(context: Any, builder: Any, kind: _Pointer, value: Any, name: str) -> Any:
    place = cgutils.gep_inbounds(builder, value, 0, kind.target.fields.index(name))
    return place if isinstance(kind.field(name), _Pointer) else builder.load(place)


@intrinsic
def pointer(typing: Any, record: Any) -> Any:
    """Something with the same fields as the named tuple. It lasts until the function that made it returns."""
    return _Pointer(record)(record), lambda context, builder, _, v: cgutils.alloca_once_value(builder, v[0])
