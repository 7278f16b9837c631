"""A descent: line-search SQP with damped BFGS (Nocedal and Wright, 2006, algorithm 18.3).

Derivatives are finite differences. A descent may begin with wide ones, which see the trend under ripples, and
narrow them whenever they stop helping. That is *implicit filtering* (Gilmore and Kelley, 1995), or `blur`.
"""

import math

from rdexlib.base.arrays import Floats
from rdexlib.compile.jit import hot
from rdexlib.solvers.meter import LIMIT, USED, Meter
from rdexlib.solvers.ours.plus.differences import differentiate
from rdexlib.solvers.ours.plus.line_search import line_search
from rdexlib.solvers.ours.plus.model import Model, Step, bfgs_update, linearise, reset_hessian
from rdexlib.solvers.ours.plus.quadratic import Programme, infeasibility, solve_relaxed
from rdexlib.solvers.ours.plus.vectors import add_rows, assign, clear, dot, norm
from rdexlib.solvers.ours.plus.views import (
    BATCH,
    FIRST_CONSTRAINT,
    PHI,
    VIOLATION,
    F,
    Samples,
    evaluate_samples,
)

# Finite differences. Intervals and lengths are in scaled variables.
INTERVAL = 1e-8  # the usual interval
INTERVAL_PER_STEP = 1e-3  # it shrinks to this share of the recent steps,
VISIBLE_CHANGE = 1e-9  # as long as the objective changes over it by this share of itself
BLUR_SHRINK = 0.6  # what is left of the blur each time that it narrows,
SHORT_STEP = 0.1  # which it does after a step shorter than this share of it,
LEAST_BLUR = 1e-3  # until it ends here

# Steps
TRIES, BLURRED_TRIES = 12, 5  # points in one line search, at most
LENGTH_MEMORY = 0.3  # the typical step length falls to no less than this share at a time
SELF_SCALING = 10.0  # iteration k may divide the Hessian by 1 + this / (1 + k)
RESTORATION_PERIOD = 10  # iterations between two restorations of feasibility
RESTORATIONS = 10  # Newton steps towards a feasible point, at most
RESTORATION_REACH = 10.0  # they stop if the infeasibility grows by this factor

# Stopping
# Each failure of the line search brings the next remedy. Only a descent that leads tries finer differences.
NO_REMEDY, CENTRAL_DIFFERENCES, FINER_DIFFERENCES, NEW_HESSIAN, GIVE_UP = range(5)
FINER = 0.02  # the finer interval, over the usual one
MOST_STRAINED = 5  # short steps on relaxed constraints, which say that no feasible point is near
CRAWL = 1e-6  # a step this short, which the line search had to shorten, is the sign of a kink
MOST_CRAWLS = 5  # such steps, for each of D + 4
WINDOW = 4  # iterations between two checks on progress
STALLED = 1e-13  # a window's decrease, as a share of the objective
HORIZON = 30  # windows within which a descent must reach its rival, at its present pace


@hot
def descend(
    meter: Meter, view: int, model: Model, x: Floats, length: float, blur: float, evals: int, rival: float
) -> float:
    """Move x downhill in the view, for about `evals` evaluations at most. Returns the value that it ends at.

    `length` is that of the first step, and `blur` the first difference interval, or 0 for a sharp descent.
    The descent gives up once it is too slow to get below the value `rival`.
    """
    relative_scale, scale, here, gradient, qp, step, secant, samples = model
    points, values, _ = samples
    d, multipliers, _, multiplier_change, penalties = step
    J, A, work = qp.J, qp.A, qp.work
    s, y, Bs = secant[0], secant[1], secant[2]
    lower, upper, counts = meter.lower, meter.upper, meter.counts
    box = lower, upper, scale, meter.tolerances
    goal = PHI if view == VIOLATION else F
    constrained = len(penalties) > 0
    for j in range(len(x)):
        scale[j] = relative_scale[j] * (upper[j] - lower[j])
    reserve = len(x) + BATCH if constrained else 0  # so that the budget does not end before a restoration
    end = min(counts[USED] + evals, meter.budget - reserve)
    central_is_free = meter.batched and 2 * len(x) <= BATCH

    assign(points[0], 1.0, x)
    evaluate_samples(meter, samples, 1)
    assign(x, 1.0, points[0])
    assign(here, 1.0, values[0])

    iteration = strained = crawls = 0
    remedy = NO_REMEDY
    interval, window_decrease = INTERVAL, 0.0
    has_secant = has_normals = keep_inside = False
    while here[goal] < math.inf and counts[USED] < min(end, counts[LIMIT]):
        if view == VIOLATION and here[PHI] == 0:
            break

        # The model
        central = remedy >= CENTRAL_DIFFERENCES or blur > 0 or central_is_free
        differentiate(meter, samples, goal, x, here, scale, max(interval, blur), central, gradient, qp)
        has_normals = True
        if has_secant:
            _add_lagrangian_gradient(y, 1.0, gradient, multipliers, A)
            bfgs_update(J, secant, 1 + SELF_SCALING / (1 + iteration), work)
        elif remedy == NO_REMEDY or remedy == NEW_HESSIAN:
            reset_hessian(J, gradient, length)
            clear(penalties)
        if (
            constrained and (iteration + 1) % RESTORATION_PERIOD == 0 and here[F] < rival
        ):  # in case the run is stopped
            restore_feasibility(meter, samples, box, x, here, qp, step)

        # The step. By the optimality conditions of the programme, B·d is minus the Lagrangian's gradient.
        linearise(qp, box, x, here, 1.0, 2 * interval if keep_inside else 0.0)
        consistent = solve_relaxed(qp, gradient, d, multipliers)
        clear(y)
        _add_lagrangian_gradient(y, -1.0, gradient, multipliers, A)
        curvature = dot(d, y) if consistent else 0.0
        tries = BLURRED_TRIES if blur > 0 else TRIES
        found, t, decrease, withheld = line_search(
            meter, samples, goal, x, here, scale, gradient, qp, step, curvature, tries
        )
        keep_inside |= withheld  # so that the next differences are taken where f has a value
        has_secant = decrease > 0
        if has_secant:
            for j in range(len(x)):
                s[j] = (points[found, j] - x[j]) / scale[j] if scale[j] > 0 else 0.0
            assign(Bs, t, y)
            add_rows(Bs, -t * t, multiplier_change, A)
            assign(x, 1.0, points[found])
            assign(here, 1.0, values[found])
            length = max(norm(s), LENGTH_MEMORY * length)
            window_decrease += decrease
            crawls += t < 1 and length < CRAWL

        # The next interval, and whether to go on
        strained += not consistent and length < SHORT_STEP * norm(d)
        if blur == 0:
            iteration += 1
            if not has_secant:
                remedy += 1
                if remedy == FINER_DIFFERENCES and here[goal] > rival:
                    remedy = NEW_HESSIAN
            visible = VISIBLE_CHANGE * min(1.0, abs(here[goal]) / norm(gradient))
            interval = max(min(INTERVAL, INTERVAL_PER_STEP * length), visible)
            if remedy == FINER_DIFFERENCES:
                interval *= FINER
            if iteration % WINDOW == 0:
                stalled = 0 < window_decrease <= STALLED * abs(here[goal])
                if stalled or here[goal] - HORIZON * window_decrease > rival:
                    break
                window_decrease = 0.0
        elif not has_secant or length < SHORT_STEP * blur:
            length = blur
            blur = BLUR_SHRINK * blur if blur > LEAST_BLUR else 0.0
            has_secant = False
        if remedy == GIVE_UP or strained == MOST_STRAINED or crawls > MOST_CRAWLS * (len(x) + 4):
            break

    if constrained and has_normals and here[F] < rival:
        restore_feasibility(meter, samples, box, x, here, qp, step)
    return here[goal]


@hot
def _add_lagrangian_gradient(out: Floats, sign: float, g: Floats, multipliers: Floats, A: Floats) -> None:
    for j in range(len(out)):
        out[j] += sign * g[j]
    add_rows(out, sign, multipliers, A)


@hot
def restore_feasibility(
    meter: Meter,
    samples: Samples,
    box: tuple[Floats, Floats, Floats, Floats],
    x: Floats,
    here: Floats,
    qp: Programme,
    step: Step,
) -> None:
    """SQP nears its constraints from outside. Show the meter a feasible point beside x, and leave x as it is.

    Each Newton step projects onto the linearised constraints, with a wider margin than the last.
    """
    point, values = samples.points[0], samples.values[0]
    scale, norms = box[2], qp.norms
    d, multipliers = step.correction, step.multiplier_change  # which are spare between two line searches
    no_gradient = samples.points[1]
    clear(no_gradient)
    assign(point, 1.0, x)
    assign(values, 1.0, here)
    c = values[FIRST_CONSTRAINT:]
    farthest = RESTORATION_REACH * infeasibility(c, norms) + 1e-12
    for attempt in range(RESTORATIONS):
        distance = infeasibility(c, norms)
        if values[PHI] == 0 or not distance <= farthest:
            break
        linearise(qp, box, point, values, 3.0**attempt, distance * attempt / RESTORATIONS)
        solve_relaxed(qp, no_gradient, d, multipliers)
        for j in range(len(x)):
            point[j] += scale[j] * d[j]
        evaluate_samples(meter, samples, 1)
