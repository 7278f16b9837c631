"""From a user's functions to an evaluator: compiled if all of them are jitted, else through Python.

Either way each function gets its own copy of x, and writes its part of `values` = [1, x, their results].
"""

import functools
import math
import threading
from collections.abc import Sequence
from typing import Any

import numpy as np
from numba import carray, njit, types
from numba.core.errors import NumbaError
from numba.extending import intrinsic, is_jitted, overload

from rdexlib.base.arrays import Floats
from rdexlib.compile.jit import Compiled, inline
from rdexlib.compile.native import Evaluator, compiled, interpreted
from rdexlib.problems.base import HUGE
from rdexlib.problems.calls import Call

_HEADER = 4  # of a compiled evaluator's data: whether it failed, and the lengths of values, terms and out
_ROWS = (types.float64[::1],) * 3
_compiling = threading.Lock()
# Only compiled code may call these. Leaving out the wrappers shortens their compilation.
_inner = njit(no_cpython_wrapper=True, no_cfunc_wrapper=True)  # type: ignore[call-overload]


@inline
def combine(values: Floats, terms: Floats, out: Floats) -> None:
    """Each output is a weighted sum of values. `terms` holds triples: output, place in values, weight.

    The place -1 marks an inequality, in which -inf is no failure: it is met by an infinite margin.
    """
    for k in range(len(out)):
        out[k] = 0.0
    for k in range(0, len(terms), 3):
        to, place = int(terms[k]), int(terms[k + 1])
        if place >= 0:
            out[to] += terms[k + 2] * values[place]
        elif out[to] < -HUGE:
            out[to] = -HUGE


def combine_rows(values: Floats, terms: Floats, size: int) -> Floats:
    """`combine` for each row of values."""
    outputs, add_up = np.empty((len(values), size)), combine.compile(_ROWS)  # type: ignore[attr-defined]
    for row, out in zip(np.ascontiguousarray(values), outputs, strict=True):
        add_up(row, terms, out)
    return outputs


def _places(calls: Sequence[Call], dim: int) -> list[int]:
    return np.cumsum([1 + dim, *(call.size for call in calls)]).tolist()


def python_evaluator(calls: Sequence[Call], terms: Floats, dim: int, size: int, whole: Any = ()) -> Evaluator:
    rounded = np.flatnonzero(whole)
    if size == calls[0].size and not len(rounded):
        return interpreted(calls[0].at, dim, size)
    places, add_up = _places(calls, dim), combine.compile(_ROWS)  # type: ignore[attr-defined]
    values, out = np.ones(places[-1]), np.empty(size)
    point, *parts = np.split(values, [1, *places[:-1]])[1:]

    def outputs(x: Floats) -> Floats:
        if len(rounded):
            x[rounded] = np.rint(x[rounded]) + 0.0
        point[:] = x
        for call, part in zip(calls, parts, strict=True):
            part[:] = call.at(x.copy())
        add_up(values, terms, out)
        return out

    return interpreted(outputs, dim, size)


def _write(value: Any, part: Floats) -> bool:
    """Copy a jitted function's result. False if it has the wrong length."""
    raise NotImplementedError("only jitted code calls this")


@overload(_write)
def _write_typed(value, part):  # type: ignore[no-untyped-def]
    def number(value, part):  # type: ignore[no-untyped-def]
        for k in range(len(part)):
            part[k] = value if len(part) == 1 else math.nan
        return len(part) == 1 or not math.isfinite(value)

    def row(value, part):  # type: ignore[no-untyped-def]
        for k in range(min(len(value), len(part))):
            part[k] = value[k]
        return len(value) == len(part) or (len(value) == 1 and _write(value[0], part))

    if isinstance(value, types.Number):
        return number
    if getattr(value, "ndim", 1) == 1 and isinstance(getattr(value, "dtype", None), types.Number):
        return row
    return lambda value, part: _write(np.asarray(value, np.float64).ravel(), part)


@intrinsic
def _pointer(typing: Any, address: Any) -> Any:
    kind = types.voidptr
    return kind(types.intp), lambda context, builder, _, v: builder.inttoptr(
        v[0], context.get_value_type(kind)
    )


# The next four build jitted closures. They remember them, so solving again compiles nothing.


@functools.lru_cache(256, typed=True)
def _given_value(function: Any, value: Any, spelling: str) -> Any:
    return _inner(lambda x, *rest: function(x, value, *rest))


@functools.lru_cache(256)
def _given_array(function: Any, address: int, shape: tuple[int, ...], dtype: Any) -> Any:
    """The user's own array is passed, where Numba would freeze a copy of it."""
    pointer: Any = _pointer
    return _inner(lambda x, *rest: function(x, carray(pointer(address), shape, dtype), *rest))


@functools.lru_cache(256)
def _then(earlier: Any, function: Any, start: int, stop: int) -> Any:
    @_inner
    def stage(x: Floats, values: Floats) -> bool:
        if earlier is not None and not earlier(x, values):
            return False
        for j in range(len(x)):
            x[j] = values[1 + j]
        return _write(function(x), values[start:stop])

    return stage


@functools.lru_cache(256)
def _entry(stages: Any) -> Evaluator:
    def evaluate(x: Any, dim: int, data: Any, out: Any) -> int:
        first, second = _HEADER + int(data[1]), _HEADER + int(data[1] + data[2])
        memory = carray(data, second + 2 * dim)  # it ends with room for x, and a flag for each whole variable
        values = memory[_HEADER:first]
        for j in range(dim):
            values[1 + j] = np.rint(x[j]) + 0.0 if memory[second + dim + j] else x[j]
        try:
            fits = stages(memory[second : second + dim], values)
        except Exception:
            fits = False
        if not fits:
            data[0] = 1
            return 1
        combine(values, memory[first:second], carray(out, int(data[3])))
        return 0

    return compiled(evaluate, np.zeros(0), cache=False)


class _Jitted(Evaluator):
    def reraise(self) -> None:
        """Compiled code cannot hand over its exception, so repeat from Python the calls that failed."""
        if self.data[0]:
            self.data[0], (_, calls, dim) = 0, self.owner
            x = self.data[_HEADER + 1 :][:dim]
            for call in calls:
                call.at(x.copy())
            raise RuntimeError(
                f"A jitted function raised an exception at x = {x}, but not when called again."
            )


def jitted_evaluator(
    calls: Sequence[Call], terms: Floats, dim: int, size: int, whole: Any = False
) -> Evaluator | None:
    """None unless every function is jitted, and compiled code can pass it its arguments."""
    if not all(is_jitted(call.function) or isinstance(call.function, Compiled) for call in calls):
        return None
    places, stages = _places(calls, dim), None
    try:
        with _compiling:
            for k, (_, function, args, *_) in enumerate(calls):
                for arg in args:
                    if isinstance(arg, np.ndarray) and arg.flags.c_contiguous and arg.flags.writeable:
                        function = _given_array(function, arg.ctypes.data, arg.shape, arg.dtype)
                    else:  # repr tells (1, 2) from (1.0, 2.0); what can change has no hash, and fails
                        function = _given_value(function, arg, repr(arg))
                stages = _then(stages, function, places[k], places[k + 1])
            entry = _entry(stages)
    except (NumbaError, TypeError, NotImplementedError):
        return None
    header = [0, places[-1], len(terms), size]
    data = np.concatenate([header, np.ones(places[-1]), terms, np.zeros(dim), np.broadcast_to(whole, dim)])
    return _Jitted(entry.address, data, (entry, calls, dim))
