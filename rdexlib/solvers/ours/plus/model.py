"""What a descent knows about the problem near its point: a quadratic model, and linearised constraints.

Steps and derivatives are in *scaled variables*, x / scale, so that no variable's unit matters. The quadratic
programme has the problem's m constraints, then one for each lower bound, then one for each upper bound.
"""

import math
from typing import NamedTuple

import numpy as np

from rdexlib.base.arrays import Floats
from rdexlib.compile.jit import hot
from rdexlib.solvers.ours.plus.quadratic import Programme, new_programme
from rdexlib.solvers.ours.plus.vectors import add, assign, clear, dot, multiply, norm
from rdexlib.solvers.ours.plus.views import BATCH, FIRST_CONSTRAINT, Samples, new_samples

ROUNDING = 1e-16  # the relative error of one operation
POWELL_DAMPING = 0.2  # s·y is raised to at least this share of s·B·s
NEARLY_FLAT = 0.05  # a negative s·y counts as no curvature, up to this share of s·B·s


class Step(NamedTuple):
    """A solution of the quadratic programme, and Maratos's remedy for it."""

    d: Floats
    multipliers: Floats
    correction: Floats  # what the second-order correction adds to d,
    multiplier_change: Floats  # and to the multipliers
    penalties: Floats  # the weight of each constraint in the merit function


class Model(NamedTuple):
    """A descent's memory. It is allocated once, and serves descent after descent."""

    relative_scale: Floats  # each variable's scale as a share of its range; 0 holds it fixed
    scale: Floats
    here: Floats  # the values of the current point
    gradient: Floats
    qp: Programme
    step: Step
    secant: Floats  # the rows s, y and B·s of the BFGS update
    samples: Samples


def new_model(dim: int, m: int) -> Model:
    """For m constraints, each equality counted twice. A view without constraints has m = 0."""
    rows = m + 2 * dim
    qp = new_programme(dim, rows)
    np.fill_diagonal(qp.A[m : m + dim], -1.0)
    np.fill_diagonal(qp.A[m + dim :], 1.0)
    qp.norms[m:] = 1.0
    return Model(
        relative_scale=np.ones(dim),
        scale=np.ones(dim),
        here=np.zeros(FIRST_CONSTRAINT + m),
        gradient=np.zeros(dim),
        qp=qp,
        step=Step(np.zeros(dim), np.zeros(rows), np.zeros(dim), np.zeros(rows), np.zeros(m)),
        secant=np.zeros((3, dim)),
        samples=new_samples(max(2 * dim, BATCH), dim, m),
    )


@hot
def linearise(
    qp: Programme,
    box: tuple[Floats, Floats, Floats, Floats],
    x: Floats,
    values: Floats,
    roundings: float,
    back_off: float,
) -> None:
    """Set the programme's constants c at x. `box` is both bounds, the scale and the equalities' tolerances.

    Each constraint is tightened by so many of its rounding errors, and by the distance `back_off`.
    """
    lower, upper, scale, tolerances = box
    A, c, norms = qp.A, qp.c, qp.norms
    dim, m = len(x), len(values) - FIRST_CONSTRAINT
    inequalities = m - 2 * len(tolerances)
    for i in range(m):
        margin = back_off * norms[i]
        for j in range(dim):
            if scale[j] > 0:
                margin += roundings * ROUNDING * abs(A[i, j] * x[j] / scale[j])
        if i >= inequalities:  # no further than the middle of an equality's band
            margin = min(margin, tolerances[(i - inequalities) % len(tolerances)])
        c[i] = values[FIRST_CONSTRAINT + i] + margin
    for j in range(dim):
        c[m + j] = (lower[j] - x[j]) / scale[j] if scale[j] > 0 else -1.0
        c[m + dim + j] = (x[j] - upper[j]) / scale[j] if scale[j] > 0 else -1.0


@hot
def reset_hessian(J: Floats, gradient: Floats, length: float) -> None:
    """Make B the multiple of the identity whose Newton step has the given length."""
    slope = norm(gradient)
    for j in range(len(J)):
        clear(J[j])
        J[j, j] = math.sqrt(length / slope) if slope > 0 else 1.0


@hot
def bfgs_update(J: Floats, secant: Floats, most_shrinking: float, work: Floats) -> None:
    """The damped BFGS update (Powell, 1978), in product form on the factor J of B's inverse.

    The move s changed the Lagrangian's gradient by y, where the model expected B·s. BFGS is slow to unlearn a
    curvature that is too high, so B is first divided by s·B·s / s·y, kept between 1 and `most_shrinking`.
    That is the self-scaling of Oren and Luenberger (1974).
    """
    s, y, Bs = secant[0], secant[1], secant[2]
    sy, sBs = dot(s, y), dot(s, Bs)
    shrinking = 1.0
    if sy > 0:
        shrinking = min(max(sBs / sy, 1.0), most_shrinking)
    elif sy > -NEARLY_FLAT * sBs:
        shrinking = most_shrinking
    sBs /= shrinking

    if sy < POWELL_DAMPING * sBs:  # Nocedal and Wright (2006), equations 18.14 and 18.15
        theta = (1 - POWELL_DAMPING) * sBs / (sBs - sy)
        assign(y, theta, y)
        add(y, (1 - theta) / shrinking, Bs)
        sy = dot(s, y)

    # J ← J + (u / √(s·y u·u) - v / s·y) sᵀ, with u = J·B·s and v = J·y (Brodlie and others, 1973)
    # The self-scaling multiplies J, and so v, by `stretch`.
    u, v = work[0], work[1]
    multiply(u, J, Bs)
    multiply(v, J, y)
    root = math.sqrt(sy * dot(u, u))
    stretch = math.sqrt(shrinking)
    if 0 < root < math.inf:
        for k in range(len(J)):
            assign(J[k], stretch, J[k])
            add(J[k], u[k] / root - stretch * v[k] / sy, s)
