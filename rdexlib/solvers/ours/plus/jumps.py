"""Jumps: a global search along one variable at a time, which is a cheap way out of a local minimum.

The search is Brent-STEP (Baudiš and Pošík, 2015). It keeps all the points that it has tried, in order. Where
a parabola through three of them promises a new lowest value, it tries the vertex. Otherwise it halves the
interval in which a new lowest value would need the least curvature, which is STEP's rule.
"""

import math

import numpy as np

from rdexlib.base.arrays import Floats, Rng
from rdexlib.compile.jit import hot
from rdexlib.solvers.meter import LIMIT, USED, Meter
from rdexlib.solvers.ours.plus.vectors import assign
from rdexlib.solvers.ours.plus.views import BATCH, PHI, F, Samples, evaluate_samples, new_samples
from rdexlib.solvers.random import uniform

LINE_EVALS = 64  # evaluations along one variable, at most
SERIAL_ROUND = 2  # points chosen at a time, if the problem takes no batches
WORTHWHILE = 1e-7  # the least improvement to aim for, as a share of the range of the values on the line


def jump(
    meter: Meter, rng: Rng, price: float, x: Floats, evals: int, smallest: float, units: Floats | None = None
) -> tuple[float, float]:
    """Lower f + price · φ by moving each variable of x in turn. Returns the f and φ that x ends with.

    An infinite price is feasibility first. Sweeps over the variables go on until one gains nothing, or until
    `evals` are spent. No interval is halved that is under the share `smallest` of its variable's range.
    """
    samples = new_samples(BATCH, len(x), units=units)
    samples.points[0] = x
    evaluate_samples(meter, samples, 1)
    here = samples.values[0].copy()
    line = np.zeros((4, LINE_EVALS + 2 * BATCH))
    end = meter.counts[USED] + evals
    line_evals = min(max(evals // len(x), BATCH), LINE_EVALS)
    while meter.counts[USED] < min(end, meter.counts[LIMIT]):
        before = x.copy()
        for j in np.random.default_rng(rng).permutation(len(x)):
            search_variable(meter, rng, samples, line, x, here, j, price, line_evals, smallest)
        if np.array_equal(x, before):
            break
    return float(here[F]), float(here[PHI])


@hot
def search_variable(
    meter: Meter,
    rng: Rng,
    samples: Samples,
    line: Floats,
    x: Floats,
    here: Floats,
    j: int,
    price: float,
    evals: int,
    smallest: float,
) -> None:
    """Move x[j] to the best of about `evals` positions, and keep `here` the values of x. `line` is spare."""
    points, values, _ = samples
    positions, costs, candidates, difficulties = line[0], line[1], line[2], line[3]
    low, high, whole = meter.lower[j], meter.upper[j], meter.whole[j] > 0
    per_round = BATCH if meter.batched else SERIAL_ROUND
    feasible = here[PHI] == 0
    positions[0], costs[0] = x[j], _cost(here, price, feasible)
    known, least = 1, costs[0]

    # The first round is the two bounds, and a random point in each of some equal parts of the range.
    # Its first and last points lie outside the box, and so are clipped onto the bounds.
    count = BATCH
    for k in range(count):
        assign(points[k], 1.0, x)
        points[k, j] = low + (high - low) * (k - 1 + uniform(rng)) / (count - 2)

    while count > 0 and low < high:
        evaluate_samples(meter, samples, count)
        evals -= count
        for k in range(count):
            position = np.rint(points[k, j]) if whole else points[k, j]
            cost = _cost(values[k], price, feasible)
            known = _insert(positions, costs, known, position, cost)
            if cost < least:
                x[j], least = position, cost
                assign(here, 1.0, values[k])
        narrowest = 1.0 if whole else smallest * (high - low)
        _rate_intervals(positions, costs, known, narrowest, whole, candidates, difficulties)
        count = 0
        while count < min(per_round, evals):
            easiest = _take_easiest(difficulties, known - 1)
            if easiest < 0:
                break
            points[count, j] = candidates[easiest]
            count += 1


@hot
def _cost(values: Floats, price: float, feasible: bool) -> float:
    """f + price · φ. At an infinite price, it is φ alone until the search leaves from a feasible point."""
    if price < math.inf:
        return values[F] + price * values[PHI] if values[PHI] < math.inf else math.inf
    if not feasible:
        return values[PHI]
    return values[F] if values[PHI] == 0 else math.inf


@hot
def _insert(positions: Floats, costs: Floats, known: int, position: float, cost: float) -> int:
    """Add a point to the `known` ones, in order of position, unless it is among them. Returns their count."""
    place = 0
    while place < known and positions[place] < position:
        place += 1
    if place < known and positions[place] == position:
        return known
    for k in range(known, place, -1):
        positions[k] = positions[k - 1]
        costs[k] = costs[k - 1]
    positions[place] = position
    costs[place] = cost
    return known + 1


@hot
def _rate_intervals(
    positions: Floats,
    costs: Floats,
    known: int,
    narrowest: float,
    whole: bool,
    candidates: Floats,
    difficulties: Floats,
) -> None:
    """Write the point to try in each interval, and its difficulty: inf for none, and below 0 for a vertex."""
    least, most = math.inf, -math.inf
    for k in range(known):
        if costs[k] < math.inf:
            least, most = min(least, costs[k]), max(most, costs[k])
    aim = least - WORTHWHILE * (most - least)

    for k in range(known - 1):
        width = positions[k + 1] - positions[k]
        low, high = min(costs[k], costs[k + 1], most), max(costs[k], costs[k + 1])
        if high == math.inf:  # take it as level, so that the edge of the finite region is found
            high = low
        depths = math.sqrt(low - aim) + math.sqrt(high - aim)
        candidates[k] = positions[k] + width / 2
        difficulties[k] = (depths if most > least else 1.0) / width if width > narrowest else math.inf

    for k in range(1, known - 1):
        if costs[k] < costs[k - 1] < math.inf and costs[k] < costs[k + 1] < math.inf:
            left, right = positions[k] - positions[k - 1], positions[k + 1] - positions[k]
            left_slope = (costs[k] - costs[k - 1]) / left
            right_slope = (costs[k + 1] - costs[k]) / right
            curvature = (right_slope - left_slope) / (left + right)
            shift = (right - right_slope / curvature) / 2
            promise = costs[k] - curvature * shift * shift
            if promise < aim and not (whole and abs(shift) <= 0.5):
                interval = k if shift > 0 else k - 1
                candidates[interval] = positions[k] + shift
                difficulties[interval] = promise - aim


@hot
def _take_easiest(difficulties: Floats, count: int) -> int:
    """The interval of least difficulty, which is then struck off. -1 if none is left."""
    easiest, least = -1, math.inf
    for k in range(count):
        if difficulties[k] < least:
            easiest, least = k, difficulties[k]
    if easiest >= 0:
        difficulties[easiest] = math.inf
    return easiest
