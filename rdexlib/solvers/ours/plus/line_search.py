"""How far to go along an SQP step: backtracking on the ℓ₁ merit function, with a second-order correction.

See Nocedal and Wright (2006), sections 15.4 to 15.6 and 18.3.
"""

import math

from rdexlib.base.arrays import Floats
from rdexlib.compile.jit import hot
from rdexlib.solvers.meter import Meter
from rdexlib.solvers.ours.plus.model import Step
from rdexlib.solvers.ours.plus.quadratic import Programme, infeasibility, solve_relaxed
from rdexlib.solvers.ours.plus.vectors import add, clear, dot, norm
from rdexlib.solvers.ours.plus.views import BATCH, FIRST_CONSTRAINT, PHI, Samples, evaluate_samples

ARMIJO = 1e-4  # the share of the predicted decrease that the merit must show
LAGRANGIAN_ARMIJO = 0.1  # the same for the Lagrangian,
NEAR_FEASIBLE = 0.5  # which counts if the way back to the constraints is under this share of the step
PENALTY_MARGIN = 1.5  # each penalty is at least this times its multiplier
LEAST_SHRINK, MOST_SHRINK = 0.5, 0.1  # of the step length, after a failure
LONGEST_CORRECTION = 2.0  # as a multiple of the step
LONGEST_IN_BATCH = 4.0  # a batch has room to try steps that are longer than Newton's
FLAT = 1e-15  # a predicted decrease below this share of the merit would be lost in rounding


@hot
def line_search(
    meter: Meter,
    samples: Samples,
    goal: int,
    x: Floats,
    here: Floats,
    scale: Floats,
    gradient: Floats,
    qp: Programme,
    step: Step,
    curvature: float,
    tries: int,
) -> tuple[int, float, float, bool]:
    """Seek a better point on the arc x + t·d + t²·correction. A batch tries several t, each half the last.

    `curvature` is d·B·d, or 0 to judge by the merit function alone. Returns the index of the point among the
    samples, its t, the decrease (0 if none was found), and whether f was withheld at any point.
    """
    points, values, _ = samples
    d, multipliers, correction, multiplier_change, penalties = step
    c_here, norms = here[FIRST_CONSTRAINT:], qp.norms
    clear(correction)
    clear(multiplier_change)
    may_correct = _update_penalties(penalties, multipliers)
    merit = here[goal] + _penalty(c_here, penalties)
    lagrangian = here[goal] + dot(c_here, multipliers)
    slope = dot(gradient, d) - _penalty(c_here, penalties)  # of the merit along d: equation 18.29

    count = BATCH if meter.batched else 1
    t = LONGEST_IN_BATCH if count > 1 and not may_correct else 1.0
    best, best_t, best_decrease, withheld = 0, 0.0, 0.0, False
    while tries > 0 and slope < -FLAT * abs(merit):
        tries -= count
        for k in range(count):
            length = t / (1 << k)
            for j in range(len(x)):
                points[k, j] = x[j] + scale[j] * length * (d[j] + length * correction[j])
        evaluate_samples(meter, samples, count)

        ratio, distance, value, c_there = 0.0, 0.0, 0.0, c_here
        for k in range(count):
            t = t / 2 if k else t
            value, c_there = values[k, goal], values[k][FIRST_CONSTRAINT:]
            withheld |= value == math.inf and values[k, PHI] < math.inf
            distance = infeasibility(c_there, norms)
            # The merit refuses good steps along a curved constraint, so the Lagrangian is asked first.
            decrease = lagrangian - value - dot(c_there, multipliers)
            if distance < NEAR_FEASIBLE * t * norm(d) and decrease > LAGRANGIAN_ARMIJO * t * curvature > 0:
                ratio = decrease / (t * curvature)
            else:
                decrease = merit - value - _penalty(c_there, penalties)
                ratio = decrease / (-t * slope)
            if ratio > ARMIJO and decrease > best_decrease:
                best, best_t, best_decrease = k, t, decrease
        if best_decrease > 0:
            break

        may_correct &= distance < math.inf
        if may_correct and _correct(qp, gradient, step, c_here, c_there, t, value == math.inf):
            t = 1.0
        else:
            shrink = 0.5 / (1 - ratio)  # to the minimum of the interpolating parabola
            t *= min(shrink, LEAST_SHRINK) if shrink > MOST_SHRINK else MOST_SHRINK
        may_correct = False
    return best, best_t, best_decrease, withheld


@hot
def _penalty(c: Floats, penalties: Floats) -> float:
    """The ℓ₁ merit function is the objective plus this."""
    total = 0.0
    for i in range(len(c)):
        total += penalties[i] * max(c[i], 0.0)
    return total


@hot
def _update_penalties(penalties: Floats, multipliers: Floats) -> bool:
    """Powell's rule: a penalty stays above its multiplier, and falls slowly. True if any is active."""
    any_active = False
    for i in range(len(penalties)):
        penalties[i] = max(PENALTY_MARGIN * multipliers[i], 0.5 * (penalties[i] + multipliers[i]))
        any_active |= multipliers[i] > 0
    return any_active


@hot
def _correct(
    qp: Programme, gradient: Floats, step: Step, c_here: Floats, c_there: Floats, t: float, overshoot: bool
) -> bool:
    """The second-order correction: solve again, knowing how the constraints curved on the way to x + t·d.

    Where f is withheld outside the constraints, it must `overshoot` to their inner side. Returns False, and
    leaves no correction, if the result cannot be trusted.
    """
    d, multipliers, correction, multiplier_change, _ = step
    A, c = qp.A, qp.c
    for i in range(len(c_here)):
        second_order = (c_there[i] - c_here[i] - t * dot(d, A[i])) / (t * t)
        c[i] += second_order + overshoot * abs(second_order)
    consistent = solve_relaxed(qp, gradient, correction, multiplier_change)
    add(correction, -1.0, d)
    add(multiplier_change, -1.0, multipliers)
    if consistent and t * norm(correction) < LONGEST_CORRECTION * norm(d):
        return True
    clear(correction)
    clear(multiplier_change)
    return False
