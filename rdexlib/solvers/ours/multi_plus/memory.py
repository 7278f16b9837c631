"""What a run has learnt about its problem."""

import math
from typing import NamedTuple

from rdexlib.base.arrays import Floats, Ints
from rdexlib.compile.jit import kernel
from rdexlib.solvers.published.multi.members import least_violating, objectives, take

VIOLATION = -1  # a member's last column


class Memory(NamedTuple):
    """Changed in place. A single number is an array of one."""

    rewards: Floats  # of each breeding operator: a moving average, for each child
    success_rates: Floats  # of each kind of descent: a moving average
    allowances: Floats  # evaluations that each kind of descent may spend
    trades: Ints  # 1 for each variable that was seen to improve one objective and worsen another
    champion: Floats  # the variables at which the last multistart descent ended; NaN before the first
    span: Floats  # the range of each objective, by which it is normalised
    free_violation: Floats  # the scouts' highest violation, when they last ignored the constraints
    recent: Floats  # a ring buffer of the latest children that the Pareto set did not dominate
    entered: Ints  # how many have entered that ring


@kernel
def measure_span(population: Floats, span: Floats) -> None:
    """Write each objective's range among the least violating members, or 1 if it has none."""
    dim = population.shape[1] - len(span) - 1
    f = objectives(take(population, least_violating(population)), dim)
    for k in range(len(span)):
        low, high = math.inf, -math.inf
        for value in f[k]:
            low = min(low, value)
            high = max(high, value)
        span[k] = min(high - low, 1e308) if high - low > 1e-300 else 1.0
