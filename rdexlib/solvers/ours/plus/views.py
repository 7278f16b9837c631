"""Three ways to look at one problem, and slopes by finite differences."""

import math

from rdexlib.base.arrays import Floats
from rdexlib.compile.jit import hot
from rdexlib.problems.base import HUGE
from rdexlib.solvers.meter import Meter, announce, evaluate
from rdexlib.solvers.ours.plus.model import Model, steepness
from rdexlib.solvers.ours.plus.pointers import pointer
from rdexlib.solvers.ours.plus.vectors import assign, clear

BOTH = 0  # the problem as it is
OBJECTIVE = 1  # f alone, as if there were no constraints
VIOLATION = 2  # the total violation alone, as if there were no f

BATCH = 8  # points at a time, for a problem that takes several at once


@hot
def clip(meter: Meter, x: Floats) -> None:
    for j in range(len(x)):
        x[j] = min(x[j], meter.upper[j]) if x[j] > meter.lower[j] else meter.lower[j]


@hot
def promise(meter: Meter, x: Floats) -> None:
    """Clip x to the box, and announce it."""
    clip(meter, x)
    announce(meter, x)


@hot
def measure(meter: Meter, units: Floats, x: Floats) -> tuple[float, float]:
    """f, which is inf where it was not computed, and the violation with each constraint in its unit."""
    f, violation = evaluate(meter, x)
    if len(units) and 0 < violation < math.inf:
        violation = 0.0
        for i in range(len(units)):
            value = meter.out[1 + i]
            if i >= meter.n_ineq:
                value = 0.0 if abs(value) < meter.tolerances[i - meter.n_ineq] else abs(value)
            violation += max(value, 0.0) / units[i]
    return math.inf if f == HUGE else f, violation


@hot
def look(meter: Meter, view: int, units: Floats, x: Floats, rows: Floats) -> float:
    """Clip x to the box and evaluate it: return what the view minimises, and fill `rows`, each to be ≤ 0.

    An equality makes two rows, one for each edge of its tolerance. Only the view BOTH has any rows.
    """
    clip(meter, x)
    f, violation = measure(meter, units, x)
    if view == BOTH:
        assign(rows[: meter.n_ineq], 1.0, meter.out[1:])
        for i in range(meter.n_eq):
            h, row = meter.out[1 + meter.n_ineq + i], meter.n_ineq + i
            rows[row], rows[row + meter.n_eq] = h - meter.tolerances[i], -h - meter.tolerances[i]
    return violation if view == VIOLATION else f


@hot
def survey(meter: Meter, points: Floats, outputs: Floats) -> None:
    """Evaluate each row of points, as one batch."""
    meter = pointer(meter)
    for k in range(len(points)):
        promise(meter, points[k])
    for k in range(len(points)):
        measure(meter, points[k, :0], points[k])
        assign(outputs[k], 1.0, meter.out)


@hot
def differentiate(
    meter: Meter, view: int, model: Model, x: Floats, value: float, nudge: float, central: bool
) -> None:
    """Fill the model's gradient and normals, moving each variable in turn by `nudge` of its size.

    A side that is outside the box, or where the problem is not finite, is replaced by x itself.
    """
    m, dim, rows, spare, span = len(model.rows), len(x), model.rows, model.tried, model.work[0]
    clear(span)
    clear(model.gradient)
    for i in range(m):
        clear(model.normals[i])
    for sweep in range(2 if central else 4):  # announce, then evaluate; and again for the sides that failed
        for k in range(2 * dim if sweep & 1 or meter.batched else 0):
            j, centre = k >> 1, x[k >> 1]
            size = max(nudge * model.size[j], 1e-15 * abs(centre))
            side = 1.0 if (centre + size <= meter.upper[j]) != (k & 1 == 1) else -1.0
            wanted = central or (k & 1 == sweep >> 1 and span[j] == 0)
            if wanted and model.size[j] > 0 and meter.lower[j] <= centre + side * size <= meter.upper[j]:
                x[j] = centre + side * size
                if sweep & 1 == 0:
                    promise(meter, x)
                else:
                    there = look(meter, view, model.units, x, spare)
                    if there < math.inf:
                        span[j] += abs(x[j] - centre)
                        model.gradient[j] += side * (there - value)
                        for i in range(m):
                            if abs(spare[i] - rows[i]) < 0.5 * HUGE:
                                model.normals[i, j] += side * (spare[i] - rows[i])
                x[j] = centre
    for j in range(dim):
        per_unit = 1 / span[j] if span[j] > 0 else 0.0
        model.gradient[j] *= per_unit
        for i in range(m):
            model.normals[i, j] *= per_unit
        model.length[m + j] = model.length[m + dim + j] = model.size[j]
    for i in range(m):
        model.length[i] = steepness(model, model.normals[i])
