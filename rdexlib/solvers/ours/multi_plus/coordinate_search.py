"""A descent: a coordinate search that brings one member nearer to the Pareto front.

It searches the variables that trade no objective for another, and learns which those are as it goes. That is
the control-variable analysis of Ma and others (2016), who call them distance variables. Every line search
changes one variable of the same member, so all of them advance together, one batch a round.
"""

import math
from typing import NamedTuple

import numpy as np

from rdexlib.base.arrays import Floats, Ints, Rng
from rdexlib.compile.jit import kernel
from rdexlib.solvers.meter import Meter, finished
from rdexlib.solvers.ours.multi_plus.comparisons import summed_change
from rdexlib.solvers.ours.multi_plus.line_search import BEST, NEXT, advance
from rdexlib.solvers.ours.multi_plus.memory import VIOLATION
from rdexlib.solvers.published.multi.members import evaluate_all, join, least_violating, take
from rdexlib.solvers.published.multi.pareto import ascending, unflagged
from rdexlib.solvers.random import below, cauchy, uniform

MOST_VARIABLES = 100  # in one descent
MOST_ROUNDS = 150
LONGEST_STRIDE = 0.03  # a descent's first stride is log-uniform, from this share of a variable's range
STRIDE_SPAN = 0.05  # down to this share of that
RESTART_SCALE = 8  # of the Cauchy step to each other start, in strides


class Searches(NamedTuple):
    """A row for each line search. The first `from_base` leave from there, one along each variable."""

    from_base: int
    variables: Ints
    x: Floats  # see `line_search`
    y: Floats
    over: Ints


@kernel
def descend(
    meter: Meter,
    rng: Rng,
    base: Floats,
    span: Floats,
    epsilon: float,
    skipped: Ints,
    restarts: int,
    skip_traders: bool,
) -> tuple[Floats, float]:
    """Search each variable from its value in `base` (one row), and from `restarts` others. Combine the gains.

    Variables flagged in `skipped` are left alone. With `skip_traders`, any that is seen to trade is flagged.
    Returns the best member, followed by the least violating one if that is another, and the gain. With both
    restarts and `skip_traders`, only what the restarts added counts as gain.
    """
    lower, upper = meter.lower, meter.upper
    free = unflagged(skipped)
    first = below(rng, len(free))
    stride = LONGEST_STRIDE * STRIDE_SPAN ** uniform(rng)
    searches = _start_searches(rng, base[0], lower, upper, free, first, restarts, stride)
    _, variables, x, y, over = searches

    safest = base
    for turn in range(MOST_ROUNDS):
        going = unflagged(over)
        if len(going) == 0 or finished(meter):
            break
        probes = _copies(base, len(going))
        for place, i in enumerate(going):
            probes[place, variables[i]] = x[i, NEXT]
        evaluate_all(meter, probes)
        for place, i in enumerate(going):
            j = variables[i]
            cost, traded = summed_change(probes[place], base[0], span, epsilon)
            skipped[j] |= traded and skip_traders
            length = stride * (upper[j] - lower[j])
            over[i] = skipped[j] or not advance(x[i], y[i], cost, length, lower[j], upper[j], turn)
        safest = _least_violating_row(safest, probes)

    gain_by_restarts = _keep_best_starts(searches, skipped)
    combinations = _combinations(base, searches, skipped)
    evaluate_all(meter, combinations[1:])
    best, least_cost = 0, 0.0
    for place in range(len(combinations)):
        cost, _ = summed_change(combinations[place], base[0], span, epsilon)
        if cost < least_cost:
            best, least_cost = place, cost

    ends = join(combinations[best : best + 1], _least_violating_row(safest, combinations))
    if ends[1, VIOLATION] >= ends[0, VIOLATION]:
        ends = ends[:1]
    return ends, min(gain_by_restarts, -least_cost) if restarts and skip_traders else -least_cost


@kernel
def _start_searches(
    rng: Rng, base: Floats, lower: Floats, upper: Floats, free: Ints, first: int, restarts: int, stride: float
) -> Searches:
    """Line searches along the free variables, from the one numbered `first` among them."""
    count = min(len(free), MOST_VARIABLES)
    total = count * (1 + restarts)
    variables, over = np.empty(total, np.int64), np.zeros(total, np.int64)
    x, y = np.empty((total, 4)), np.empty((total, 4))
    for i in range(total):
        j = variables[i] = free[(first + i % count) % len(free)]
        low, high = lower[j], upper[j]
        start = base[j]
        if i >= count:
            start += RESTART_SCALE * stride * (high - low) * cauchy(rng)
        if not low <= start <= high:
            start = low + uniform(rng) * (high - low)
        for column in range(4):
            x[i, column], y[i, column] = start, math.nan
        if i < count:  # the cost at the base is known to be 0
            over[i] = not advance(x[i], y[i], 0.0, stride * (high - low), low, high, i)
    return Searches(count, variables, x, y, over)


@kernel
def _keep_best_starts(searches: Searches, skipped: Ints) -> float:
    """Give each variable's first search the best result of all its starts. Returns what that gains in all."""
    count, variables, x, y, _ = searches
    gain = 0.0
    for i in range(count):
        for other in range(i + count, len(variables), count):
            if y[other, BEST] < y[i, BEST] and not skipped[variables[i]]:
                gain += y[i, BEST] - y[other, BEST]
                x[i, BEST], y[i, BEST] = x[other, BEST], y[other, BEST]
    return gain


@kernel
def _combinations(base: Floats, searches: Searches, skipped: Ints) -> Floats:
    """The base, then the base with the best change, with the best two, and so on: gains need not add up."""
    count, variables, x, y, _ = searches
    costs = np.empty(count)
    useful = 0
    for i in range(count):
        costs[i] = 0.0 if skipped[variables[i]] else y[i, BEST]
        if costs[i] < 0:
            useful += 1
    order = ascending(costs)
    combinations = _copies(base, 1 + useful)
    for changes in range(1, 1 + useful):
        for i in order[:changes]:
            combinations[changes, variables[i]] = x[i, BEST]
    return combinations


@kernel
def _copies(base: Floats, count: int) -> Floats:
    """So many copies of a single row."""
    return take(base, np.zeros(count, np.int64))


@kernel
def _least_violating_row(known: Floats, members: Floats) -> Floats:
    """The first of all the rows that has the least violation."""
    both = join(known, members)
    return take(both, least_violating(both)[:1])
