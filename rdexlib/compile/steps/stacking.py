"""NumPy as an edited step sees it, where `np.array([point.x for point in points])` compiles."""

import functools
from types import ModuleType
from typing import Any

import numpy as np
from numba import types
from numba.extending import overload

STACKERS = {"array", "vstack"}
NUMPY = ModuleType("numpy_for_steps")
vars(NUMPY)["__getattr__"] = functools.partial(getattr, np)


def _is_rows(kind: Any) -> bool:
    row = kind.dtype if isinstance(kind, types.List) else None
    return isinstance(row, types.List | types.Array) and getattr(row, "ndim", 1) == 1


def _teach(name: str) -> None:
    original = getattr(np, name)

    def stack(rows: Any, dtype: Any = None) -> None: ...

    @overload(stack, strict=False)
    def implement(rows: Any, dtype: Any = None) -> Any:
        if isinstance(dtype, types.Type) and not isinstance(dtype, types.Omitted | types.NoneType):
            return (lambda rows, dtype=None: np.array(rows, dtype)) if name == "array" else None
        if not _is_rows(rows):
            return lambda rows, dtype=None: original(rows)
        entry = rows.dtype.dtype

        def from_rows(rows: Any, dtype: Any = None) -> Any:
            matrix = np.empty((len(rows), len(rows[0]) if len(rows) else 0), entry)
            for i, row in enumerate(rows):
                if len(row) != matrix.shape[1]:
                    raise ValueError("The rows of a matrix must have one length.")
                for j in range(len(row)):
                    matrix[i, j] = row[j]
            return matrix

        return from_rows

    setattr(NUMPY, name, stack)


for _name in STACKERS:
    _teach(_name)
