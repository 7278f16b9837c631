"""One point of a compiled problem at a time, at the pace of a loop in Python."""

import ctypes
from typing import Any

import numpy as np

from rdexlib.base.arrays import Floats
from rdexlib.compile.native import Evaluator

# A call of this type keeps the interpreter's lock, so threads cannot meet in the evaluator's scratch space.
_FUNCTION = ctypes.PYFUNCTYPE(
    ctypes.c_ssize_t, ctypes.c_char_p, ctypes.c_ssize_t, ctypes.c_void_p, ctypes.c_void_p
)


class SinglePoint:
    """An evaluator that is kept between calls. `source` is what it was made from, to tell when it is old."""

    def __init__(self, evaluator: Evaluator, size: int, source: Any) -> None:
        self.evaluator, self.source = evaluator, source
        self._function, self._data = _FUNCTION(evaluator.address), evaluator.data.ctypes.data
        self._outputs = ctypes.c_double * size

    def __call__(self, x: Floats) -> Floats:
        out = self._outputs()
        self._function(x.tobytes(), len(x), self._data, out)
        return np.frombuffer(out)
