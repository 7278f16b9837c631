"""How far to go along a descent's step, and how to get back inside the constraints."""

import math

from rdexlib.base.arrays import Floats
from rdexlib.compile.jit import hot
from rdexlib.problems.base import HUGE
from rdexlib.solvers.meter import Meter
from rdexlib.solvers.ours.plus.model import Model, aim, extent, outside
from rdexlib.solvers.ours.plus.quadratic import best_step
from rdexlib.solvers.ours.plus.vectors import add, assign, clear, dot
from rdexlib.solvers.ours.plus.views import BATCH, BOTH, clip, look, promise


@hot
def merit(value: float, rows: Floats, weight: Floats) -> float:
    """One number to judge a step by: the value, plus each broken row at its own weight."""
    for i in range(len(rows)):
        value += weight[i] * max(rows[i], 0.0)
    return value


@hot
def _place(model: Model, x: Floats, t: float) -> None:
    assign(model.trial, 1.0, x)
    add(model.trial, t, model.step[0])
    add(model.trial, t * t, model.bend[0])


@hot
def _bend(model: Model, t: float, overshoot: bool) -> bool:
    """Solve the model again, knowing how the rows curved up to the trial at t. False if that is no help.

    Where f has no value outside the constraints, it must `overshoot` to their inner side.
    """
    m, step, bend = len(model.rows), model.step, model.bend
    for i in range(m):
        error = (model.tried[i] - model.rows[i] - t * dot(step[0], model.normals[i])) / (t * t)
        model.level[i] += error + overshoot * abs(error)
        model.tried[i] = model.price[i]
    fits = best_step(model, 1.0, bend)
    assign(model.price[:m], 1.0, model.tried)
    for k in range(2):
        add(bend[k], -1.0, step[k])
    if fits and t * extent(model, bend[0]) < 2 * extent(model, step[0]):
        return True
    clear(bend[0])
    clear(bend[1])
    return False


@hot
def _judge(
    model: Model, value: float, there: float, t: float, slope: float, lenient: bool
) -> tuple[float, float]:
    """How far the trial at t is below the point, and that as a share of what the slope promised.

    The merit refuses good steps along a curved constraint. So a `lenient` judge goes by the Lagrangian, if
    that falls and the way back to the constraints is short beside the step itself.
    """
    step = model.step
    if lenient and outside(model, model.tried) < 0.5 * t * extent(model, step[0]):
        fall = value + dot(model.rows, model.price) - there - dot(model.tried, model.price)
        promised = -t * dot(step[0], step[1])
        if fall > 0.1 * promised > 0:
            return fall, fall / promised
    fall = merit(value, model.rows, model.weight) - merit(there, model.tried, model.weight)
    return fall, fall / (-t * slope)


@hot
def search(
    meter: Meter, view: int, model: Model, x: Floats, value: float, tries: int, lenient: bool
) -> tuple[float, float]:
    """Seek a better trial on the arc x + t·step + t²·bend. Returns its value and its fall (0: none).

    A batched problem is asked about several lengths at once, each half of the one before.
    """
    step, bend, straight, fan = model.step, model.bend, False, BATCH if meter.batched else 1
    for i in range(len(model.rows)):
        model.weight[i] = max(1.5 * model.price[i], 0.5 * (model.weight[i] + model.price[i]))
        straight |= model.price[i] > 0
    clear(bend[0])
    clear(bend[1])
    owed = merit(0.0, model.rows, model.weight)
    slope, t = dot(model.gradient, step[0]) - owed, 4.0 if meter.batched and not straight else 1.0
    best_t, best_value, best_fall, there, share = 0.0, value, 0.0, value, 0.0
    for _ in range(0, tries if slope < -1e-15 * abs(value + owed) else 0, fan):
        for k in range(fan if meter.batched else 0):
            _place(model, x, t / (1 << k))
            promise(meter, model.trial)
        for k in range(fan):
            t = t / 2 if k else t
            _place(model, x, t)
            there = look(meter, view, model.units, model.trial, model.tried)
            if meter.out[0] == HUGE:
                model.shy[0] = 1.0
            fall, share = _judge(model, value, there, t, slope, lenient)
            if share > 1e-4 and fall > best_fall:
                best_t, best_value, best_fall = t, there, fall
                assign(model.kept, 1.0, model.tried)
        if best_fall > 0:
            break
        if straight and outside(model, model.tried) < math.inf and _bend(model, t, there == math.inf):
            straight, t = False, 1.0
        else:
            straight, shrink = False, 0.5 / (1 - share)  # to the bottom of a parabola
            t *= min(shrink, 0.5) if shrink > 0.1 else 0.1
    if best_fall > 0:
        _place(model, x, best_t)
        clip(meter, model.trial)
        assign(step[1], -best_t, step[1])  # now B times the move
        add(step[1], -best_t * best_t, bend[1])
    return best_value, best_fall


@hot
def step_inside(meter: Meter, model: Model, x: Floats) -> None:
    """A descent nears the constraints from outside. Step over their edge, by little more than will do."""
    assign(model.trial, 1.0, x)
    assign(model.tried, 1.0, model.rows)
    first = outside(model, model.rows)
    for attempt in range(10):
        distance, broken = outside(model, model.tried), False
        for i in range(len(model.rows)):
            broken |= model.tried[i] > 0 or (model.tried[i] == 0 and i >= meter.n_ineq)
        if not broken or not distance <= 10 * first + 1e-12:
            break
        aim(meter, model, model.trial, model.tried, 3.0**attempt, 0.1 * attempt * distance)
        best_step(model, 0.0, model.bend)
        add(model.trial, 1.0, model.bend[0])
        look(meter, BOTH, model.units, model.trial, model.tried)
