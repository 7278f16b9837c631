"""Compiling the plain steps, each on its own, so that an edit costs a second or two.

A compiled step calls another through a table of addresses that belongs to the running thread. Its code is
therefore the same in every method, and is kept under a digest of the step and of all that it reads.
"""

import ctypes
import functools
import re
import uuid
from types import FunctionType
from typing import Any

import numba
import numpy as np
from llvmlite import binding, ir
from numba.core import cgutils, types
from numba.core.typing.templates import infer_global, make_concrete_template

from rdexlib.compile.copies import ABSENT, mentions, rebuilt
from rdexlib.compile.identity import digest
from rdexlib.compile.internals import DiskCache, link_only
from rdexlib.solvers.plain.contracts import CALLED, Contract, checked
from rdexlib.solvers.plain.run import search

_SEARCH = Contract("rng, meter, x0, log", "count")
_njit: Any = functools.partial(numba.njit, error_model="numpy", boundscheck=True, no_cfunc_wrapper=True)
_WORD, _POINTER = ir.IntType(64), ir.IntType(8).as_pointer()
_FAILED = len(CALLED)  # the table's last entry is the place of the step that raised, or -1

_new_key = ctypes.PYFUNCTYPE(ctypes.c_void_p)(("PyThread_tss_alloc", ctypes.pythonapi))
_KEY = ctypes.c_void_p(_new_key())
ctypes.pythonapi.PyThread_tss_create(_KEY)
_get_table = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.c_void_p)(("PyThread_tss_get", ctypes.pythonapi))
binding.add_symbol("rdexlib_steps", _KEY.value)


def _stub(place: int, signature: Any) -> Any:
    """What compiled code calls in place of a step."""

    def stub() -> None: ...

    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        module, convention = builder.module, context.call_conv
        key = module.globals.get("rdexlib_steps") or ir.GlobalVariable(module, ir.IntType(8), "rdexlib_steps")
        get = cgutils.get_or_insert_function(
            module, ir.FunctionType(_POINTER, [_POINTER]), "PyThread_tss_get"
        )
        table = builder.bitcast(builder.call(get, [key]), _WORD.as_pointer())
        kind = convention.get_function_type(signature.return_type, signature.args)
        step = builder.inttoptr(builder.load(builder.gep(table, [_WORD(place)])), kind.as_pointer())
        status, result = convention.call_function(
            builder, step, signature.return_type, signature.args, values
        )
        with cgutils.if_unlikely(builder, status.is_error):
            failed = builder.gep(table, [_WORD(_FAILED)])
            with builder.if_then(builder.icmp_signed("<", builder.load(failed), _WORD(0))):
                builder.store(_WORD(place), failed)
            convention.return_status_propagate(builder, status)
        return result

    infer_global(stub, types.Function(make_concrete_template(f"step_{place}", stub, [signature])))
    numba.extending.lower_builtin(stub, *signature.args)(generate)
    return stub


_STUBS = {name: _stub(place, one.signature()) for place, (name, one) in enumerate(CALLED.items())}
_CONVENTION = digest(
    _stub.__code__, _njit.keywords, [(name, str(one.signature())) for name, one in CALLED.items()]
)
_made: dict[str, Any] = {}  # by digest: a compiled function, or the reason why there is none


def _reason(error: Exception) -> str:
    """The telling line of one of Numba's long messages."""
    lines = [line.strip() for line in re.sub(r"\x1b\[\d+m", "", str(error)).splitlines()]
    line = next((line for line in lines if line and not line.startswith("Failed in")), type(error).__name__)
    called = next((f" {line[4:]}" for line in lines if line.startswith(">>> ")), "")
    return re.sub(r"\s+", " ", re.sub(r"Function\(<.*?>\) ", "", line) + called)[:160].rstrip(".:")


def _compile(name: str, function: Any, code: str, check: bool, keep: bool) -> Any:
    def finish(copy: FunctionType) -> Any:
        if "print" in copy.__code__.co_names:
            raise TypeError("it prints")
        if check and ("pop" in copy.__code__.co_names or mentions(copy.__code__, "DELETE_SUBSCR")):
            raise TypeError("Numba's pop and del corrupt a list of points, so take a slice instead")
        copy.__qualname__ = f"{copy.__name__}_{code[:12]}_{len(copies)}"  # machine code is linked by name
        copies.append(copy)
        return link_only(_njit(no_cpython_wrapper=True)(copy))

    copies: list[FunctionType] = []
    step = rebuilt(
        function, lambda name, value: _STUBS.get(name, value) if value is ABSENT else value, finish, True
    )
    if not copies:
        raise TypeError("it is not an ordinary function, or it assigns to a name outside itself")
    top = checked(name, step, compiled=True) if check else step.py_func
    top.__qualname__ = f"{name}_{code[:12]}"
    jitted = _njit(no_cpython_wrapper=name != "search", nogil=True)(top)
    if keep:
        jitted._cache = DiskCache(f"plain-{name}", code)
    jitted.compile(CALLED.get(name, _SEARCH).signature())
    jitted.disable_compile()
    return jitted


def compiled(name: str, function: Any, text: str | None, check: bool = False) -> Any:
    """A step with this digest as compiled code, or a line that says why it cannot be compiled."""
    code = digest(name, text, check and CALLED[name].rule, _CONVENTION) if text else uuid.uuid4().hex
    with numba.core.compiler_lock.global_compiler_lock:
        if code not in _made:
            try:
                _made[str(code)] = _compile(name, function, str(code), check, text is not None)
            except Exception as error:
                if not check:
                    raise
                _made[str(code)] = _reason(error)
    return _made[str(code)]


def search_with(steps: dict[str, Any], *arguments: Any) -> int:
    """`search`, with these compiled steps."""
    results = [next(iter(steps[name].overloads.values())) for name in CALLED]
    table = np.array(
        [*(one.library.get_pointer_to_function(one.fndesc.llvm_func_name) for one in results), -1]
    )
    driver, outer = (
        compiled("search", search, digest(search)),
        _get_table(_KEY),
    )  # an objective may run a search
    ctypes.pythonapi.PyThread_tss_set(_KEY, ctypes.c_void_p(table.ctypes.data))
    try:
        return driver(*arguments)
    except Exception as error:
        if table[_FAILED] >= 0:
            step = list(CALLED)[table[_FAILED]]
            error.add_note(f"This was raised in the step {step}. With compiled=False, Python shows the line.")
        raise
    finally:
        ctypes.pythonapi.PyThread_tss_set(_KEY, ctypes.c_void_p(outer))
