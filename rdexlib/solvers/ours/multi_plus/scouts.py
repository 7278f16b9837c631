"""The scouts: a set that can cross infeasible ground, by push and pull search (Fan and others, 2019).

They ignore the constraints at first: for a fixed share of the budget, where the paper waits for stagnation.
Then the violation ε that they ignore shrinks to nothing.
"""

import numpy as np

from rdexlib.base.arrays import Floats
from rdexlib.compile.jit import kernel
from rdexlib.solvers.ours.multi_plus.memory import VIOLATION
from rdexlib.solvers.published.multi.bce import indicator_selection
from rdexlib.solvers.published.multi.members import join, take

PUSH_END, PULL_END = 0.2, 0.8  # shares of the budget
PULL_LENGTH = 0.6  # from the one to the other
PULL_POWER = 4
ANY_VIOLATION = 1e300


@kernel
def select_scouts(
    scouts: Floats, new: Floats, dim: int, t: float, free_violation: Floats
) -> tuple[Floats, float]:
    """The next scouts and their ε, once the share t of the budget is spent. Updates `free_violation`."""
    pushing = t < PUSH_END
    epsilon = ANY_VIOLATION
    if not pushing:
        epsilon = free_violation[0] * (max(PULL_END - t, 0.0) / PULL_LENGTH) ** PULL_POWER

    # Selection reads no variable, so the first column of a copy can carry each member's index through it.
    pool, relaxed = join(scouts, new), join(scouts, new)
    for i in range(len(pool)):
        relaxed[i, 0] = i
        relaxed[i, VIOLATION] = max(pool[i, VIOLATION] - epsilon, 0.0)
    selected = indicator_selection(relaxed, dim, len(scouts))
    indices = np.empty(len(scouts), np.int64)
    for i in range(len(scouts)):
        indices[i] = int(selected[i, 0])
    scouts = take(pool, indices)

    if pushing:
        free_violation[0] = 0.0
        for i in range(len(scouts)):
            free_violation[0] = max(free_violation[0], scouts[i, VIOLATION])
    return scouts, epsilon
