"""From a user's functions to an evaluator: compiled if all of them are jitted, else through Python.

Either way each function gets its own copy of x, and writes its part of `values` = [1, x, their results].
"""

import functools
import math
import threading
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numba import carray, njit, types
from numba.core.errors import NumbaError
from numba.extending import intrinsic, is_jitted, overload

from rdexlib.base.arrays import Floats
from rdexlib.base.checks import InputError
from rdexlib.base.jit import inline
from rdexlib.base.native import Evaluator, compiled, interpreted

_HEADER = 4  # of a compiled evaluator's data: whether it failed, and the lengths of values, terms and out
_compiling = threading.Lock()
# Only compiled code may call these. Leaving out the wrappers shortens their compilation.
_inner = njit(no_cpython_wrapper=True, no_cfunc_wrapper=True)  # type: ignore[call-overload]


class Call(NamedTuple):
    """`function(x, *args)`, which returns `size` numbers."""

    name: str
    function: Callable[..., Any]
    args: tuple[Any, ...]
    size: int

    def numbers(self, value: Any) -> Floats:
        """What the function returned, as a flat array."""
        try:
            try:
                array = np.ravel(value)
            except ValueError:  # a list of numbers and arrays
                array = np.hstack(value)
            if array.dtype.kind in "fiub":
                return np.ma.filled(array.astype(float), np.nan) if hasattr(array, "mask") else array
            if array.dtype.kind == "O":
                return np.array([float(item) for item in array])
        except (TypeError, ValueError):
            pass
        raise InputError(f"{self.name} must return real numbers, but it returned {value!r}.")

    def at(self, x: Floats) -> Any:
        value = self.function(x, *self.args)
        if self.size == 1 and isinstance(value, float):
            return value
        values = self.numbers(value)
        if len(values) != self.size and (len(values) != 1 or np.isfinite(values[0])):
            raise InputError(f"{self.name} returned {len(values)} numbers at x = {x}, not {self.size}.")
        return values


def as_call(name: str, function: Any, args: Any = (), size: int = 1) -> Call:
    """As in SciPy, `args` is a tuple or list of further arguments, or else the only one."""
    if not callable(function):
        raise InputError(f"{name} needs a function of x, not {function!r}.")
    return Call(name, function, tuple(args) if isinstance(args, tuple | list) else (args,), size)


@inline
def combine(values: Floats, terms: Floats, out: Floats) -> None:
    """Each output is a weighted sum of values. `terms` holds triples: output, place in values, weight."""
    for k in range(len(out)):
        out[k] = 0.0
    for k in range(0, len(terms), 3):
        out[int(terms[k])] += terms[k + 2] * values[int(terms[k + 1])]


def _places(calls: Sequence[Call], dim: int) -> list[int]:
    return np.cumsum([1 + dim, *(call.size for call in calls)]).tolist()


def python_evaluator(calls: Sequence[Call], terms: Floats, dim: int, size: int) -> Evaluator:
    if size == calls[0].size:
        return interpreted(calls[0].at, dim, size)
    places = _places(calls, dim)
    values, out = np.ones(places[-1]), np.empty(size)
    point, *parts = np.split(values, [1, *places[:-1]])[1:]

    def outputs(x: Floats) -> Floats:
        point[:] = x
        for call, part in zip(calls, parts, strict=True):
            part[:] = call.at(x.copy())
        combine(values, terms, out)
        return out

    return interpreted(outputs, dim, size)


def _write(value: Any, part: Floats) -> bool:
    """Copy a jitted function's result. False if it has the wrong length."""
    raise NotImplementedError("only jitted code calls this")


@overload(_write)
def _write_typed(value, part):  # type: ignore[no-untyped-def]
    def number(value, part):  # type: ignore[no-untyped-def]
        for k in range(len(part)):
            part[k] = value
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
        memory = carray(data, second + dim)
        values = memory[_HEADER:first]
        for j in range(dim):
            values[1 + j] = x[j]
        try:
            fits = stages(memory[second:], values)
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


def jitted_evaluator(calls: Sequence[Call], terms: Floats, dim: int, size: int) -> Evaluator | None:
    """None unless every function is jitted, and compiled code can pass it its arguments."""
    if not all(is_jitted(call.function) for call in calls):
        return None
    places, stages = _places(calls, dim), None
    try:
        with _compiling:
            for k, (_, function, args, _) in enumerate(calls):
                for arg in args:
                    if isinstance(arg, np.ndarray) and arg.flags.c_contiguous and arg.flags.writeable:
                        function = _given_array(function, arg.ctypes.data, arg.shape, arg.dtype)
                    else:  # repr tells (1, 2) from (1.0, 2.0); what can change has no hash, and fails
                        function = _given_value(function, arg, repr(arg))
                stages = _then(stages, function, places[k], places[k + 1])
            entry = _entry(stages)
    except (NumbaError, TypeError, NotImplementedError):
        return None
    data = np.concatenate([[0, places[-1], len(terms), size], np.ones(places[-1]), terms, np.zeros(dim)])
    return _Jitted(entry.address, data, (entry, calls, dim))
