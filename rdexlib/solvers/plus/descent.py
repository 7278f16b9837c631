"""A local descent: sequential quadratic programming, with slopes by finite differences and BFGS curvature."""

import math

import numpy as np

from rdexlib.base.jit import hot, kernel
from rdexlib.solvers.meter import Meter, used
from rdexlib.solvers.plus.quadratic import Model, add, assign, best_step, dot, multiply
from rdexlib.solvers.plus.views import BOTH, OBJECTIVE, VIOLATION, differentiate, look

WINDOW = 10  # steps between two checks on progress


@hot
def reset_curvature(meter: Meter, model: Model, reach: float) -> None:
    """Forget the curvature, so that the next free step is downhill and `reach` of the box long."""
    slope = 0.0
    for j in range(len(model.gradient)):
        slope += (model.gradient[j] * (meter.upper[j] - meter.lower[j])) ** 2
    scale = reach / math.sqrt(slope) if slope > 0 else 1.0
    for i in range(len(model.gradient)):
        for j in range(len(model.gradient)):
            model.inverse[i, j] = scale * (meter.upper[j] - meter.lower[j]) ** 2 if i == j else 0.0


@hot
def learn_curvature(
    inverse: np.ndarray, s: np.ndarray, y: np.ndarray, bs: np.ndarray, hy: np.ndarray
) -> None:
    """BFGS with Powell's damping: the move s changed the slope by y, where the model expected bs."""
    sy, sbs = dot(s, y), dot(s, bs)
    if sy < 0.2 * sbs:
        share = 0.8 * sbs / (sbs - sy)
        assign(y, share, y)
        add(y, 1 - share, bs)
        sy = dot(s, y)
    if sy > 0:
        multiply(hy, inverse, y)
        add(hy, -0.5 * (1 + dot(y, hy) / sy), s)
        for i in range(len(s)):
            add(inverse[i], -s[i] / sy, hy)
            add(inverse[i], -hy[i] / sy, s)


@hot
def merit(value: float, rows: np.ndarray, weight: np.ndarray) -> float:
    """One number to judge a step by: the value, plus each broken row at its own weight."""
    for i in range(len(rows)):
        value += weight[i] * max(rows[i], 0.0)
    return value


@hot
def aim(
    meter: Meter, model: Model, x: np.ndarray, rows: np.ndarray, margin: float, length: np.ndarray
) -> None:
    """Set the model's rows at x, aiming `margin` rounding errors inside each constraint."""
    m, dim = len(rows), len(x)
    for i in range(m):
        rounding = 0.0
        for j in range(dim):
            rounding += 1e-16 * abs(model.normals[i, j] * x[j])
        model.level[i] = rows[i] + margin * rounding
        length[i] = math.sqrt(dot(model.normals[i], model.normals[i]))
    for j in range(dim):
        model.level[m + j], model.level[m + dim + j] = meter.lower[j] - x[j], x[j] - meter.upper[j]
        model.normals[m + j, j], model.normals[m + dim + j, j] = -1.0, 1.0
        length[m + j] = length[m + dim + j] = 1.0


@kernel
def descend(
    meter: Meter, view: int, x: np.ndarray, reach: float, blur: float, evals: int, bar: float
) -> float:
    """Move x downhill in the given view for about `evals` evaluations at most, and return its merit.

    The first step is `reach` of the box long. The descent gives up once it is too slow to get below `bar`.
    """
    dim, stop = len(x), min(used(meter) + evals, meter.budget)
    m = meter.n_ineq + 2 * meter.n_eq if view == BOTH else 0
    most = min(2 * dim + 4, 100)
    vectors, by_row, by_constraint = np.zeros((9, dim)), np.zeros((3, m + 2 * dim)), np.zeros((3, m))
    free, step, pull, bend, bend_pull = vectors[0], vectors[1], vectors[2], vectors[3], vectors[4]
    trial, move, change = vectors[5], vectors[6], vectors[7]
    rows, tried, weight, length = by_constraint[0], by_constraint[1], by_constraint[2], by_row[0]
    model = Model(
        np.zeros((dim, dim)),
        vectors[8],
        np.zeros((m + 2 * dim, dim)),
        by_row[1],
        by_row[2],
        np.zeros(most, np.int64),
        np.zeros((most, dim)),
        np.zeros((most, most)),
        np.zeros((1, most))[0],
    )
    value = look(meter, view, x, rows)
    steps, failures, gain, moved, central, nudge = 0, 0, 0.0, False, False, 1e-8
    while math.isfinite(value) and used(meter) < stop and not (view == VIOLATION and value == 0):
        differentiate(meter, view, x, value, rows, max(nudge, blur), central or blur > 0, model, tried)
        if moved:
            add(change, 1.0, model.gradient)
            for i in range(m):
                add(change, model.price[i], model.normals[i])
            learn_curvature(model.inverse, move, change, pull, free)
        elif failures != 1:
            reset_curvature(meter, model, reach)
            assign(weight, 0.0, weight)
        multiply(free, model.inverse, model.gradient)
        assign(free, -1.0, free)
        aim(meter, model, x, rows, 1.0, length)
        best_step(model, length, free, step, pull)
        bound = False
        for i in range(m):
            weight[i] = max(1.5 * model.price[i], 0.5 * (weight[i] + model.price[i]))
            bound |= model.price[i] > 0
        here = merit(value, rows, weight)
        slope = min(dot(model.gradient, step) - (here - value), 0.0)

        # Search along the arc x + t·step + t²·bend, where the bend follows the constraints' curvature.
        t, moved, there, fall = 1.0, False, value, 0.0
        assign(bend, 0.0, step)
        assign(bend_pull, 0.0, pull)
        for attempt in range(5 if blur > 0 else 20):
            assign(trial, 1.0, x)
            add(trial, t, step)
            add(trial, t * t, bend)
            there = look(meter, view, trial, tried)
            fall = here - merit(there, tried, weight)
            if fall > -1e-4 * t * slope:
                moved = True
                break
            if attempt == 0 and bound and math.isfinite(there):
                for i in range(m):
                    model.level[i] += tried[i] - rows[i] - dot(model.normals[i], step)
                    tried[i] = model.price[i]
                best_step(model, length, free, bend, bend_pull)
                assign(model.price[:m], 1.0, tried)
                add(bend, -1.0, step)
                add(bend_pull, -1.0, pull)
                if dot(bend, bend) < 4 * dot(step, step):
                    continue
                assign(bend, 0.0, step)
                assign(bend_pull, 0.0, pull)
            shrink = 0.5 * t * slope / (fall + t * slope)
            t *= min(shrink, 0.5) if shrink > 0.1 else 0.1

        if moved:
            assign(move, 1.0, trial)
            add(move, -1.0, x)
            assign(pull, -t, pull)
            add(pull, -t * t, bend_pull)
            assign(change, -1.0, model.gradient)
            for i in range(m):
                add(change, -model.price[i], model.normals[i])
            assign(x, 1.0, trial)
            assign(rows, 1.0, tried)
            value, gain, size = there, gain + fall, 0.0
            for j in range(dim):
                if move[j] != 0:
                    size = max(size, abs(move[j]) / (meter.upper[j] - meter.lower[j]))
            reach = max(size, 0.3 * reach)
            nudge = min(1e-8, 1e-3 * reach)
        if blur > 0:
            if not moved or reach < 0.1 * blur:
                reach, blur, moved = blur, 0.6 * blur if blur > 1e-3 else 0.0, False
            continue
        if not moved:
            failures, central = failures + 1, True
        steps += 1
        if failures > 2:
            break
        if steps % WINDOW == 0:
            if gain < 1e-13 * abs(value) + 1e-20 or value - 30 * gain > bar:
                break
            gain = 0.0

    # A descent nears the constraints from outside. Step over the edge, by as little as will do.
    assign(free, 0.0, x)
    margin = 1.0
    for _ in range(12):
        broken = False
        for i in range(m):
            broken |= rows[i] >= 0
        if not (broken and value < bar):
            break
        aim(meter, model, x, rows, margin, length)
        best_step(model, length, free, step, pull)
        assign(trial, 1.0, x)
        add(trial, 1.0, step)
        there = look(meter, view, trial, tried)
        if not merit(0.0, tried, weight) <= 10 * merit(1e-12 * abs(value), rows, weight) or math.isinf(there):
            break
        assign(x, 1.0, trial)
        assign(rows, 1.0, tried)
        value, margin = there, 3 * margin
    return merit(value, rows, weight)
