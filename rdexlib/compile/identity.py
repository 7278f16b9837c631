"""A hash of what functions and values are right now, in this process: the key of compiled code and of runs.

It reads the live objects and not their files, so it sees a patched operator, an edited cell, and a global or
a closure that has changed. It is blind to comments, layout, and where a function is defined.
"""

import dis
import functools
import hashlib
import operator
import site
import sys
import sysconfig
from importlib import import_module
from importlib.util import find_spec
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

# These carry out compilation, calls and checks, and compute nothing. What is theirs counts by name.
MACHINERY = {
    "rdexlib.base.checks",
    *(f"rdexlib.compile.{name}" for name in ("identity", "internals", "jit", "native")),
}
_BLIND = {"eval", "exec", "globals", "input", "open", "vars"}  # through these, code reads what we cannot see
_INSTALLED = (sysconfig.get_path("stdlib"), *site.getsitepackages(), site.getusersitepackages())
_PLAIN = (type(None), bool, int, float, complex, str, bytes, type(...), range)
_MOST_PARTS = 200_000


class _Unknowable(Exception):
    pass


@functools.cache
def _is_installed(package: str) -> bool:
    """Whether a top-level package came with Python or from an installer, so that its version describes it."""
    if package in ("rdexlib", "__main__", ""):
        return False
    if package in sys.stdlib_module_names:
        return True
    try:
        spec = find_spec(package)
    except (ImportError, ValueError):
        return False
    return bool(spec and spec.origin and spec.origin.startswith(_INSTALLED))


def _release(module: object) -> str | None:
    """What names the content of a module that need not be read, or None for one that must be."""
    package = str(module).partition(".")[0]
    if module in MACHINERY:
        return str(module)
    return (
        f"{package} {getattr(sys.modules.get(package), '__version__', '')}"
        if _is_installed(package)
        else None
    )


@functools.lru_cache(4096)
def _names(code: CodeType) -> tuple[tuple[str, ...], ...]:
    """The globals that code reads, the attributes that it names, and the modules that it imports."""
    kinds = ("LOAD_GLOBAL", "LOAD_NAME"), ("LOAD_ATTR", "LOAD_METHOD", "IMPORT_FROM"), ("IMPORT_NAME",)
    steps = list(dis.get_instructions(code))
    found = [{step.argval for step in steps if step.opname in kind} for kind in kinds]
    for inner in code.co_consts:
        if isinstance(inner, CodeType):
            found = [ours.union(theirs) for ours, theirs in zip(found, _names(inner), strict=True)]
    return tuple(tuple(sorted(names)) for names in found)


class Snapshot:
    """The hash of some things, `text`, and a quick test of whether it still describes them.

    `text` is None if they reach something that cannot be described, such as an open file.
    """

    def __init__(self, *things: Any) -> None:
        self._hash, self._seen = hashlib.sha256(), dict[int, tuple[int, Any]]()
        self._globals: list[tuple[dict[str, Any], str, Any]] = []
        self._attributes: list[tuple[Any, str, Any]] = []
        self._arrays: list[tuple[np.ndarray, bytes]] = []
        self.text: str | None = None
        try:
            self._add(things)
            self.text = self._hash.hexdigest()
        except (_Unknowable, RecursionError):
            pass
        groups = (dict.get, self._globals), (getattr, self._attributes)
        self._watched: list[Any] = [(get, *zip(*rows, strict=True)) for get, rows in groups if rows]
        self._seen.clear()

    def is_current(self) -> bool:
        """Whether every name still has its value, and every array its content: all that Numba freezes."""
        for get, owners, names, values in self._watched:
            if not all(map(operator.is_, map(get, owners, names), values)):
                return False
        return all(array.tobytes() == content for array, content in self._arrays)

    def _say(self, *words: object) -> None:
        self._hash.update(repr(words).encode())

    def _global(self, namespace: dict[str, Any], name: str, attributes: tuple[str, ...]) -> None:
        value = namespace.get(name)
        self._globals.append((namespace, name, value))
        self._say(name)
        self._add(value, attributes)

    def _attribute(self, owner: Any, name: str) -> Any:
        value = getattr(owner, name)
        self._attributes.append((owner, name, value))
        return value

    def _module(self, module: ModuleType, attributes: tuple[str, ...]) -> None:
        release = _release(module.__name__)
        self._say("module", release and (module.__name__, release))
        for name in attributes:
            value = vars(module).get(name)
            # An installed package's submodules and tables come and go with imports and use.
            if name in vars(module) and not (release and not callable(value) and type(value) not in _PLAIN):
                self._global(vars(module), name, tuple(other for other in attributes if other != name))

    def _code(self, code: CodeType, doc: str | None = None) -> None:
        self._say(code.co_code, code.co_names, code.co_varnames, code.co_argcount, code.co_exceptiontable)
        for place, constant in enumerate(code.co_consts):
            self._add(None if place == 0 and constant is doc else constant)

    def _function(self, function: FunctionType) -> None:
        code = self._attribute(function, "__code__")
        names, attributes, imports = _names(code)
        self._code(code, function.__doc__)
        self._add((self._attribute(function, "__defaults__"), function.__kwdefaults__))
        try:
            for cell in function.__closure__ or ():
                self._add(self._attribute(cell, "cell_contents"), attributes)
            for name in imports:
                self._add(name if _release(name) else import_module(name), attributes)
        except (ValueError, ImportError):
            raise _Unknowable from None
        if not _release(function.__globals__.get("__name__")):
            for name in names:
                self._global(function.__globals__, name, attributes)
            if _BLIND.intersection(names) and not function.__module__.startswith("rdexlib."):
                raise _Unknowable

    def _class(self, kind: type) -> None:
        self._say("class", kind.__name__)
        self._add(kind.__bases__)
        generated = hasattr(kind, "_fields")  # a named tuple's getters and methods follow from its fields
        for name, value in vars(kind).items():
            if isinstance(
                value, FunctionType | property | functools.cached_property | classmethod | staticmethod
            ):
                if not (generated and name.startswith("_")):
                    self._add([name, *(getattr(value, part, None) for part in ("fget", "func", "__func__"))])
                    self._add(value if isinstance(value, FunctionType) else None)
            elif not name.startswith(("__", "_abc_")) and name not in getattr(kind, "_fields", ()):
                self._add((name, value))

    def _add(self, thing: Any, attributes: tuple[str, ...] = ()) -> None:
        kind = type(thing)
        if kind in _PLAIN:
            return self._say(thing)
        if isinstance(thing, ModuleType):
            return self._module(thing, attributes)
        if kind is CodeType:
            return self._code(thing)
        if kind is tuple:  # equal tuples may or may not be one object
            self._say("tuple", len(thing))
            for item in thing:
                self._add(item, attributes)
            return None
        if id(thing) in self._seen:
            return self._say("again", self._seen[id(thing)][0])
        if len(self._seen) > _MOST_PARTS:
            raise _Unknowable
        self._seen[id(thing)] = len(self._seen), thing
        return self._object(thing)

    def _object(self, thing: Any) -> None:
        kind, name = type(thing), getattr(thing, "__qualname__", None)
        release = _release(getattr(thing, "__module__", None)) if isinstance(name, str) else None
        if kind is np.ndarray and not thing.dtype.hasobject:
            self._arrays.append((thing, thing.tobytes()))
            self._say(thing.dtype.descr, thing.shape, hashlib.sha256(self._arrays[-1][1]).digest())
        elif kind in (list, dict):
            self._add((kind.__name__, *(thing.items() if kind is dict else thing)))
        elif kind in (set, frozenset):
            self._add(("set", *sorted(thing, key=repr)))
        elif not isinstance(thing, type) and hasattr(thing, "py_func") and hasattr(thing, "targetoptions"):
            self._add((self._attribute(thing, "py_func"), thing.targetoptions))  # a jitted function
        elif any(base.__module__.startswith(("numba.core.types", "llvmlite.ir")) for base in kind.__mro__):
            self._say(str(thing))  # their attributes hold serial numbers and caches
        elif (
            release
            and "<" not in str(name)
            and isinstance(getattr(thing, "__self__", None), ModuleType | None)
        ):
            self._say(release, thing.__module__, name)
            if kind is FunctionType and thing.__module__ not in MACHINERY:
                self._code(thing.__code__, thing.__doc__)
        elif kind is np.ufunc and getattr(np, thing.__name__, None) is thing:
            self._say(_release("numpy"), str(thing))  # an older NumPy's have no module
        elif kind is FunctionType:
            self._function(thing)
        elif isinstance(thing, type):
            self._class(thing)
        elif kind.__name__ in ("_lru_cache_wrapper", "_Intrinsic"):
            self._add(thing.__wrapped__)
        else:
            try:
                recipe = thing.__reduce_ex__(2)
            except Exception:
                raise _Unknowable from None
            if not isinstance(recipe, str):  # the last parts iterate over its items
                recipe = (*recipe[:3], *(list(items or ()) for items in recipe[3:5]))
            self._add(recipe)


def digest(*things: Any) -> str | None:
    """A hash of functions and values, with all that they read. None if some of that cannot be described."""
    return Snapshot(*things).text
