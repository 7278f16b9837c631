"""A run's memory, and three kinds of descent, each with an allowance that follows its success."""

from typing import NamedTuple

import numpy as np

from rdexlib.base.arrays import Floats, Ints, Rng
from rdexlib.compile.jit import kernel
from rdexlib.solvers.meter import Meter, finished, used
from rdexlib.solvers.ours.multi_plus.breeding import leads
from rdexlib.solvers.ours.multi_plus.descent import descend
from rdexlib.solvers.published.multi.members import evaluate_all, join, take
from rdexlib.solvers.published.multi.pareto import lowest, unflagged
from rdexlib.solvers.random import below, uniform

# From a new place along the Pareto front; from a member, with hops to other valleys; and out from an end.
ELSEWHERE, HOPPING, OUTWARD = range(3)
HOPS = (0, 4, 1)
PAY = (0.32, 0.32, 0.16)  # evaluations for each child bred, while every descent succeeds
LEAST_PAY = 0.06  # the share of that which is paid while none does


class Memory(NamedTuple):
    """What a run has learnt, changed in place."""

    earned: Floats  # by each operator, lately, for each child
    success: Floats  # of each kind of descent, lately
    allowance: Floats  # evaluations that each kind may spend
    trades: Ints  # 1 for each variable that was seen to trade one objective for another
    champion: Floats  # where the last hopping descent ended; NaN before
    span: Floats  # of each objective in Q
    worst: Floats  # the scouts' highest violation when they were last free
    recent: Floats  # a ring of the latest children that P did not dominate
    entered: Ints  # how many have entered the ring


@kernel
def outward(rng: Rng, memory: Memory, p: Floats) -> tuple[int, Floats, Ints]:
    """An end of P, spans that favour one objective or all but one, and the variables to skip."""
    count, skip = len(memory.span), np.empty(len(memory.trades), np.int64)
    k, alone, span, total = below(rng, count), uniform(rng) < 0.3, np.empty(count), np.zeros(len(p))
    for other in range(count):
        span[other] = memory.span[other] * (1 if (other == k) == alone else 100)
        for i in range(len(p)):
            total[i] += p[i, len(skip) + other] / span[other]
    for j in range(len(skip)):
        skip[j] = not memory.trades[j]
    return lowest(total), span, skip


@kernel
def descents(
    meter: Meter, rng: Rng, memory: Memory, p: Floats, scouts: Floats, level: float, bred: int
) -> Floats:
    """The ends of as many descents of each kind as its recent success has paid for."""
    ends, dim = p[:0], len(meter.lower)
    for kind in range(len(HOPS)):
        memory.allowance[kind] += bred * PAY[kind] * (LEAST_PAY + (1 - LEAST_PAY) * memory.success[kind])
        while memory.allowance[kind] > 0 and not finished(meter):
            before, free = used(meter), len(scouts) > 0 and kind != OUTWARD and uniform(rng) < 0.5
            source, span, skip = scouts if free else p, memory.span, memory.trades
            at = below(rng, len(source))
            if kind == OUTWARD:
                at, span, skip = outward(rng, memory, p)
            base, won = join(source[at : at + 1], p[:0]), False
            if kind == ELSEWHERE and len(unflagged(skip)):
                for j in range(dim):
                    if skip[j] and uniform(rng) < 0.7:
                        base[0, j] = meter.lower[j] + uniform(rng) * (meter.upper[j] - meter.lower[j])
                base = take(base, evaluate_all(meter, base))
            if len(base) and len(unflagged(skip)):
                found, gain = descend(meter, rng, base, span, level * free, skip, HOPS[kind], kind != OUTWARD)
                ends, won = join(ends, found), gain > 1e-3 and (free or leads(found, p, memory.span)[0] > 0)
                for j in range(dim if kind == HOPPING else 0):
                    memory.champion[j] = found[0, j]
            memory.success[kind] += 0.15 * (won - memory.success[kind])
            memory.allowance[kind] -= max(used(meter) - before, 5)
    return ends
