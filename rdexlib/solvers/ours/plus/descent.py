"""A local descent: sequential quadratic programming, with slopes by finite differences and BFGS curvature."""

import math

from rdexlib.base.arrays import Floats
from rdexlib.compile.jit import hot
from rdexlib.solvers.meter import Meter, finished, used
from rdexlib.solvers.ours.plus.line import search, step_inside
from rdexlib.solvers.ours.plus.model import (
    Model,
    add_slope,
    aim,
    extent,
    learn_curvature,
    reset_curvature,
    steepness,
)
from rdexlib.solvers.ours.plus.pointers import pointer
from rdexlib.solvers.ours.plus.quadratic import best_step
from rdexlib.solvers.ours.plus.vectors import add, assign, clear
from rdexlib.solvers.ours.plus.views import BATCH, VIOLATION, differentiate, look

NUDGE = 1e-8  # a sharp finite difference, as a share of a variable's size
WINDOW = 10  # steps between two checks on progress


@hot
def _accept(model: Model, x: Floats) -> float:
    """Move x to the trial. Returns the length of the move."""
    assign(model.move, 1.0, model.trial)
    add(model.move, -1.0, x)
    assign(x, 1.0, model.trial)
    assign(model.rows, 1.0, model.kept)
    clear(model.change)
    add_slope(model.change, -1.0, model)
    return extent(model, model.move)


@hot
def descend(
    meter: Meter, view: int, model: Model, x: Floats, reach: float, blur: float, evals: int, bar: float
) -> float:
    """Move x downhill in the view, for about `evals` evaluations at most. Returns its value.

    The first step is `reach` of the box long. Differences start `blur` of the box wide, and narrow whenever
    they stop helping. The descent gives up once it is too slow to get below `bar`.
    """
    meter, model = pointer(meter), pointer(model)
    for j in range(len(x)):
        model.size[j] = model.zoom[j] * (meter.upper[j] - meter.lower[j])
    stop = min(used(meter) + evals, meter.budget - (len(x) + 8 if len(model.rows) else 0))  # to step inside
    value, began = look(meter, view, model.units, x, model.rows), used(meter)
    steps = failures = strained = 0
    fall, gain, nudge = 0.0, 0.0, NUDGE
    while value < math.inf and used(meter) < stop and not (view == VIOLATION and value == 0):
        central = failures > 0 or blur > 0 or (meter.batched and 2 * len(x) <= BATCH)
        differentiate(meter, view, model, x, value, max(nudge, blur), central)
        if fall > 0:
            add_slope(model.change, 1.0, model)
            learn_curvature(model, 1 + 10 / (1 + steps))
        elif failures != 1:  # a first failure only brings central differences
            reset_curvature(model, reach)
        if steps % WINDOW == WINDOW - 1 and value < bar:  # so that a run cut short has a feasible point
            step_inside(meter, model, x)
        aim(meter, model, x, model.rows, 1.0, 2 * nudge * model.shy[0])
        fits = best_step(model, 1.0, model.step)
        value, fall = search(meter, view, model, x, value, 5 if blur > 0 else 12, fits)
        if fall > 0:
            reach, gain = max(_accept(model, x), 0.3 * reach), gain + fall
        strained += not fits and reach < 0.1 * extent(model, model.step[0])  # no feasible point seems near
        if blur == 0:
            steps, failures = steps + 1, failures + (fall == 0)
            rounding = 1e-9 * min(1.0, abs(value) / steepness(model, model.gradient))
            nudge = max(min(NUDGE, 1e-3 * reach), rounding)
            if steps % WINDOW == 0:
                if gain <= 1e-13 * abs(value) or value - 30 * gain > bar:
                    break
                gain = 0.0
        elif fall == 0 or reach < 0.1 * blur:
            reach, blur, fall = blur, 0.6 * blur if blur > 1e-3 else 0.0, 0.0
        if failures > 2 or strained > 4 or finished(meter):
            break
    if value < bar and used(meter) > began:
        step_inside(meter, model, x)
    return value
