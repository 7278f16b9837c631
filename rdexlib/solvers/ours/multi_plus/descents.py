"""Three kinds of descent, and how many of each a generation gets: an allowance that follows their success."""

import numpy as np

from rdexlib.base.arrays import Floats, Ints, Rng
from rdexlib.compile.jit import kernel
from rdexlib.solvers.meter import Meter, finished, used
from rdexlib.solvers.ours.multi_plus.comparisons import margins
from rdexlib.solvers.ours.multi_plus.coordinate_search import descend
from rdexlib.solvers.ours.multi_plus.memory import Memory
from rdexlib.solvers.published.multi.members import evaluate_all, join
from rdexlib.solvers.published.multi.pareto import lowest, unflagged
from rdexlib.solvers.random import below, uniform

ELSEWHERE = 0  # from a new place along the Pareto front: a member with its trading variables drawn anew
MULTISTART = 1  # from a member, with restarts of each line search, which may find a deeper valley
OUTWARD = 2  # from an end of the Pareto set, along the variables that do trade

RESTARTS = (0, 4, 1)  # of each line search, by kind
FULL_PAY = (0.32, 0.32, 0.16)  # evaluations for each child bred, by kind, while every descent succeeds
LEAST_PAY = 0.06  # the share of that which is paid while none does
LEAST_CHARGE = 5  # evaluations, for a descent that had nothing to do
LEARNING_RATE = 0.15  # of the success rates
LEAST_GAIN = 1e-3  # that counts as a success, in normalised objectives
FROM_SCOUTS = 0.5  # the share of descents that leave from a scout, while there are any
REDRAW_RATE = 0.7  # of each trading variable, for a new place
ONE_OBJECTIVE = 0.3  # the share of outward descents that favour one objective; the rest favour all but one
FAVOUR = 100  # the weight of a favoured objective, over that of another


@kernel
def run_descents(
    meter: Meter, rng: Rng, memory: Memory, pareto_set: Floats, scouts: Floats, epsilon: float, bred: int
) -> Floats:
    """Pay each kind for `bred` children, and return the ends of as many descents as it can afford.

    `epsilon` is the violation that the scouts ignore.
    """
    allowances, success_rates = memory.allowances, memory.success_rates
    ends = pareto_set[:0]
    for kind in range(len(RESTARTS)):
        allowances[kind] += bred * FULL_PAY[kind] * (LEAST_PAY + (1 - LEAST_PAY) * success_rates[kind])
        while allowances[kind] > 0 and not finished(meter):
            before = used(meter)
            found, succeeded = _one_descent(meter, rng, memory, kind, pareto_set, scouts, epsilon)
            ends = join(ends, found)
            success_rates[kind] += LEARNING_RATE * (succeeded - success_rates[kind])
            allowances[kind] -= max(used(meter) - before, LEAST_CHARGE)
    return ends


@kernel
def _one_descent(
    meter: Meter, rng: Rng, memory: Memory, kind: int, pareto_set: Floats, scouts: Floats, epsilon: float
) -> tuple[Floats, bool]:
    """Its ends, and whether it succeeded: it gained, and left from a scout or passed the Pareto set."""
    lower, upper = meter.lower, meter.upper
    scouting = len(scouts) > 0 and kind != OUTWARD and uniform(rng) < FROM_SCOUTS
    source = scouts if scouting else pareto_set
    chosen, span, skipped = below(rng, len(source)), memory.span, memory.trades
    if kind == OUTWARD:
        chosen, span, skipped = _aim_outward(rng, memory.span, memory.trades, pareto_set)
    base = join(source[chosen : chosen + 1], source[:0])  # a copy
    if len(unflagged(skipped)) == 0:
        return base[:0], False

    if kind == ELSEWHERE:
        for j in range(len(lower)):
            if skipped[j] and uniform(rng) < REDRAW_RATE:
                base[0, j] = lower[j] + uniform(rng) * (upper[j] - lower[j])
        if len(evaluate_all(meter, base)) == 0:
            return base[:0], False

    ignored = epsilon if scouting else 0.0
    ends, gain = descend(meter, rng, base, span, ignored, skipped, RESTARTS[kind], kind != OUTWARD)
    if kind == MULTISTART:
        for j in range(len(lower)):
            memory.champion[j] = ends[0, j]
    return ends, gain > LEAST_GAIN and (scouting or margins(ends, pareto_set, memory.span)[0] > 0)


@kernel
def _aim_outward(rng: Rng, span: Floats, trades: Ints, pareto_set: Floats) -> tuple[int, Floats, Ints]:
    """A lopsided weighted sum of the objectives: its best member, its spans, and the variables to skip."""
    dim = len(trades)
    singled_out = below(rng, len(span))
    favour_it = uniform(rng) < ONE_OBJECTIVE
    weighted_span, sums = np.empty(len(span)), np.zeros(len(pareto_set))
    for k in range(len(span)):
        favoured = (k == singled_out) == favour_it
        weighted_span[k] = span[k] * (1 if favoured else FAVOUR)
        for i in range(len(pareto_set)):
            sums[i] += pareto_set[i, dim + k] / weighted_span[k]
    skipped = np.empty(dim, np.int64)
    for j in range(dim):
        skipped[j] = not trades[j]
    return lowest(sums), weighted_span, skipped
