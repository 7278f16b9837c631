"""The three ways in which the library compiles a function.

Numba freezes a function's callees and globals when it first compiles it, and its own cache notices an edit
only in that function's file. Here the key is a digest of the live function with all that it reads, taken
again whenever any of that changes. So an edit or a patch takes effect, and is stored under its own key.
"""

import functools
import threading
import uuid
from collections.abc import Callable
from types import FunctionType
from typing import Any, TypeVar

import numba

from rdexlib.base.checks import InputError
from rdexlib.compile.identity import Snapshot
from rdexlib.compile.internals import DiskCache, blaming_numba, link_only, machine_code_of, use_cache

F = TypeVar("F", bound=Callable[..., Any])
intrinsic: Any = numba.extending.intrinsic  # its own annotation does not know that `typing` is not passed

_lock = threading.RLock()


class Version:
    """A function as it is at one moment, under a name of its own, and the disk cache for exactly that."""

    def __init__(self, function: Any, *options: Any) -> None:
        if numba.config.DISABLE_JIT:  # type: ignore[attr-defined]
            raise InputError(
                "NUMBA_DISABLE_JIT is set, but rdexlib's problems and solvers exist only as compiled code. "
                'Unset it. To step through a method, use rx.method("plain-rdex", compiled=False).'
            )
        self.snapshot = Snapshot(function, *options)
        # A helper that the user jitted is linked as it is, and the hash says nothing of its machine code.
        self.helpers = list(map(machine_code_of, self.snapshot.machine_code))
        code, text = function.__code__, None if self.helpers else self.snapshot.text
        self.function = FunctionType(
            code, function.__globals__, None, function.__defaults__, function.__closure__
        )
        # Machine code is linked by name, so two versions in one process must not share one.
        self.function.__qualname__ = f"{function.__qualname__}_{(text or uuid.uuid4().hex)[:12]}"
        ours = function.__module__.startswith("rdexlib.") and function.__closure__ is None
        self.cache = DiskCache(f"{function.__module__}.{function.__name__}", text) if ours and text else None
        self.made: dict[str, Any] = {}

    def is_current(self) -> bool:
        if self.helpers and self.helpers != list(map(machine_code_of, self.snapshot.machine_code)):
            return False
        return self.snapshot.is_current()


class Compiled:
    """A function that Python or compiled code may call. Each kind of caller compiles only what it needs."""

    def __init__(self, function: Callable[..., Any], options: dict[str, Any]) -> None:
        functools.update_wrapper(self, function)
        self.py_func, self.targetoptions = function, options
        self._version: Version | None = None

    def _current(self) -> Version:
        version = self._version
        if version is None or not version.is_current():
            version = self._version = Version(self.py_func, self)
        return version

    def _jitted(self, caller: str) -> Any:
        version = self._current()
        if caller not in version.made:
            with _lock:
                version.made.setdefault(caller, self._make(version, caller))
        return version.made[caller]

    def _make(self, version: Version, caller: str) -> Any:
        options: dict[str, Any] = {"no_cfunc_wrapper": True, "no_cpython_wrapper": caller != "python"}
        jitted: Any = numba.njit(error_model="numpy", **options, **self.targetoptions)(version.function)
        if caller == "python":
            use_cache(jitted, version.cache)
        elif not {"print", "objmode"}.intersection(version.function.__code__.co_names):  # those need Python
            link_only(jitted)
        return jitted

    def __call__(self, *arguments: Any, **keywords: Any) -> Any:
        jitted = self._jitted("python")
        if jitted.overloads:
            return jitted(*arguments, **keywords)
        with blaming_numba():
            return jitted(*arguments, **keywords)

    @property
    def _numba_type_(self) -> Any:
        return numba.typeof(self._jitted("compiled code"))

    def __getattr__(self, name: str) -> Any:
        if name not in ("compile", "signatures", "overloads", "inspect_types", "inspect_llvm", "inspect_asm"):
            raise AttributeError(name)
        return getattr(self._jitted("python"), name)

    def __reduce__(self) -> Any:
        name = self.py_func.__qualname__
        ours = self.__module__.startswith("rdexlib.") and "<" not in name
        return name if ours else (Compiled, (self.py_func, self.targetoptions))


def kernel(function: F) -> F:
    """Compile a function that may allocate. It releases the GIL, so threads can share the cores."""
    return Compiled(function, {"nogil": True, "_nrt": True})  # type: ignore[return-value]


def hot(function: F) -> F:
    """Compile without reference counts, which makes slices free. It must not allocate or return an array."""
    return Compiled(function, {"nogil": True, "_nrt": False})  # type: ignore[return-value]


def inline(function: F) -> F:
    """Compile a small operator as `hot` does, and into each of its callers."""
    return Compiled(function, {"_nrt": False, "forceinline": True})  # type: ignore[return-value]
