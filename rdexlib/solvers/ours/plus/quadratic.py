"""The quadratic programme of an SQP step, by the dual active-set method of Goldfarb and Idnani (1983).

    minimise  g·d + ½ d·B·d  subject to  c + A d ≤ 0

The method starts at the unconstrained minimum, and adds violated constraints to the active set in turn. As
in the paper, B is known by a factor J of its inverse, and J times the active normals is a triangle R. Both
are stored transposed. The first rows of J then span the active normals, and the others their null space.
"""

import math
from typing import NamedTuple

import numpy as np

from rdexlib.base.arrays import Floats, Ints
from rdexlib.compile.jit import hot
from rdexlib.solvers.ours.plus.vectors import add, add_rows, assign, clear, dot, multiply, norm

NORMAL_ACCURACY = 1e-8  # of a finite difference: a violation below this share of the step is none
DEPENDENT = 1e-22  # a normal depends on the active ones if less of its squared length is in their null space
LEAST_MULTIPLIER = 1e-300  # of an active constraint, so that 0 marks the inactive ones
TRUST_RADIUS = 0.5  # how far a linearised constraint is believed, in scaled variables
RELAXATIONS = (0.2, 0.2, 0.2, 0.0, 0.0)  # what is kept of each violation, each time that no step meets all


class Programme(NamedTuple):
    """All of the programme but its gradient g."""

    J: Floats  # JᵀJ is the inverse of B. The solver rotates J's rows, which leaves that product unchanged
    A: Floats  # a row for each constraint: its normal
    c: Floats
    norms: Floats  # of A's rows
    R: Floats
    active: Ints  # the active constraints, in the order of R's rows
    work: Floats  # three spare vectors


def new_programme(dim: int, constraints: int) -> Programme:
    return Programme(
        J=np.eye(dim),
        A=np.zeros((constraints, dim)),
        c=np.zeros(constraints),
        norms=np.zeros(constraints),
        R=np.zeros((dim, dim)),
        active=np.zeros(dim, np.int64),
        work=np.zeros((3, dim)),
    )


@hot
def infeasibility(c: Floats, norms: Floats) -> float:
    """The distance to the farthest of the violated constraints, if they were linear."""
    distance = 0.0
    for i in range(len(c)):
        if c[i] > distance * norms[i] and norms[i] > 0:
            distance = c[i] / norms[i]
    return distance


@hot
def solve_relaxed(qp: Programme, g: Floats, d: Floats, multipliers: Floats) -> bool:
    """Write the step d and its Lagrange multipliers. Returns False if the constraints had to be relaxed.

    Linearised constraints may be far off, or contradict each other. Then the step is asked to mend only a
    share of each violation (Powell, 1978), and c is changed to match.
    """
    c = qp.c
    distance = infeasibility(c, qp.norms)
    as_given = distance <= TRUST_RADIUS
    if not as_given:
        _relax(c, TRUST_RADIUS / distance)
    for share in RELAXATIONS:
        if solve(qp, g, d, multipliers):
            return as_given
        _relax(c, share)
        as_given = False
    clear(multipliers)
    return False


@hot
def _relax(c: Floats, share: float) -> None:
    for i in range(len(c)):
        c[i] = min(c[i], share * c[i])


@hot
def solve(qp: Programme, g: Floats, d: Floats, multipliers: Floats) -> bool:
    """Write the step d and its Lagrange multipliers. Returns False if no step meets the constraints."""
    J, A, c, norms, R, active, work = qp
    clear(multipliers)
    count = 0  # of active constraints
    _minimise_on_active_set(J, R, c, active, count, g, d, work[0])
    for _ in range(10 * len(d) + 20):  # the method is finite, but rounding can make it cycle; d then stands
        violated = _most_violated(A, c, norms, d, multipliers)
        if violated < 0:
            break
        count = _add_constraint(qp, violated, count, d, multipliers)
        if count < 0:
            return False
    if count > 0:  # once more, without the rounding errors that d gathered on the way
        _minimise_on_active_set(J, R, c, active, count, g, d, work[0])
    return True


@hot
def _minimise_on_active_set(
    J: Floats, R: Floats, c: Floats, active: Ints, count: int, g: Floats, d: Floats, z: Floats
) -> None:
    """d = -Jᵀz. The first parts of z make the active constraints 0, and the rest are Newton's step."""
    multiply(z, J, g)
    for k in range(count):
        z[k] = (c[active[k]] - dot(z[:k], R[k])) / R[k, k]
    clear(d)
    add_rows(d, -1.0, z, J)


@hot
def _most_violated(A: Floats, c: Floats, norms: Floats, d: Floats, multipliers: Floats) -> int:
    """The paper's step 1: the inactive constraint that d violates by the greatest distance, or -1."""
    worst = -1
    distance = NORMAL_ACCURACY * norm(d)
    for i in range(len(c)):
        if multipliers[i] == 0 and norms[i] > 0:
            violation = c[i] + dot(d, A[i])
            if violation > distance * norms[i]:
                worst, distance = i, violation / norms[i]
    return worst


@hot
def _add_constraint(qp: Programme, new: int, count: int, d: Floats, multipliers: Floats) -> int:
    """The paper's step 2: raise a constraint's multiplier until d meets it, and make it active.

    An active constraint whose multiplier falls to 0 on the way is dropped. Returns the new count of active
    constraints, or -1 if the programme is infeasible.
    """
    J, A, c, _, R, active, work = qp
    normal, dual, primal = work[0], work[1], work[2]
    while True:
        # (a) The directions in which d and the active multipliers move
        multiply(normal, J, A[new])
        clear(primal)
        free = 0.0  # the normal's squared length in the null space
        for k in range(count, len(d)):
            add(primal, normal[k], J[k])
            free += normal[k] * normal[k]
        assign(dual, 1.0, normal)
        for k in range(count - 1, -1, -1):
            dual[k] /= R[k, k]
            add(dual[:k], -dual[k], R[k])

        # (b) The full step meets the new constraint. A partial step ends where a multiplier reaches 0
        t = math.inf
        if free > DEPENDENT * dot(normal, normal):
            t = max(c[new] + dot(d, A[new]), 0.0) / free
        blocking = -1
        for k in range(count):
            if dual[k] > 0 and multipliers[active[k]] < t * dual[k]:
                t, blocking = multipliers[active[k]] / dual[k], k
        if not t < math.inf:
            return -1

        # (c) Take the step
        add(d, -t, primal)
        multipliers[new] = max(multipliers[new] + t, LEAST_MULTIPLIER)
        for k in range(count):
            multipliers[active[k]] = max(multipliers[active[k]] - t * dual[k], LEAST_MULTIPLIER)
        if blocking < 0:
            _extend_factors(J, R, count, normal, primal, free)
            active[count] = new
            return count + 1
        multipliers[active[blocking]] = 0.0
        _drop_constraint(J, R, active, blocking, count)
        count -= 1


@hot
def _extend_factors(J: Floats, R: Floats, count: int, normal: Floats, primal: Floats, free: float) -> None:
    """A Householder reflection of J's null-space rows leaves only the first of them across the new normal."""
    length = math.copysign(math.sqrt(free), normal[count])
    assign(R[count], 1.0, normal)
    R[count, count] = -length
    add(primal, length, J[count])
    normal[count] += length
    for k in range(count, len(J)):
        if normal[k] != 0:
            add(J[k], -normal[k] / (length * normal[count]), primal)


@hot
def _drop_constraint(J: Floats, R: Floats, active: Ints, dropped: int, count: int) -> None:
    """Remove a row of R, and make it a triangle again by Givens rotations, which J follows."""
    for k in range(dropped, count - 1):
        active[k] = active[k + 1]
        assign(R[k], 1.0, R[k + 1])
    for k in range(dropped, count - 1):
        a, b = R[k, k], R[k, k + 1]
        radius = math.sqrt(a * a + b * b)
        cos, sin = a / radius, b / radius
        for i in range(k, count - 1):
            a, b = R[i, k], R[i, k + 1]
            R[i, k] = cos * a + sin * b
            R[i, k + 1] = cos * b - sin * a
        for j in range(len(J)):
            a, b = J[k, j], J[k + 1, j]
            J[k, j] = cos * a + sin * b
            J[k + 1, j] = cos * b - sin * a
