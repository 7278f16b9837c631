"""Copies of functions in which some names mean other things. That is how steps come to call each other.

A copy holds none of the user's machine code, which may have been made when its globals had other values.
"""

import builtins
import functools
from collections.abc import Callable
from types import CellType, FunctionType, ModuleType
from typing import Any

import numpy as np

from rdexlib.compile.bytecode import ATTRIBUTES, mentions
from rdexlib.compile.libraries import is_rdexlib, is_users
from rdexlib.compile.recipes import Recipe, recipe_of

ABSENT = object()


class Remade:
    """The copy of a ufunc, or of a function that is jitted with options. Python's first call compiles it."""

    def __init__(self, recipe: Recipe) -> None:
        self.recipe = recipe

    @functools.cached_property
    def _compiled(self) -> Any:
        import numba

        return rebuilt(self, lambda _, value: value, numba.njit, freeze=True)

    def __call__(self, *arguments: Any, **keywords: Any) -> Any:
        return self._compiled(*arguments, **keywords)

    def __reduce__(self) -> Any:
        return Remade, (self.recipe,)


def is_ours(value: Any) -> bool:
    """Whether a value is a function of the plain solvers."""
    return isinstance(value, FunctionType) and str(value.__module__).startswith("rdexlib.solvers.plain")


def _helper(value: Any) -> FunctionType | None:
    """The Python function behind a value, if it is the reader's or a plain step, and not a library's."""
    recipe = value.recipe if isinstance(value, Remade) else recipe_of(value)
    function = recipe.function if recipe else getattr(value, "py_func", value)
    if not isinstance(function, FunctionType):
        return None
    if is_rdexlib(function.__module__):
        return function if function is value and is_ours(function) else None
    return function if is_users(function.__globals__.get("__name__")) else None


def _special(value: Any) -> Recipe | None:
    """The recipe of a compiled function whose values may depend on more than its text."""
    recipe = value.recipe if isinstance(value, Remade) else recipe_of(value)
    ordinary = recipe and recipe.decorator == "jit" and not (recipe.arguments or "locals" in recipe.options)
    return None if ordinary else recipe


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
    finish is applied to each copy. With freeze, the copies are for compiling: arrays and the reader's modules
    are copied too, and ufuncs are compiled again.
    """
    copies: dict[int, Any] = {}

    def frozen_module(original: ModuleType, attributes: frozenset[str]) -> ModuleType:
        def copy_of(name: str) -> Any:
            if name.startswith("__"):
                raise AttributeError(name)
            setattr(module, name, copy(getattr(original, name), attributes - {name}))
            return vars(module)[name]

        module = ModuleType(original.__name__)
        vars(module)["__getattr__"] = copy_of  # for a helper that is handed the whole module
        for name in sorted(attributes & vars(original).keys()):
            copy_of(name)
        return module

    def copied_function(value: Any, old: FunctionType) -> Any:
        named = mentions(old.__code__, *ATTRIBUTES)
        scope: dict[str, Any] = {"__name__": "__main__", "__builtins__": vars(builtins)}
        cells = [CellType() for _ in old.__closure__ or ()]
        new = FunctionType(old.__code__, scope, old.__name__, copy(old.__defaults__, named), tuple(cells))
        new.__kwdefaults__ = old.__kwdefaults__ and {
            name: copy(default, named) for name, default in old.__kwdefaults__.items()
        }
        new.__doc__ = old.__doc__
        vars(new).update({name: vars(old)[name] for name in vars(old) if not name.startswith("__")})
        copies[id(value)] = finish(new)
        for name in sorted(mentions(old.__code__, "LOAD_GLOBAL")):
            before = old.__globals__.get(name, ABSENT)
            if (after := meaning(name, before)) is not ABSENT:
                scope[name] = copy(before, named) if after is before else after
        for cell, source in zip(cells, old.__closure__ or (), strict=True):
            cell.cell_contents = copy(source.cell_contents, named)
        return new

    def copy(value: Any, attributes: frozenset[str] = frozenset()) -> Any:
        old = _helper(value)
        if old is not None and not _assigns(old):
            if id(value) not in copies:
                new = copied_function(value, old)
                # The function that was asked for is compiled as its caller sees fit.
                recipe = _special(value)
                if recipe and (value is not function or isinstance(value, Remade)):
                    recipe = recipe._replace(function=new)
                    copies[id(value)] = recipe.make() if freeze else Remade(recipe)
            return copies[id(value)]
        if isinstance(value, tuple) and (type(value) is tuple or hasattr(value, "_make")):
            items = [copy(item, attributes) for item in value]
            if all(item is before for item, before in zip(items, value, strict=True)):
                return value
            return getattr(value, "_make", tuple)(items)
        if freeze and isinstance(value, ModuleType) and is_users(value.__name__):
            return frozen_module(value, attributes)
        return value.copy() if freeze and isinstance(value, np.ndarray) else value

    return copy(function)
