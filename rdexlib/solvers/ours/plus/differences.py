"""A descent's gradient and constraint normals, by finite differences."""

import math

from rdexlib.base.arrays import Floats
from rdexlib.compile.jit import hot
from rdexlib.problems.base import HUGE
from rdexlib.solvers.meter import Meter
from rdexlib.solvers.ours.plus.quadratic import Programme
from rdexlib.solvers.ours.plus.vectors import assign, clear, norm
from rdexlib.solvers.ours.plus.views import FIRST_CONSTRAINT, Samples, evaluate_samples

LEAST_INTERVAL = 1e-15  # as a share of the variable's value: a shorter one would be lost in rounding


@hot
def differentiate(
    meter: Meter,
    samples: Samples,
    goal: int,
    x: Floats,
    here: Floats,
    scale: Floats,
    interval: float,
    central: bool,
    gradient: Floats,
    qp: Programme,
) -> None:
    """Write the gradient of the column `goal`, and the programme's normals, at x, whose values are `here`.

    Differences are forward or central. A side that is outside the box, or not finite, is replaced by x.
    """
    points, values, _ = samples
    A, norms = qp.A, qp.norms
    m = len(here) - FIRST_CONSTRAINT
    spans = qp.work[0]  # the distance that each variable's difference covers so far
    clear(spans)
    clear(gradient)
    for i in range(m):
        clear(A[i])

    while True:
        count = _place_points(points, x, meter.lower, meter.upper, scale, interval, central, spans)
        evaluate_samples(meter, samples, count)
        j = 0
        for k in range(count):
            while j < len(x) - 1 and points[k, j] == x[j]:  # find the variable that this point moves
                j += 1
            if values[k, goal] < math.inf:
                offset = points[k, j] - x[j]
                side = math.copysign(1.0, offset)
                spans[j] += abs(offset) / scale[j]
                gradient[j] += side * (values[k, goal] - here[goal])
                for i in range(m):
                    change = values[k, FIRST_CONSTRAINT + i] - here[FIRST_CONSTRAINT + i]
                    if abs(change) < 0.5 * HUGE:
                        A[i, j] += side * change
        if central:
            break
        central = True  # try both sides of each variable whose forward difference failed

    for j in range(len(x)):
        if spans[j] > 0:
            gradient[j] /= spans[j]
            for i in range(m):
                A[i, j] /= spans[j]
    for i in range(m):
        norms[i] = norm(A[i])


@hot
def _place_points(
    points: Floats,
    x: Floats,
    lower: Floats,
    upper: Floats,
    scale: Floats,
    interval: float,
    central: bool,
    spans: Floats,
) -> int:
    """Write a neighbour of x, or both, along each free variable that has no difference yet. Counts them."""
    count = 0
    for j in range(len(x)):
        h = max(interval * scale[j], LEAST_INTERVAL * abs(x[j]))
        if scale[j] == 0 or spans[j] > 0 or not h > 0:
            continue
        for neighbour in (x[j] + h, x[j] - h):
            if lower[j] <= neighbour <= upper[j]:
                assign(points[count], 1.0, x)
                points[count, j] = neighbour
                count += 1
                if not central:
                    break
    return count
