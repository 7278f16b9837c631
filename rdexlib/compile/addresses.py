"""Reaching an array from compiled code that was handed only its address."""

from typing import Any

from numba import types

from rdexlib.compile.jit import intrinsic


def _from_address(kind: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.inttoptr(values[0], context.get_value_type(kind))

    return kind(types.intp), generate


@intrinsic
def floats_at(typing: Any, address: Any) -> Any:
    """A pointer, for `numba.carray`, to the float64 values at an address. Their owner must keep them."""
    return _from_address(types.CPointer(types.float64))


@intrinsic
def pointer_at(typing: Any, address: Any) -> Any:
    """The same for values of any type, which `numba.carray` must then be told."""
    return _from_address(types.voidptr)
