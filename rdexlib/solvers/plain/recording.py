"""Columns of the inner state for the fields that a method's steps add to `run`."""

import numbers
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from rdexlib.base.arrays import Floats
from rdexlib.solvers.plain.contracts import function_from

MOST_ENTRIES = 16  # a longer array is recorded as its mean alone
WIDTH = 1 + MOST_ENTRIES  # of the room for one field


def entries(line: Floats, first: int, values: Any) -> None:
    total = 0.0
    for j in range(len(values)):
        total += values[j]
        if len(values) <= MOST_ENTRIES:
            line[first + 1 + j] = values[j]
    if len(values) > 0:
        line[first] = total / len(values)


_CODE = {
    "number": "line[{first}] = run.{name}",
    "numbers": "entries(line, {first}, run.{name})",
    "array": "entries(line, {first}, run.{name}.ravel())",
    "list": "line[{first}] = len(run.{name})",
    "": "pass",
}


def for_compiling(shapes: Mapping[str, str]) -> Any:
    """The step that notes fields of these shapes."""
    lines = [
        f"if hasattr(run, {name!r}): {_CODE[shape].format(first=k * WIDTH, name=name)}"
        for k, (name, shape) in enumerate(shapes.items())
    ]
    return function_from("_note_own", "run, line", lines, {"entries": entries})


def for_python(fields: Sequence[str]) -> Any:
    """The same step, for values of any type."""
    real, holds_numbers = numbers.Real | np.bool_, set[str]()

    def note(run: Any, line: Floats) -> None:
        for k, name in enumerate(fields):
            value = getattr(run, name, None)
            if isinstance(value, list) and value and isinstance(value[0], real):
                holds_numbers.add(name)
            if isinstance(value, real):
                line[k * WIDTH] = value
            elif isinstance(value, np.ndarray) and value.dtype.kind in "biuf":
                entries(line, k * WIDTH, value.ravel())
            elif isinstance(value, list) and name in holds_numbers:
                entries(line, k * WIDTH, value)
            elif isinstance(value, list):
                line[k * WIDTH] = len(value)

    return note


def table(lines: Sequence[Floats], columns: Sequence[str], fields: Sequence[str]) -> dict[str, Floats]:
    """The columns that were written to. A field that has the name of one of the set's is `run.name`."""
    names = list(columns)
    for field in fields:
        name = f"run.{field}" if field in columns else field
        names += [name, *(f"{name}[{j}]" for j in range(MOST_ENTRIES))]
    if not lines:
        return {name: np.empty(0) for name in columns}
    found = zip(names, np.array(lines).T.copy(), strict=True)
    return {name: values for name, values in found if not np.isnan(values).all()}
