"""Copies of functions in which some names mean other things. That is how steps come to call each other."""

import builtins
import dis
import functools
import sys
from collections.abc import Callable
from types import CellType, CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

ABSENT = object()
_LIBRARIES = {*sys.stdlib_module_names, "numpy", "scipy", "numba", "rdexlib"}


@functools.lru_cache(4096)
def mentions(code: CodeType, *operations: str) -> frozenset[Any]:
    """The arguments of these bytecode operations, in the code and in the functions nested in it."""
    own = frozenset(step.argval for step in dis.get_instructions(code) if step.opname in operations)
    return own.union(
        *(mentions(inner, *operations) for inner in code.co_consts if isinstance(inner, CodeType))
    )


def is_ours(value: Any) -> bool:
    """Whether a value is a function of the plain solvers."""
    return isinstance(value, FunctionType) and str(value.__module__).startswith("rdexlib.solvers.plain")


def _helper(value: Any) -> FunctionType | None:
    """The Python function behind a value, if it is the reader's or a plain step, and not a library's."""
    function = getattr(value, "py_func", value)
    if not isinstance(function, FunctionType):
        return None
    package = str(function.__module__).partition(".")[0]
    if package == "rdexlib":
        return function if function is value and is_ours(function) else None
    return None if package in _LIBRARIES else function


def _assigns(function: FunctionType) -> bool:
    """Whether it assigns to a global or nonlocal name. It is then not copied, so that this works."""
    code = function.__code__
    return bool(mentions(code, "STORE_GLOBAL") or mentions(code, "STORE_DEREF") & set(code.co_freevars))


def rebuilt(
    function: Any,
    meaning: Callable[[str, Any], Any],
    finish: Callable[[FunctionType], Any] = lambda function: function,
    freeze: bool = False,
) -> Any:
    """A copy of a function and of the helpers that it reaches, each with only the globals that it reads.

    meaning(name, value) gives a global's new value, or ABSENT, which also stands for an undefined one.
    finish is applied to each copy. With freeze, arrays, tuples and the reader's modules are copied too:
    a jitted helper that is reached through those may have been compiled when its globals had other values.
    """
    copies: dict[int, Any] = {}

    def frozen(value: Any, attributes: frozenset[str]) -> Any:
        if isinstance(value, ModuleType) and value.__name__.partition(".")[0] not in _LIBRARIES:
            module = ModuleType(value.__name__)
            for name in attributes & vars(value).keys():
                setattr(module, name, copy(getattr(value, name), attributes - {name}))
            return module
        if type(value) is tuple:
            return tuple(copy(item, attributes) for item in value)
        return value.copy() if isinstance(value, np.ndarray) else value

    def copy(value: Any, attributes: frozenset[str] = frozenset()) -> Any:
        old = _helper(value)
        if old is None or _assigns(old):
            return frozen(value, attributes) if freeze else value
        if id(old) not in copies:
            scope: dict[str, Any] = {"__name__": "__main__", "__builtins__": vars(builtins)}
            cells = [CellType() for _ in old.__closure__ or ()]
            new = FunctionType(old.__code__, scope, old.__name__, old.__defaults__, tuple(cells))
            new.__kwdefaults__, new.__doc__ = old.__kwdefaults__, old.__doc__
            copies[id(old)] = finish(new)
            named = mentions(old.__code__, "LOAD_ATTR", "LOAD_METHOD")
            for name in mentions(old.__code__, "LOAD_GLOBAL"):
                before = old.__globals__.get(name, ABSENT)
                if (after := meaning(name, before)) is not ABSENT:
                    scope[name] = copy(before, named) if after is before else after
            for cell, source in zip(cells, old.__closure__ or (), strict=True):
                cell.cell_contents = copy(source.cell_contents, named)
        return copies[id(old)]

    return copy(function)
