"""What a function's bytecode names, nested functions included."""

import dis
import functools
from collections.abc import Iterator
from types import CodeType
from typing import Any

GLOBALS = "LOAD_GLOBAL", "LOAD_NAME"
ATTRIBUTES = "LOAD_ATTR", "LOAD_METHOD"


def _instructions(code: CodeType) -> Iterator[dis.Instruction]:
    yield from (step for step in dis.get_instructions(code) if step.opname != "EXTENDED_ARG")
    for inner in code.co_consts:
        if isinstance(inner, CodeType):
            yield from _instructions(inner)


@functools.lru_cache(8192)
def mentions(code: CodeType, *operations: str) -> frozenset[Any]:
    """The arguments of these bytecode operations."""
    return frozenset(step.argval for step in _instructions(code) if step.opname in operations)


@functools.lru_cache(8192)
def dotted_names(code: CodeType, *operations: str) -> tuple[tuple[str, ...], ...]:
    """Each name that these operations load, with the attributes that follow it: ("np", "linalg", "norm")."""
    found: list[list[str]] = []
    current = None
    for step in _instructions(code):
        if step.opname in operations:
            found.append(current := [step.argval])
        elif current and step.opname in ATTRIBUTES:
            current.append(step.argval)
        else:
            current = None
    return tuple(sorted(set(map(tuple, found))))
