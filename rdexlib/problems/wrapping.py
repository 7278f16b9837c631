"""From a user's functions to an evaluator: compiled if all of them are jitted, else through Python.

Either way each function gets its own copy of x, and writes its part of `values` = [1, x, their results].
"""

import functools
import threading
from collections.abc import Sequence
from typing import Any

import numpy as np
from numba import carray, float64

from rdexlib.base.arrays import Floats
from rdexlib.compile.calling import CANNOT_CALL, inner, is_compiled, with_arguments, write
from rdexlib.compile.jit import inline
from rdexlib.compile.native import Evaluator, compiled, interpreted
from rdexlib.problems.base import HUGE
from rdexlib.problems.calls import Call

# A compiled evaluator's data begins with whether it failed, and the lengths of values, terms, out and
# addresses. Then come values, terms, room for x, a flag for each whole variable, and the addresses of the
# arrays in args.
_HEADER = 5
_ROWS = (float64[::1],) * 3
_compiling = threading.Lock()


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


# The next two remember what they build, so solving again compiles nothing.


@functools.lru_cache(256)
def _then(earlier: Any, function: Any, start: int, stop: int) -> Any:
    @inner
    def stage(x: Floats, addresses: Floats, values: Floats) -> bool:
        if earlier is not None and not earlier(x, addresses, values):
            return False
        for j in range(len(x)):
            x[j] = values[1 + j]
        return write(function(x, addresses), values[start:stop])

    return stage


@functools.lru_cache(256)
def _entry(stages: Any) -> Evaluator:
    def evaluate(x: Any, dim: int, data: Any, out: Any) -> int:
        first, second = _HEADER + int(data[1]), _HEADER + int(data[1] + data[2])
        memory = carray(data, second + 2 * dim + int(data[4]))
        values = memory[_HEADER:first]
        for j in range(dim):
            values[1 + j] = np.rint(x[j]) + 0.0 if memory[second + dim + j] else x[j]
        try:
            fits = stages(memory[second : second + dim], memory[second + 2 * dim :], values)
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
    if not all(is_compiled(call.function) for call in calls):
        return None
    places, stages = _places(calls, dim), None
    addresses: list[int] = []
    try:
        with _compiling:
            for k, call in enumerate(calls):
                function = with_arguments(call.function, call.args, addresses)
                stages = _then(stages, function, places[k], places[k + 1])
            entry = _entry(stages)
    except CANNOT_CALL:
        return None
    header = [0, places[-1], len(terms), size, len(addresses)]
    flags = np.broadcast_to(whole, dim)
    data = np.concatenate([header, np.ones(places[-1]), terms, np.zeros(dim), flags, addresses])
    return _Jitted(entry.address, data, (entry, calls, dim))
