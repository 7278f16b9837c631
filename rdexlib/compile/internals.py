"""Speed from Numba's internals: a disk cache, a quicker way to compile callees, and reusing machine code.

None changes a result. If a version of Numba has changed what they use, they step aside with a message.
"""

import contextlib
import functools
import gc
import hashlib
import os
import pickle
import sys
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numba
from numba.core.errors import NumbaError, TypingError

from rdexlib.base.news import tell_once
from rdexlib.base.paths import cache_dir, write_atomic
from rdexlib.compile.notice import show_compiling

NEWEST_TESTED = (0, 68)
_CHANGED = (AttributeError, ImportError, TypeError, KeyError, ValueError)


def _step_aside(what: str) -> None:
    tell_once(
        f"{what} does not work with Numba {numba.__version__}. The results are the same, but come later."
    )


class DiskCache:
    """One checksummed file for each signature of a function, whose `code` names all that it compiles."""

    cache_path = None
    seconds = 0.0  # that this process has spent compiling what it could not load

    def __init__(self, name: str, code: str) -> None:
        self.name, self.code, self.missed = name, code, time.perf_counter()

    def _path(self, signature: Any, codegen: Any) -> Path:
        key = (self.code, str(signature), codegen.magic_tuple(), numba.__version__, sys.version, _settings())
        return cache_dir() / "compiled" / f"{self.name}-{hashlib.sha256(repr(key).encode()).hexdigest()[:24]}"

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            from numba.core.compiler import CompileResult

            target_context.refresh()
            entry = self._path(sig, target_context.codegen())
            with contextlib.suppress(OSError):
                stored = entry.read_bytes()
                if hashlib.sha256(stored[32:]).digest() == stored[:32]:
                    return CompileResult._rebuild(target_context, *pickle.loads(stored[32:]))
        except _CHANGED:
            _step_aside("the disk cache of compiled code")
        # A batch run and a notebook report for themselves.
        if not os.environ.get("RDEX_PROGRESS") and not show_compiling():
            tell_once("compiling for this machine. It takes some seconds, once.")
        self.missed = time.perf_counter()
        return None

    def save_overload(self, sig: Any, cres: Any) -> None:
        DiskCache.seconds += time.perf_counter() - self.missed
        try:
            from numba.core.serialize import dumps

            if not cres.library.has_dynamic_globals:
                payload = dumps(cres._reduce())
                with contextlib.suppress(OSError):
                    write_atomic(self._path(sig, cres.codegen), hashlib.sha256(payload).digest() + payload)
        except _CHANGED:
            _step_aside("the disk cache of compiled code")

    def flush(self) -> None:
        """An entry is never out of date."""


def working_time() -> float:
    """A clock, in seconds, that stands still while the library compiles."""
    return time.perf_counter() - DiskCache.seconds


def _settings() -> list[str]:
    """The settings of Numba that change the code that it makes."""
    names = "BOUNDSCHECK", "OPT", "DEBUGINFO_DEFAULT", "LOOP_VECTORIZE", "SLP_VECTORIZE", "USING_SVML"
    return [repr(getattr(numba.config, name, None)) for name in names]


@functools.cache
def _quick_flags() -> Any:
    """Numba's compiler flags. It compares them for each operator that it types, so make that cheap."""
    from numba.core.compiler import Flags

    base: Any = Flags
    defaults = base().values()
    return type("Flags", (Flags,), {"values": lambda flags: defaults | flags._values})


@contextlib.contextmanager
def _no_collection() -> Iterator[None]:
    """The compiler makes millions of objects, which the garbage collector would search again and again."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()


def _lower(callee: Any, arguments: tuple[Any, ...]) -> Any:
    """Translate a function for its callers to link, with no optimisation or machine code of its own."""
    from numba.core import compiler

    flags = _quick_flags()()
    context = callee.targetctx
    callee.targetdescr.options.parse_as_flags(flags, callee.targetoptions)
    flags.no_compile = True
    library = context.codegen().create_library(callee.py_func.__qualname__)
    library._optimize_final_module = lambda: None
    library._finalize_final_module = lambda: setattr(library, "_finalized", True)
    with callee._compiling_counter, _no_collection():
        result = compiler.compile_extra(
            callee.typingctx, context, callee.py_func, arguments, None, flags, {}, library=library
        )
    result = result._replace(entry_point=object())
    context.insert_user_function(result.entry_point, result.fndesc, [library])
    return result


def link_only(callee: Any) -> Any:
    """Make a jitted function that only compiled code calls quick to compile.

    Numba would optimise it, make its machine code, and do both again in every caller up the chain. It would
    also compile it anew for each constant that is passed to it.
    """
    try:
        compile_whole, template_for = callee.compile, callee.get_call_template
    except AttributeError:
        _step_aside("the quick way of compiling")
        return callee

    def compile(arguments: tuple[Any, ...]) -> Any:
        try:
            if arguments not in callee.overloads:
                callee.overloads[arguments] = _lower(callee, arguments)
            return callee.overloads[arguments].entry_point
        except NumbaError:
            raise
        except _CHANGED:
            entry = compile_whole(arguments)  # a fault of the function itself is raised from here
            _step_aside("the quick way of compiling")
            return entry

    def template(arguments: Any, keywords: Any) -> Any:
        try:
            return template_for(tuple(map(numba.types.unliteral, arguments)), keywords)
        except TypingError:
            return template_for(arguments, keywords)

    callee.compile, callee.get_call_template = compile, template
    return callee


def use_cache(jitted: Any, cache: DiskCache | None) -> None:
    """Let a jitted function load and save its machine code."""
    if not hasattr(jitted, "_cache"):
        _step_aside("the disk cache of compiled code")
    elif cache:
        jitted._cache = cache


class _Held:
    """Equal to another only if it holds the same objects. Holding them keeps their ids from being reused."""

    def __init__(self, objects: list[Any]) -> None:
        self.objects, self.ids = objects, tuple(map(id, objects))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Held) and self.ids == other.ids

    def __hash__(self) -> int:
        return hash(self.ids)


def machine_code_of(function: Any) -> object:
    """A token of what a jitted function has compiled. After `recompile()`, it is another."""
    try:
        kind = numba.typeof(function) if hasattr(function, "py_func") else None
        return _Held(list(kind.dispatcher.overloads.values()) if kind else [function])
    except _CHANGED:
        _step_aside("reusing machine code")
        return object()


def resolve(function: Any, arguments: tuple[Any, ...]) -> None:
    """Compile a jitted function for arguments of these types, unless it has code that takes them."""
    with contextlib.suppress(AttributeError, ImportError):  # its caller compiles it otherwise
        from numba.core.compiler_lock import global_compiler_lock

        with global_compiler_lock:
            numba.typeof(function).dispatcher.get_call_template(arguments, {})


@contextlib.contextmanager
def blaming_numba() -> Iterator[None]:
    """Name the likely cause, if the library's own code fails to compile on a Numba newer than we know."""
    try:
        yield
    except (NumbaError, *_CHANGED) as error:
        if tuple(numba.version_info.short) > NEWEST_TESTED:
            newest = ".".join(map(str, NEWEST_TESTED))
            error.add_note(
                f"rdexlib is tested with Numba up to {newest}, and this is {numba.__version__}, which may "
                f'have changed what it builds on. Try: pip install "numba=={newest}.*"'
            )
        raise


def cached_cfunc(function: Callable[..., int], signature: Any, cache: DiskCache | None) -> Any:
    """`numba.cfunc`, with our cache."""
    if cache:
        try:
            from numba.core.ccallback import CFunc

            native: Any = CFunc(
                function, (signature.args, signature.return_type), {}, {"error_model": "numpy"}
            )
            native._cache = cache
            native.compile()
            return native
        except _CHANGED:
            _step_aside("the disk cache of compiled code")
    return numba.cfunc(signature, error_model="numpy")(function)


show_compiling()
