"""The arrays that jitted code passes around."""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.int64]
Rng: TypeAlias = NDArray[np.uint64]


def aligned(size: int) -> Floats:
    """Zeros that begin on a cache line, so that no vector load straddles two."""
    memory = np.zeros(size + 8)
    return memory[-memory.ctypes.data % 64 // 8 :][:size]
