"""The arrays that jitted code passes around."""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from rdexlib.base.checks import MAX_LOG_ROWS, InputError

Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.int64]
Rng: TypeAlias = NDArray[np.uint64]


def aligned(size: int) -> Floats:
    """Zeros that begin on a cache line, so that no vector load straddles two."""
    memory = np.zeros(size + 8)
    return memory[-memory.ctypes.data % 64 // 8 :][:size]


def new_log(rows: int, columns: int) -> Floats:
    """Room for a run's inner state, a row a generation. Only the rows that are written take memory."""
    if rows > MAX_LOG_ROWS + 1:  # a last generation that is cut short has a row too
        raise InputError(
            f"record=True keeps a row for each generation, and this budget allows {rows:,} of them. "
            f"The limit is {MAX_LOG_ROWS:,}: lower max_evals, or do not record."
        )
    return np.zeros((rows, columns))
