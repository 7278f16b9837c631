"""Slips in a step that raise no error: a draw that no seed fixes, and a print in a loop."""

import builtins
import random
import sys
from types import FunctionType, ModuleType
from typing import Any

import numpy as np

from rdexlib.compile.bytecode import dotted_names

MOST_PRINTS = 50
_GENERATORS = random.Random, np.random.RandomState, np.random.Generator


def _draws(value: Any) -> bool:
    if value is random or value is np.random or value is np.random.default_rng:
        return True
    return isinstance(value, _GENERATORS) or isinstance(getattr(value, "__self__", None), _GENERATORS)


def stray_draw(function: Any) -> str | None:
    """The name through which a function reaches a generator that it is not handed, if there is one."""
    if not isinstance(function, FunctionType):
        return None
    code = function.__code__
    cells = dict(zip(code.co_freevars, function.__closure__ or (), strict=True))
    enclosed = {name: cell.cell_contents for name, cell in cells.items()}
    for operation, scope in (("LOAD_GLOBAL", function.__globals__), ("LOAD_DEREF", enclosed)):
        for first, *rest in dotted_names(code, operation):
            value, name = scope.get(first), first
            while isinstance(value, ModuleType) and rest:
                name, value = f"{name}.{rest[0]}", getattr(value, rest.pop(0), None)
            if _draws(value):
                return name if name != "rng" else "a global named rng"
    return None


class Printer:
    """`print`, for one step in one run. It falls silent after a screenful, unless it is given a `file`."""

    def __init__(self, step: str) -> None:
        self.step, self.count = step, 0

    def __call__(self, *things: Any, **keywords: Any) -> None:
        self.count += "file" not in keywords
        if self.count <= MOST_PRINTS or "file" in keywords:
            builtins.print(*things, **keywords)
        elif self.count == MOST_PRINTS + 1:
            builtins.print(
                f"rdexlib: the step {self.step} has printed {MOST_PRINTS} times, and the rest is left out. "
                "To follow a value, keep it in a field of run and use record=True. To see every line, use "
                "print(..., file=sys.stdout).",
                file=sys.stderr,
            )
