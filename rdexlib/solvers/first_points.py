"""A copy of the first points that a run evaluates, with their outputs, taken on the way to the solver."""

from dataclasses import replace
from typing import Any

import numpy as np
from numba import carray

from rdexlib.base.arrays import Floats
from rdexlib.compile.addresses import floats_at
from rdexlib.compile.native import Evaluator, compiled, invoke

_COPIED, _ROWS, _COLUMNS, _TABLE, _INNER_DATA, _INNER = range(6)  # the evaluator's data


def _evaluate_and_copy(x: Any, dim: int, data: Any, out: Any) -> int:
    rows, columns, i = int(data[_ROWS]), int(data[_COLUMNS]), int(data[_COPIED])
    inner_data = carray(floats_at(int(data[_INNER_DATA])), 1)
    status = invoke(int(data[_INNER]), carray(x, dim), dim, inner_data, carray(out, 1))
    if i < rows and not status:
        table = carray(floats_at(int(data[_TABLE])), (rows, columns))
        for j in range(columns):
            table[i, j] = x[j] if j < dim else out[j - dim]
        data[_COPIED] = i + 1
    return status


def copying(evaluator: Evaluator, table: Floats) -> Evaluator:
    """An evaluator that calls the one given, and fills each row of the table with a point and its outputs."""
    data = [0, *table.shape, table.ctypes.data, evaluator.data.ctypes.data, evaluator.address]
    outer = compiled(_evaluate_and_copy, np.array(data, float))
    return replace(outer, owner=(outer.owner, evaluator, table))
