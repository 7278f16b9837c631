"""What a function that the user has compiled with Numba is made from, so that it can be read and made again.

Numba freezes a function's globals when it compiles it. Its machine code may therefore be older than its text.
"""

import sys
from typing import Any, NamedTuple


class Recipe(NamedTuple):
    """`getattr(numba, decorator)(*arguments, **options)(function)`"""

    decorator: str
    arguments: tuple[Any, ...]
    options: dict[str, Any]
    function: Any

    def make(self) -> Any:
        import numba

        return getattr(numba, self.decorator)(*self.arguments, **self.options)(self.function)


def _given(signatures: Any, frozen: bool) -> tuple[Any, ...]:
    """Signatures that the user wrote convert the arguments. Those that Numba inferred will come again."""
    return (list(signatures),) if frozen else ()


def _recipe(thing: Any) -> Recipe | None:
    from numba.core.ccallback import CFunc
    from numba.core.registry import CPUDispatcher
    from numba.np.ufunc.dufunc import DUFunc
    from numba.np.ufunc.gufunc import GUFunc

    compiled: Any = thing  # Numba's annotations leave out its private parts
    if isinstance(thing, CPUDispatcher):
        options = {name: value for name, value in compiled.targetoptions.items() if value is not None}
        options |= {"locals": dict(compiled.locals)} if compiled.locals else {}
        signatures = (one.signature for one in compiled.overloads.values())
        return Recipe("jit", _given(signatures, not compiled._can_compile), options, compiled.py_func)
    if isinstance(thing, DUFunc):
        inner = compiled._dispatcher
        signatures = (one.signature for one in inner.overloads.values())
        options = dict(inner.targetoptions) | {"identity": compiled.identity}
        return Recipe("vectorize", _given(signatures, compiled._frozen), options, inner.py_func)
    if isinstance(thing, GUFunc):
        builder = compiled.gufunc_builder
        arguments = (*_given(builder._sigs, not compiled.is_dynamic), builder.signature)
        options = dict(builder.targetoptions) | {"writable_args": builder.writable_args}
        return Recipe("guvectorize", arguments, options, builder.py_func)
    if isinstance(thing, CFunc):
        return Recipe("cfunc", (compiled._sig,), dict(compiled._compiler.targetoptions), compiled._pyfunc)
    return None


def is_machine_code(thing: Any) -> bool:
    """Whether Numba made it from somebody's function or class."""
    if "numba" not in sys.modules:
        return False
    kinds = [kind for kind in type(thing).__mro__ if kind.__module__.startswith("numba.")]
    if not kinds or any(kind.__module__.startswith("numba.core.types") for kind in kinds):
        return False
    return callable(thing) or "jitclass" in kinds[0].__module__


def recipe_of(thing: Any) -> Recipe | None:
    """None for what is no compiled function, and for one that this Numba keeps in a way unknown to us."""
    try:
        return _recipe(thing) if is_machine_code(thing) else None
    except (AttributeError, ImportError, TypeError):
        return None


def is_extended(function: Any) -> bool:
    """Whether compiled code would call a user's `@overload` in place of this function."""
    if "numba" not in sys.modules:
        return False
    try:
        from numba.core.typing.templates import builtin_registry

        return any(
            not str(template._overload_func.__module__).startswith(("numba.", "rdexlib."))
            for overloaded, kind in builtin_registry.globals
            if overloaded is function
            for template in getattr(kind, "templates", ())
            if hasattr(template, "_overload_func")
        )
    except (AttributeError, ImportError, TypeError, ValueError):
        return False
