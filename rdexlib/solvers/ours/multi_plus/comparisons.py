"""Two measures of how much better a member is: than another member, and than a whole set."""

import math

import numpy as np

from rdexlib.base.arrays import Floats
from rdexlib.compile.jit import hot, kernel
from rdexlib.solvers.ours.multi_plus.memory import VIOLATION
from rdexlib.solvers.published.multi.members import objectives
from rdexlib.solvers.published.multi.pareto import lowest

LEAST_TRADE = 1e-9  # a normalised change below this may be rounding


@hot
def summed_change(trial: Floats, base: Floats, span: Floats, epsilon: float) -> tuple[float, bool]:
    """The change from the base in the sum of the normalised objectives, and whether one rose as another fell.

    A violation up to `epsilon` is ignored. While the base's is higher, the result is its relative change.
    """
    if base[VIOLATION] > epsilon or trial[VIOLATION] == math.inf:
        return trial[VIOLATION] / base[VIOLATION] - 1, False
    dim = len(base) - len(span) - 1
    total = least = most = 0.0
    for k in range(len(span)):
        change = (trial[dim + k] - base[dim + k]) / span[k]
        total += change
        least = min(least, change)
        most = max(most, change)
    traded = min(-least, most) > LEAST_TRADE
    return total if trial[VIOLATION] <= epsilon else math.inf, traded


@kernel
def margins(new: Floats, old: Floats, span: Floats) -> Floats:
    """For each new member, the additive ε-indicator of the old set over it (Zitzler and others, 2003).

    That is what each of its normalised objectives could lose before an old member dominated it. A member with
    less violation than any old one gets the share that it saves, and one with more gets -inf.
    """
    dim = new.shape[1] - len(span) - 1
    old_f = objectives(old, dim)
    least_violation = math.inf
    for b in range(len(old)):
        least_violation = min(least_violation, old[b, VIOLATION])

    result = np.empty(len(new))
    gaps = np.empty(len(old))  # of each old member, in the objective where it is furthest behind
    for i in range(len(new)):
        if new[i, VIOLATION] < least_violation:
            result[i] = 1 - new[i, VIOLATION] / least_violation
        elif new[i, VIOLATION] == least_violation:
            for b in range(len(old)):
                gaps[b] = -math.inf
            for k in range(len(span)):
                own, weight = new[i, dim + k], 1 / span[k]
                for b in range(len(old)):
                    gaps[b] = max(gaps[b], (old_f[k, b] - own) * weight)
            result[i] = gaps[lowest(gaps)]
        else:
            result[i] = -math.inf
    return result
