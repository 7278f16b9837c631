"""Three ways to look at one problem, and slopes by finite differences."""

import math

from rdexlib.base.arrays import Floats
from rdexlib.base.jit import hot
from rdexlib.solvers.meter import Meter, evaluate
from rdexlib.solvers.plus.model import Model

BOTH = 0  # the problem as it is
OBJECTIVE = 1  # f alone, as if there were no constraints
VIOLATION = 2  # the total violation alone, as if there were no f


@hot
def look(meter: Meter, view: int, x: Floats, rows: Floats) -> float:
    """Clip x to the box and evaluate it: return what the view minimises, and fill `rows`, each to be ≤ 0.

    An equality makes two rows, one for each edge of its tolerance. Only the view BOTH has any rows.
    """
    for j in range(len(x)):
        x[j] = min(x[j], meter.upper[j]) if x[j] > meter.lower[j] else meter.lower[j]
    f, violation = evaluate(meter, x)
    if view == BOTH:
        for i in range(meter.n_ineq):
            rows[i] = meter.out[1 + i]
        for i in range(meter.n_ineq, meter.n_ineq + meter.n_eq):
            rows[i] = meter.out[1 + i] - meter.eq_tolerance
            rows[i + meter.n_eq] = -meter.out[1 + i] - meter.eq_tolerance
    return violation if view == VIOLATION else f


@hot
def differentiate(
    meter: Meter, view: int, model: Model, x: Floats, value: float, nudge: float, central: bool
) -> None:
    """Fill the model's gradient and normals, moving each variable in turn by `nudge` of its range.

    A side that is outside the box, or where the problem is not finite, is replaced by x itself.
    """
    rows, spare = model.rows, model.tried
    for j in range(len(x)):
        centre, span, rise = x[j], 0.0, 0.0
        size = max(nudge * (meter.upper[j] - meter.lower[j]), 1e-15 * abs(centre))
        for i in range(len(rows)):
            model.normals[i, j] = 0.0
        for side in (1.0, -1.0):
            x[j] = centre + side * size
            if x[j] != centre and meter.lower[j] <= x[j] <= meter.upper[j] and (central or span == 0):
                there = look(meter, view, x, spare)
                if math.isfinite(there):
                    span += abs(x[j] - centre)
                    rise += side * (there - value)
                    for i in range(len(rows)):
                        model.normals[i, j] += side * (spare[i] - rows[i])
        x[j] = centre
        per_unit = 1 / span if span > 0 else 0.0
        model.gradient[j] = rise * per_unit
        for i in range(len(rows)):
            model.normals[i, j] *= per_unit
