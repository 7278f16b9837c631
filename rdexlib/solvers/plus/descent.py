"""A local descent: sequential quadratic programming, with slopes by finite differences and BFGS curvature."""

import math

from rdexlib.base.arrays import Floats
from rdexlib.base.jit import hot
from rdexlib.solvers.meter import Meter, finished, used
from rdexlib.solvers.plus.model import Model, add_slope, aim, learn_curvature, reset_curvature
from rdexlib.solvers.plus.quadratic import best_step
from rdexlib.solvers.plus.vectors import add, assign, dot, multiply
from rdexlib.solvers.plus.views import VIOLATION, differentiate, look

NUDGE = 1e-8  # a sharp finite difference, as a share of a variable's range
WINDOW = 10  # steps between two checks on progress


@hot
def merit(value: float, rows: Floats, weight: Floats) -> float:
    """One number to judge a step by: the value, plus each broken row at its own weight."""
    for i in range(len(rows)):
        value += weight[i] * max(rows[i], 0.0)
    return value


@hot
def bend_step(model: Model) -> bool:
    """Solve the model again, knowing how the rows curved along the step. False if that is no help."""
    m, step, bend = len(model.rows), model.step, model.bend
    for i in range(m):
        model.level[i] += model.tried[i] - model.rows[i] - dot(model.normals[i], step[0])
        model.tried[i] = model.price[i]
    best_step(model, bend)
    assign(model.price[:m], 1.0, model.tried)
    for k in range(2):
        add(bend[k], -1.0, step[k])
    return dot(bend[0], bend[0]) < 4 * dot(step[0], step[0])


@hot
def search(meter: Meter, view: int, model: Model, x: Floats, value: float, tries: int) -> tuple[float, float]:
    """Seek a better trial on the arc x + t·step + t²·bend. Returns its value and fall in merit (0: none)."""
    step, bend, binding = model.step, model.bend, False
    for i in range(len(model.rows)):
        model.weight[i] = max(1.5 * model.price[i], 0.5 * (model.weight[i] + model.price[i]))
        binding |= model.price[i] > 0
    here = merit(value, model.rows, model.weight)
    slope = min(dot(model.gradient, step[0]) - (here - value), 0.0)
    t, bent = 1.0, False
    for attempt in range(tries):
        assign(model.trial, 1.0, x)
        add(model.trial, t, step[0])
        if bent:
            add(model.trial, t * t, bend[0])
        there = look(meter, view, model.trial, model.tried)
        fall = here - merit(there, model.tried, model.weight)
        if fall > -1e-4 * t * slope:
            assign(step[1], -t, step[1])  # now B times the move
            if bent:
                add(step[1], -t * t, bend[1])
            return there, fall
        if attempt == 0 and binding and math.isfinite(there) and bend_step(model):
            bent = True
        else:
            shrink = 0.5 * t * slope / (fall + t * slope)  # to the bottom of a parabola
            t *= min(shrink, 0.5) if shrink > 0.1 else 0.1
    return value, 0.0


@hot
def accept(meter: Meter, model: Model, x: Floats) -> float:
    """Move x to the trial. Returns the largest share of its range that any variable moved."""
    size = 0.0
    for j in range(len(x)):
        model.move[j], model.change[j], x[j] = model.trial[j] - x[j], 0.0, model.trial[j]
        if model.move[j] != 0:
            size = max(size, abs(model.move[j]) / (meter.upper[j] - meter.lower[j]))
    add_slope(model.change, -1.0, model)
    assign(model.rows, 1.0, model.tried)
    return size


@hot
def step_inside(meter: Meter, view: int, model: Model, x: Floats, value: float) -> float:
    """A descent nears the constraints from outside. Step over their edge, by as little as will do."""
    for j in range(len(x)):
        model.free[j] = 0.0
    for attempt in range(12):
        broken = False
        for row in model.rows:
            broken |= row >= 0
        if not broken:
            break
        aim(meter, model, x, 3.0**attempt)
        best_step(model, model.step)
        assign(model.trial, 1.0, x)
        add(model.trial, 1.0, model.step[0])
        there = look(meter, view, model.trial, model.tried)
        allowed = 10 * merit(1e-12 * abs(value), model.rows, model.weight)
        if math.isinf(there) or merit(0.0, model.tried, model.weight) > allowed:
            break
        accept(meter, model, x)
        value = there
    return value


@hot
def descend(
    meter: Meter, view: int, model: Model, x: Floats, reach: float, blur: float, evals: int, bar: float
) -> float:
    """Move x downhill in the view, for about `evals` evaluations at most. Returns its value.

    The first step is `reach` of the box long. Differences start `blur` of the box wide, and narrow whenever
    they stop helping. The descent gives up once it is too slow to get below `bar`.
    """
    stop, value = used(meter) + evals, look(meter, view, x, model.rows)
    steps, failures, fall, gain, nudge = 0, 0, 0.0, 0.0, NUDGE
    while math.isfinite(value) and used(meter) < stop and not (view == VIOLATION and value == 0):
        differentiate(meter, view, model, x, value, max(nudge, blur), failures > 0 or blur > 0)
        if fall > 0:
            add_slope(model.change, 1.0, model)
            learn_curvature(model)
        elif failures != 1:  # a first failure only brings central differences
            reset_curvature(meter, model, reach)
        multiply(model.free, model.inverse, model.gradient)
        assign(model.free, -1.0, model.free)
        aim(meter, model, x, 1.0)
        best_step(model, model.step)
        value, fall = search(meter, view, model, x, value, 5 if blur > 0 else 20)
        if fall > 0:
            reach = max(accept(meter, model, x), 0.3 * reach)
            gain, nudge = gain + fall, min(NUDGE, 1e-3 * reach)
        if blur == 0:
            steps, failures = steps + 1, failures + (fall == 0)
            if steps % WINDOW == 0:
                if gain < 1e-13 * abs(value) + 1e-20 or value - 30 * gain > bar:
                    break
                gain = 0.0
        elif fall == 0 or reach < 0.1 * blur:
            reach, blur, fall = blur, 0.6 * blur if blur > 1e-3 else 0.0, 0.0
        if failures > 2 or finished(meter):
            break
    return step_inside(meter, view, model, x, value) if value < bar else value
