"""Calling a user's jitted function from compiled code, with the very machine code that Python would call."""

import functools
import math
from collections.abc import Sequence
from typing import Any

import numba
import numpy as np
from numba import carray, types
from numba.core.errors import NumbaError
from numba.extending import is_jitted, overload

from rdexlib.base.arrays import Floats
from rdexlib.compile.addresses import pointer_at
from rdexlib.compile.internals import machine_code_of, resolve
from rdexlib.compile.jit import Compiled, intrinsic

# What Numba raises for a call that compiled code cannot make. Python then makes it.
CANNOT_CALL = (NumbaError, TypeError, ValueError, NotImplementedError)
# Only compiled code may call these. Leaving out the wrappers shortens their compilation.
inner: Any = numba.njit(no_cpython_wrapper=True, no_cfunc_wrapper=True)  # type: ignore[call-overload]


def is_compiled(function: Any) -> bool:
    return is_jitted(function) or isinstance(function, Compiled)


def write(value: Any, part: Floats) -> bool:
    """Copy a jitted function's result. False if it has the wrong length."""
    raise NotImplementedError("only jitted code calls this")


@overload(write)
def _write_typed(value, part):  # type: ignore[no-untyped-def]
    def number(value, part):  # type: ignore[no-untyped-def]
        for k in range(len(part)):
            part[k] = value if len(part) == 1 else math.nan
        return len(part) == 1 or not math.isfinite(value)

    def row(value, part):  # type: ignore[no-untyped-def]
        for k in range(min(len(value), len(part))):
            part[k] = value[k]
        return len(value) == len(part) or (len(value) == 1 and write(value[0], part))

    if isinstance(value, types.Number):
        return number
    if getattr(value, "ndim", 1) == 1 and isinstance(getattr(value, "dtype", None), types.Number):
        return row
    return lambda value, part: write(np.asarray(value, np.float64).ravel(), part)


def _typed_as(kind: Any) -> Any:
    """Numba would compile a function again for a constant, and so with its globals as they are now."""

    @intrinsic
    def cast(typing: Any, value: Any) -> Any:
        return kind(kind), lambda context, builder, _, values: _borrowed(context, builder, kind, values[0])

    return cast


def _borrowed(context: Any, builder: Any, kind: Any, value: Any) -> Any:
    context.nrt.incref(builder, kind, value)
    return value


# The next three build jitted closures of (x, addresses, *later arguments). They remember them, so solving
# again compiles nothing.


@functools.lru_cache(256)
def _bare(function: Any, machine_code: Any) -> Any:
    return inner(lambda x, addresses, *rest: function(x, *rest))


@functools.lru_cache(256, typed=True)
def _given_value(function: Any, value: Any, spelling: str) -> Any:
    cast = _typed_as(numba.typeof(value))
    return inner(lambda x, addresses, *rest: function(x, addresses, cast(value), *rest))


@functools.lru_cache(256)
def _given_array(function: Any, place: int, shape: tuple[int, ...], dtype: Any) -> Any:
    """The user's own array is passed, where Numba would freeze a copy of it."""

    def call(x: Floats, addresses: Floats, *rest: Any) -> Any:
        array = carray(pointer_at(np.intp(addresses[place])), shape, dtype)
        return function(x, addresses, array, *rest)

    return inner(call)


def with_arguments(function: Any, args: Sequence[Any], addresses: list[int]) -> Any:
    """`function(x, *args)` as a jitted function of (x, addresses). Each array's address is added to those."""
    resolve(function, (types.float64[::1], *map(numba.typeof, args)))
    bound = _bare(function, machine_code_of(function))
    for arg in args:
        if isinstance(arg, np.ndarray) and arg.flags.c_contiguous and arg.flags.writeable:
            bound = _given_array(bound, len(addresses), arg.shape, arg.dtype)
            addresses.append(arg.ctypes.data)
        else:  # repr tells (1, 2) from (1.0, 2.0); what can change has no hash, and fails
            bound = _given_value(bound, arg, repr(arg))
    return bound
