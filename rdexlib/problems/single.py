"""One point of a compiled problem at a time, at the pace of a loop in Python."""

import ctypes
from typing import Any

import numpy as np

from rdexlib.base.arrays import Floats
from rdexlib.compile.native import Evaluator

# A call of this type keeps the interpreter's lock, so threads cannot meet in the evaluator's scratch space.
# It declares no arguments, as converting them would cost more than most formulas.
_FUNCTION = ctypes.PYFUNCTYPE(ctypes.c_ssize_t)


class SinglePoint:
    """An evaluator that is kept between calls. `source` is what it was made from, to tell when it is old."""

    def __init__(self, evaluator: Evaluator, dim: int, size: int, source: Any) -> None:
        self.evaluator, self.shape, self.source = evaluator, (dim,), source
        self._function = _FUNCTION(evaluator.address)
        self._dim, self._data = ctypes.c_ssize_t(dim), ctypes.c_void_p(evaluator.data.ctypes.data)
        self._outputs = ctypes.c_double * size

    def outputs(self, x: Floats) -> Floats:
        """Of a point that has `shape`."""
        out: Any = self._outputs()
        self._function(x.tobytes(), self._dim, self._data, out)
        return np.frombuffer(out)
