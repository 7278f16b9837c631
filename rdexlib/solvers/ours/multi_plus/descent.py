"""A descent: line searches along single variables, which bring one point nearer the Pareto front.

Every search changes one variable of the same point, so all of them advance together, a batch a round.
"""

import math

import numpy as np

from rdexlib.base.arrays import Floats, Ints, Rng
from rdexlib.compile.jit import hot, kernel
from rdexlib.solvers.meter import Meter, finished
from rdexlib.solvers.published.multi.members import evaluate_all, join, least_violating, take
from rdexlib.solvers.published.multi.pareto import ascending, unflagged
from rdexlib.solvers.random import below, cauchy, uniform

LEFT, BEST, RIGHT, NEXT = range(4)  # a search's columns; its rows are the variable's value and the cost there
MOST_VARIABLES, MOST_ROUNDS, TOLERANCE = 100, 150, 1e-5


@hot
def cost(trial: Floats, base: Floats, span: Floats, level: float) -> tuple[float, bool]:
    """The change from the base, and whether it trades one objective for another.

    A violation up to `level` is ignored. While the base's is higher, only the violation counts.
    """
    if base[-1] > level or trial[-1] == math.inf:
        return trial[-1] / base[-1] - 1, False
    dim, total, least, most = len(base) - len(span) - 1, 0.0, 0.0, 0.0
    for k in range(len(span)):
        change = (trial[dim + k] - base[dim + k]) / span[k]
        total, least, most = total + change, min(least, change), max(most, change)
    return total if trial[-1] <= level else math.inf, min(-least, most) > 1e-9


@hot
def advance(x: Floats, y: Floats, found: float, step: float, low: float, high: float, turn: int) -> bool:
    """Take the cost found at x[NEXT] and choose the next value and its forecast. False ends the search.

    It strides downhill until both sides are higher, then alternates a parabola's vertex and a golden section.
    """
    side, forecast = LEFT if x[NEXT] < x[BEST] else RIGHT, y[NEXT]
    if x[NEXT] == x[BEST]:
        y[BEST] = found
    elif found < y[BEST]:
        x[RIGHT - side], y[RIGHT - side], x[BEST], y[BEST] = x[BEST], y[BEST], x[NEXT], found
    else:
        x[side], y[side] = x[NEXT], found
    y[NEXT], tolerance = math.nan, max(TOLERANCE, 0.05 * y[BEST])  # a search that is far behind ends early
    for side in (LEFT, RIGHT):
        if math.isnan(y[side]):
            stride = step if math.isnan(y[RIGHT - side]) else max(step, 2 * abs(x[BEST] - x[RIGHT - side]))
            x[NEXT] = min(max(x[BEST] + (side - BEST) * stride, low), high)
            if x[NEXT] != x[BEST]:
                return y[BEST] < math.inf
            x[side], y[side] = x[BEST], y[BEST]
    left, right, up_left, up_right = (
        x[BEST] - x[LEFT],
        x[RIGHT] - x[BEST],
        y[LEFT] - y[BEST],
        y[RIGHT] - y[BEST],
    )
    bend = (up_left / left + up_right / right) / (left + right)
    move = (right - up_right / right / bend) / 2
    if -left < move < right and (math.isnan(forecast) or turn % 2):
        y[NEXT] = y[BEST] - bend * move * move
    else:
        move = (0.382 if left * right > 0 else 0.1) * (right if right > left else -left)
    x[NEXT] = x[BEST] + move
    steep = tolerance < up_left < math.inf or tolerance < up_right < math.inf
    return steep and x[NEXT] != x[BEST] and not abs(found - forecast) < tolerance


@kernel
def safer(known: Floats, members: Floats) -> Floats:
    """The first least violating of all the rows, as one row."""
    both = join(known, members)
    return take(both, least_violating(both)[:1])


@kernel
def descend(
    meter: Meter, rng: Rng, base: Floats, span: Floats, level: float, trades: Ints, hops: int, wary: bool
) -> tuple[Floats, float]:
    """Search each variable from its value in `base` (one row) and from `hops` others, and combine them.

    Variables flagged in `trades` are left alone, and if `wary` any that is seen to trade is flagged. Returns
    the best point, then any less violating one, and the gain: if wary with hops, what the hops added.
    """
    free, point = unflagged(trades), base[0]
    count, first = min(len(free), MOST_VARIABLES), below(rng, len(free))
    n, step = count * (1 + hops), 0.03 * 0.05 ** uniform(rng)
    x, y, variable, over = np.empty((n, 4)), np.empty((n, 4)), np.empty(n, np.int64), np.zeros(n, np.int64)
    for i in range(n):
        j = variable[i] = free[(first + i % count) % len(free)]
        low, high = meter.lower[j], meter.upper[j]
        start = point[j] + 8 * step * (high - low) * cauchy(rng) if i >= count else point[j]
        for column in range(4):
            x[i, column], y[i, column] = start, math.nan
        if not low <= start <= high:
            x[i, BEST] = x[i, NEXT] = low + uniform(rng) * (high - low)
        if i < count:
            over[i] = not advance(x[i], y[i], 0.0, step * (high - low), low, high, i)
    safest = base
    for turn in range(MOST_ROUNDS):
        going = unflagged(over)
        if len(going) == 0 or finished(meter):
            break
        probes = take(base, np.zeros(len(going), np.int64))
        for place, i in enumerate(going):
            probes[place, variable[i]] = x[i, NEXT]
        evaluate_all(meter, probes)
        for place, i in enumerate(going):
            j, (found, traded) = variable[i], cost(probes[place], point, span, level)
            low, high = meter.lower[j], meter.upper[j]
            trades[j] |= traded and wary
            over[i] = trades[j] or not advance(x[i], y[i], found, step * (high - low), low, high, turn)
        safest = safer(safest, probes)
    gains, by_hops = np.empty(count), 0.0
    for i in range(count):
        for other in range(i + count, n, count):
            if y[other, BEST] < y[i, BEST] and not trades[variable[i]]:
                by_hops += y[i, BEST] - y[other, BEST]
                x[i, BEST], y[i, BEST] = x[other, BEST], y[other, BEST]
        gains[i] = 0.0 if trades[variable[i]] else y[i, BEST]
    # The gains need not add up, so try the best change, the best two, and so on.
    order, useful = ascending(gains), 0
    for gain in gains:
        useful += 1 if gain < 0 else 0
    mixes = take(base, np.zeros(1 + useful, np.int64))
    for place in range(useful):
        for search in order[: place + 1]:
            mixes[1 + place, variable[search]] = x[search, BEST]
    evaluate_all(meter, mixes[1:])
    best, least, safest = 0, 0.0, safer(safest, mixes)
    for place in range(len(mixes)):
        found = cost(mixes[place], point, span, level)[0]
        if found < least:
            best, least = place, found
    ends = join(mixes[best : best + 1], safest)
    return ends[: 2 if ends[1, -1] < ends[0, -1] else 1], min(by_hops, -least) if hops and wary else -least
