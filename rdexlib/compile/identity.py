"""The one account of what identifies a piece of code: a hash of it and of all that it reads, as they are now.

It is the key of compiled code and of runs, and what a worker's copy is checked against. It reads the live
objects and not their files, so it sees a patched operator, an edited cell, and a global or a closure that has
changed. It is blind to comments, layout, and where a function is defined. Where it cannot see all that a
function reads, there is no hash, and a reason instead.
"""

import enum
import functools
import hashlib
import operator
import random
import sys
import weakref
from importlib import import_module
from importlib.util import find_spec
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

from rdexlib.base.news import tell_once
from rdexlib.compile import bytecode
from rdexlib.compile.libraries import is_rdexlib, is_users, reads_the_world, release_of
from rdexlib.compile.recipes import is_extended, is_machine_code, recipe_of

# These carry out compilation, and register operators with Numba that no function names. Their code is part of
# every hash, so what is theirs counts by name.
MACHINERY = [f"rdexlib.compile.{name}" for name in ("copies", "internals", "jit", "lanes", "native")]
# These check, report and hash. They decide no result.
_BY_NAME = {*MACHINERY, "rdexlib.base.checks", "rdexlib.base.news", __name__}

# Through these, code reads what we cannot see.
_BLIND_BUILTINS = {"__import__", "eval", "exec", "globals", "input", "open", "vars"}
_FILE_READERS = "load", "fromfile", "fromregex", "genfromtxt", "memmap", "read_"  # of NumPy, SciPy and pandas

_PLAIN = (type(None), bool, int, float, complex, str, bytes, type(...), range)
_METHODS = (FunctionType, property, functools.cached_property, classmethod, staticmethod)
_OUR_CACHES = (weakref.WeakKeyDictionary, weakref.WeakValueDictionary)  # what they hold decides no result
_MADE_IN_PYTHON = 1 << 9  # the flag of a heap type
_MOST_PARTS = 200_000
_MISSING = "a name that is not defined"


class _TooLarge(Exception):
    pass


def _library(module: object) -> str | None:
    """What names the content of a module that need not be read."""
    return str(module) if module in _BY_NAME else release_of(module)


def _home(thing: Any) -> Any:
    """The module that defines a thing. A function's `__module__` may be borrowed from one that it wraps."""
    if isinstance(thing, ModuleType):
        return thing.__name__
    if isinstance(thing, FunctionType):
        return thing.__globals__.get("__name__")
    return getattr(thing, "__module__", None) if isinstance(getattr(thing, "__name__", None), str) else None


def _name_of(thing: Any) -> str:
    return getattr(thing, "__qualname__", thing.__name__)


def _counts_by_name(thing: Any) -> bool:
    """Whether it is a library's own function or class, and not something that a library made for somebody."""
    if not _library(home := _home(thing)):
        return False
    if isinstance(thing, FunctionType) or (isinstance(thing, type) and not thing.__flags__ & _MADE_IN_PYTHON):
        return True
    return getattr(sys.modules.get(home), thing.__name__, None) is thing


def _looks_outside(thing: Any) -> bool:
    """Whether a thing from a library gives what no hash can fix: a file, the time, or a draw."""
    if not (callable(thing) or isinstance(thing, ModuleType)):
        return reads_the_world(type(thing).__module__)
    if isinstance(getattr(thing, "__self__", None), random.Random | np.random.RandomState):
        return True
    home = _home(thing)
    if home in ("numpy.random", "numpy.random.mtrand"):
        return not isinstance(thing, type | ModuleType)
    return reads_the_world(home) or bool(release_of(home) and thing.__name__.startswith(_FILE_READERS))


def _describe_code(code: CodeType, doc: str | None = None) -> tuple[Any, ...]:
    """All of a function's bytecode, but for its lines and its docstring."""
    constants = tuple(
        None if place == 0 and constant is doc else constant for place, constant in enumerate(code.co_consts)
    )
    shape = code.co_argcount, code.co_kwonlyargcount, code.co_varnames, code.co_freevars
    return code.co_code, code.co_names, code.co_exceptiontable, shape, constants


class Snapshot:
    """What some things are at this moment.

    text: their hash, or None if they read something that cannot be described.
    reason: in that case, what it is.
    machine_code: the functions among them that the user compiled with Numba. Their text is in the hash, but
        their machine code may be older than that.
    settings: the user's globals that they read and do not assign, and the code of the user's functions, each
        as (module, name, value).
    arrays: those that they hold or read.
    """

    def __init__(self, *things: Any, users_only: bool = False) -> None:
        """users_only: take the library's own functions and classes by name."""
        self._users_only = users_only
        self.reason: str | None = None
        self.machine_code: list[Any] = []
        self.settings: list[tuple[str, str, Any]] = []
        self._assigned: set[tuple[str, str]] = set()
        self._hash = hashlib.sha256(f"{sys.version_info[:2]} {_machinery}".encode())
        self._seen: dict[int, tuple[int, Any]] = {}
        self._reader, self._name = "", ""  # the function and the name that are being read
        self._globals: list[tuple[dict[str, Any], str, Any]] = []
        self._attributes: list[tuple[Any, str, Any]] = []
        self._arrays: list[tuple[np.ndarray, bytes]] = []
        try:
            self._add(things)
        except (_TooLarge, RecursionError):
            self._unseen("is too large to read")
        except Exception as error:  # from an attribute that somebody computes on demand
            self._unseen(f"cannot be read ({error})")
        self.settings = [row for row in self.settings if row[:2] not in self._assigned]
        self.arrays = [array for array, _ in self._arrays]
        self.text = None if self.reason else self._hash.hexdigest()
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

    def _unseen(self, fault: str) -> None:
        what = f"{self._reader} reads {self._name}, which" if self._name else "a part of it"
        self.reason = self.reason or f"{what} {fault}"

    def _attribute(self, owner: Any, name: str) -> Any:
        value = getattr(owner, name)
        self._attributes.append((owner, name, value))
        return value

    def _look_up(self, namespace: dict[str, Any], name: str) -> Any:
        self._globals.append((namespace, name, namespace.get(name)))
        module = namespace.get("__name__")
        if name in namespace and is_users(module):
            self.settings.append((str(module), name, namespace[name]))
        return namespace.get(name, _MISSING)

    def _follow(self, value: Any, dotted: tuple[str, ...], by_user: bool) -> None:
        """Add the value of a dotted name, such as `np.linalg.norm`, given that of its first part."""
        self._name, outside = ".".join(dotted), False
        self._say(dotted)
        for name in dotted[1:]:
            if not isinstance(value, ModuleType):
                break
            outside = reads_the_world(value.__name__)
            lazy = getattr(value, name, _MISSING)  # a module's own __getattr__ may make it on first use
            value = self._look_up(vars(value), name) if name in vars(value) else lazy
        if by_user and (outside or _looks_outside(value)):
            self._unseen("depends on more than its arguments")
        elif by_user and callable(value) and is_extended(value):
            self._unseen("has an @overload")
        elif not by_user and isinstance(value, _OUR_CACHES):
            self._say("a cache")
        elif not outside or callable(value):
            self._add(value)

    def _module(self, module: ModuleType) -> None:
        """A module that is passed around whole: any of its names may be read."""
        self._say("module", _library(module.__name__) and (module.__name__, _library(module.__name__)))
        if not _library(module.__name__):
            for name in sorted(name for name in vars(module) if not name.startswith("__")):
                self._follow(self._look_up(vars(module), name), (name,), is_users(module.__name__))

    def _imports(self, code: CodeType, by_user: bool) -> None:
        """What a function takes from the modules that it imports itself."""
        taken = sorted(bytecode.mentions(code, *bytecode.ATTRIBUTES, "IMPORT_FROM"))
        for self._name in sorted(bytecode.mentions(code, "IMPORT_NAME")):
            if by_user and reads_the_world(self._name):
                self._unseen("depends on more than its arguments")
            elif is_users(self._name) and self._name not in sys.modules:
                self._unseen("is imported on demand")
            elif not _library(self._name):
                namespace = vars(import_module(self._name))
                for name in [name for name in taken if name in namespace]:
                    self._follow(self._look_up(namespace, name), (name,), by_user)

    def _function(self, function: FunctionType) -> None:
        code, home = self._attribute(function, "__code__"), _home(function)
        outer, by_user = (self._reader, self._name), is_users(home)
        self._reader, self._name = function.__name__, "a default argument"
        self._add(_describe_code(code, function.__doc__))
        self._add((self._attribute(function, "__defaults__"), function.__kwdefaults__, vars(function)))
        if by_user:
            self.settings.append((home, code.co_qualname, code))
            self._assigned.update((home, name) for name in bytecode.mentions(code, "STORE_GLOBAL"))
        cells = dict(zip(code.co_freevars, function.__closure__ or (), strict=True))
        for dotted in bytecode.dotted_names(code, "LOAD_DEREF", "LOAD_CLASSDEREF"):
            if dotted[0] in cells:
                try:
                    value = self._attribute(cells[dotted[0]], "cell_contents")
                except ValueError:
                    value = _MISSING
                self._follow(value, dotted, by_user)
        if not _library(home):
            self._imports(code, by_user)
            for dotted in bytecode.dotted_names(code, *bytecode.GLOBALS):
                self._follow(self._look_up(function.__globals__, dotted[0]), dotted, by_user)
                if by_user and dotted[0] in _BLIND_BUILTINS and dotted[0] not in function.__globals__:
                    self._unseen("can reach anything")
        self._reader, self._name = outer

    def _class(self, kind: type) -> None:
        self._say("class", kind.__name__, getattr(kind, "_fields", None))
        self._add(kind.__bases__)
        fields = getattr(kind, "_fields", None)  # a named tuple's getters and methods follow from these
        for name, value in sorted(vars(kind).items()):
            if isinstance(value, _METHODS):
                if not (fields and name.startswith("_")):
                    parts = (getattr(value, part, None) for part in ("fget", "func", "__func__"))
                    self._add((name, value if isinstance(value, FunctionType) else tuple(parts)))
            elif not name.startswith(("__", "_abc_")) and name not in (fields or ()):
                self._add((name, value))

    def _compiled(self, thing: Any) -> None:
        if recipe := recipe_of(thing):
            self.machine_code.append(thing)
            self._add(tuple(recipe))
        elif type(thing).__name__ == "_Intrinsic" and not is_users(thing.__module__):
            self._add(thing.__wrapped__)
        else:
            self.machine_code.append(thing)
            self._unseen("is machine code that cannot be made again")

    def _add(self, thing: Any) -> None:
        kind = type(thing)
        if kind in _PLAIN:
            self._say(thing)
        elif kind is CodeType:
            self._add(_describe_code(thing))
        elif kind is tuple:  # equal tuples may or may not be one object
            self._say("tuple", len(thing))
            for item in thing:
                self._add(item)
        elif isinstance(thing, np.number | np.bool_):  # and so may equal numbers
            self._say(thing.dtype.str, thing.tobytes())
        elif id(thing) in self._seen:
            self._say("again", self._seen[id(thing)][0])
        elif len(self._seen) > _MOST_PARTS:
            raise _TooLarge
        else:
            self._seen[id(thing)] = len(self._seen), thing
            self._object(thing)

    def _object(self, thing: Any) -> None:
        kind = type(thing)
        if kind is np.ndarray and not thing.dtype.hasobject:
            self._arrays.append((thing, thing.tobytes()))
            self._say(thing.dtype.descr, thing.shape, hashlib.sha256(self._arrays[-1][1]).digest())
        elif kind in (list, dict):
            self._add((kind.__name__, *(thing.items() if kind is dict else thing)))
        elif kind in (set, frozenset):
            self._add(("set", *sorted(thing, key=repr)))
        elif isinstance(thing, ModuleType) and not (self._users_only and is_rdexlib(thing.__name__)):
            self._module(thing)
        elif isinstance(thing, enum.Enum):
            self._add((kind.__name__, thing.name, thing.value))
        elif any(base.__module__.startswith(("numba.core.typ", "llvmlite.ir")) for base in kind.__mro__):
            self._say(str(thing))  # their attributes hold serial numbers and caches
        elif kind.__name__ == "Compiled" and is_rdexlib(kind.__module__):
            self._add((self._attribute(thing, "py_func"), thing.targetoptions))
        elif is_machine_code(thing):
            self._compiled(thing)
        elif self._users_only and is_rdexlib(_home(thing)) and not getattr(thing, "__closure__", None):
            self._say(_home(thing), _name_of(thing))
        elif kind is FunctionType and (thing.__closure__ or not _library(_home(thing))):
            self._function(thing)
        elif _counts_by_name(thing):
            self._say(_library(_home(thing)), _home(thing), _name_of(thing))
        elif kind is np.ufunc and getattr(np, _name_of(thing), None) is thing:
            self._say(_library("numpy"), "numpy", _name_of(thing))  # an older NumPy's have no module
        elif isinstance(thing, type):
            self._class(thing)
        elif kind.__name__ == "_lru_cache_wrapper":
            self._add(thing.__wrapped__)
        else:
            self._as_pickled(thing)

    def _as_pickled(self, thing: Any) -> None:
        try:
            recipe = thing.__reduce_ex__(2)
            if not isinstance(recipe, str):  # the last parts iterate over its items
                recipe = (*recipe[:3], *(list(items or ()) for items in recipe[3:5]))
        except Exception:
            self._unseen(f"holds a {type(thing).__name__}, and that cannot be described")
            return
        if isinstance(recipe, str) and is_users(_home(thing) or _home(type(thing))):
            self._unseen("is a function of a compiled extension")
        self._add(recipe)


def module_digest(*names: str) -> str:
    """A hash of the code of whole modules, for those that work by registering things with Numba."""
    specs: list[Any] = [find_spec(name) for name in names]
    return str(Snapshot(*(spec.loader.get_code(spec.name) for spec in specs)).text)


_machinery = ""  # until it has been hashed itself
_machinery = module_digest(*MACHINERY)


def digest(*things: Any, as_compiled: bool = False) -> str | None:
    """The hash of functions and values, with all that they read. Or None, and then a line says why.

    as_compiled: helpers that the user jitted will run as they stand, and not be compiled afresh.
    """
    snapshot = Snapshot(*things)
    reason = snapshot.reason
    if as_compiled and snapshot.machine_code and not reason:
        name = snapshot.machine_code[0].__name__
        reason = f"{name} was compiled by Numba itself, perhaps when its globals had other values"
    if reason:
        tell_once(f"these runs are not cached, as {reason}.")
        return None
    return snapshot.text
