"""The three ways in which the library compiles a function, and the disk cache behind them.

Numba's own cache notices an edit only in the file of the cached function, so a solver would keep running
an old copy of an operator from another file. Ours is keyed by the fingerprint of all the code involved.
"""

import contextlib
import functools
import hashlib
import os
import pickle
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import numba
from numba.core import caching, compiler, serialize

from rdexlib.base.fingerprint import fingerprint
from rdexlib.base.paths import cache_dir, write_atomic

F = TypeVar("F", bound=Callable[..., Any])
intrinsic: Any = numba.extending.intrinsic  # its own annotation does not know that `typing` is not passed


@functools.cache
def _announce() -> None:
    if not os.environ.get("RDEX_PROGRESS"):  # a batch run reports for itself
        print("rdexlib: compiling for this machine. It takes under a minute, once.", file=sys.stderr)


class DiskCache(caching.NullCache):
    """One checksummed file for each compiled signature. A cache that fails only costs time."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self.name = f"{function.__module__}.{function.__qualname__}"
        self.code = fingerprint(function.__module__)  # now: the file may be edited before we compile

    def _path(self, signature: Any, codegen: Any) -> Path:
        key = (self.code, str(signature), codegen.magic_tuple(), numba.__version__, sys.version)
        return cache_dir() / "compiled" / f"{self.name}-{hashlib.sha256(repr(key).encode()).hexdigest()[:24]}"

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        target_context.refresh()
        with contextlib.suppress(OSError):
            stored = self._path(sig, target_context.codegen()).read_bytes()
            if hashlib.sha256(stored[32:]).digest() == stored[:32]:
                return compiler.CompileResult._rebuild(target_context, *pickle.loads(stored[32:]))
        _announce()
        return None

    def save_overload(self, sig: Any, cres: Any) -> None:
        if not cres.library.has_dynamic_globals:
            payload = serialize.dumps(cres._reduce())
            with contextlib.suppress(OSError):
                write_atomic(self._path(sig, cres.codegen), hashlib.sha256(payload).digest() + payload)


def _compile(function: F, **options: Any) -> F:
    jitted: Any = numba.njit(error_model="numpy", no_cfunc_wrapper=True, **options)(function)  # type: ignore[call-overload]
    if function.__module__.startswith("rdexlib.") and function.__closure__ is None:
        jitted._cache = DiskCache(function)
    return jitted


def kernel(function: F) -> F:
    """Compile a function that may allocate. It releases the GIL, so threads can share the cores."""
    return _compile(function, nogil=True, _nrt=True)


def hot(function: F) -> F:
    """Compile without reference counts, which makes slices free. It must not allocate or return an array."""
    return _compile(function, nogil=True, _nrt=False)


def inline(function: F) -> F:
    """Compile a small operator as `hot` does, and into each of its callers."""
    return _compile(function, _nrt=False, forceinline=True)
