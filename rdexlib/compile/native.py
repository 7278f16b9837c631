"""One calling convention for every function that a solver evaluates, compiled or not.

A solver is given an address, so it is compiled once for all problems. The function there is
`status = function(x, dim, data, out)` over float64 pointers, and a status other than 0 stops the run.
"""

import ctypes
import threading
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba import types

from rdexlib.base.arrays import Floats, aligned
from rdexlib.compile.internals import blaming_numba, cached_cfunc
from rdexlib.compile.jit import Version, hot, intrinsic

_POINTER = types.CPointer(types.float64)
_SIGNATURE = types.intp(_POINTER, types.intp, _POINTER, _POINTER)
_HEADER = 5  # words of an interpreted function's data: the callable, an exception's three parts, the size
_library: dict[Callable[..., int], Version] = {}
_compiling = threading.Lock()


@intrinsic
def invoke(typing: Any, address: Any, x: Any, dim: Any, data: Any, out: Any) -> Any:
    """Call the function at an address on three contiguous arrays."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        x, data, out = (context.make_array(signature.args[k])(context, builder, values[k]) for k in (1, 3, 4))
        arguments = [x.data, values[2], data.data, out.data]
        kind = ir.FunctionType(values[2].type, [argument.type for argument in arguments])
        return builder.call(builder.inttoptr(values[0], kind.as_pointer()), arguments)

    if all(row.layout == "C" and row.dtype == types.float64 for row in (x, data, out)):
        return types.intp(types.intp, x, types.intp, data, out), generate
    return None


@hot
def _each_row(address: int, points: Floats, data: Floats, outputs: Floats) -> None:
    for i in range(len(points)):
        if invoke(address, points[i], points.shape[1], data, outputs[i]):
            break


@dataclass(frozen=True)
class Evaluator:
    """A function's address and its data. The data is scratch space too: one evaluator serves one run."""

    address: int
    data: Floats
    owner: Any = None  # whatever must stay alive while the address is in use

    def rows(self, points: Floats, size: int) -> Floats:
        """The `size` outputs at each of the points."""
        outputs = np.full((len(points), size), np.nan)
        _each_row(self.address, np.array(points, dtype=np.float64, order="C"), self.data, outputs)
        self.reraise()
        return outputs

    def reraise(self) -> None:
        """Raise the exception that stopped a run, if one did."""


class _Interpreted(Evaluator):
    def reraise(self) -> None:
        held = self.data[1:4].view(np.int64)
        if held[0]:
            parts, held[:] = [ctypes.c_void_p(int(word)) for word in held], 0
            ctypes.pythonapi.PyErr_Restore(*parts)  # ctypes raises the error that it finds set


def compiled(function: Callable[..., int], data: Floats, cache: bool = True) -> Evaluator:
    """Compile `function(x, dim, data, out)`. Only the library's own top-level functions can be cached."""
    with _compiling:
        version = _library.get(function)
        if version is None or not version.is_current():
            version = Version(function)
            with blaming_numba():
                version.made["C"] = cached_cfunc(
                    version.function, _SIGNATURE, version.cache if cache else None
                )
            if cache:
                _library[function] = version
    native = version.made["C"]
    own = aligned(len(data))
    own[:] = data
    return Evaluator(native.address, own, native)


@intrinsic
def _call_python(typing: Any, header: Any) -> Any:
    """Call the Python object in header[0]. If it raises, move the exception to header[1:4] and return 1."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        python = context.get_python_api(builder)
        objects = builder.bitcast(values[0], python.pyobj.as_pointer())
        slots = [builder.gep(objects, [context.get_constant(types.intp, k)]) for k in range(4)]
        lock = python.gil_ensure()
        result = python.call_function_objargs(builder.load(slots[0]), ())
        failed = builder.icmp_unsigned("==", result, result.type(None))
        with builder.if_then(failed):
            python.err_fetch(*slots[1:])
        python.decref(result)
        python.gil_release(lock)
        return builder.zext(failed, context.get_value_type(types.intp))

    return types.intp(header), generate


def _into_python(x: Any, dim: int, data: Any, out: Any) -> int:
    for j in range(dim):
        data[_HEADER + j] = x[j]
    status = _call_python(data)
    for k, value in enumerate(numba.carray(data, _HEADER + dim + int(data[4]))[_HEADER + dim :]):
        out[k] = value
    return status


def interpreted(function: Callable[[Floats], Any], dim: int, size: int) -> Evaluator:
    """Wrap a Python function from a point (its own copy) to `size` numbers."""
    bridge = compiled(_into_python, np.zeros(_HEADER + dim + size))
    point, outputs = bridge.data[_HEADER : _HEADER + dim], bridge.data[_HEADER + dim :]

    def answer() -> None:
        outputs[:] = function(point.copy())

    bridge.data[:1].view(np.int64)[0], bridge.data[4] = id(answer), size
    return _Interpreted(bridge.address, bridge.data, answer)
