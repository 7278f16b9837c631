"""How every stage evaluates points, and the three views of a problem that a descent can take.

The values of a point are one row: f, the violation, and then the constraints, each in the form c ≤ 0. An
equality h is met within a tolerance, so it makes two constraints: h - tolerance and -h - tolerance.
"""

import math
from typing import NamedTuple

import numpy as np

from rdexlib.base.arrays import Floats
from rdexlib.compile.jit import hot
from rdexlib.problems.base import HUGE
from rdexlib.solvers.meter import Meter, announce, evaluate

# The views
BOTH = 0  # minimise f, subject to the constraints
OBJECTIVE = 1  # minimise f, as if there were no constraints
VIOLATION = 2  # minimise the violation, as if there were no f

# The columns of a row of values
F, PHI, FIRST_CONSTRAINT = range(3)

BATCH = 8  # points to ask for at a time, if the problem gains from batches and the method has the choice


class Samples(NamedTuple):
    """Room for some points and their values."""

    points: Floats
    values: Floats  # has a column for every constraint, or for none
    units: Floats  # φ is the violation with each g and h divided by its unit. Empty for the plain violation


def new_samples(count: int, dim: int, constraints: int = 0, units: Floats | None = None) -> Samples:
    values = np.zeros((count, FIRST_CONSTRAINT + constraints))
    return Samples(np.zeros((count, dim)), values, np.ones(0) if units is None else units)


@hot
def evaluate_samples(meter: Meter, samples: Samples, count: int) -> None:
    """Clip the first `count` points to the box, evaluate them as one batch, and write their values.

    f is inf where it was withheld because the point is infeasible. Both f and φ are inf where the problem is
    not finite, and once the run is over.
    """
    points, values, units = samples
    lower, upper, outputs, tolerances = meter.lower, meter.upper, meter.out, meter.tolerances
    for k in range(count):
        x = points[k]
        for j in range(len(x)):
            x[j] = min(x[j], upper[j]) if x[j] > lower[j] else lower[j]
        announce(meter, x)
    for k in range(count):
        f, violation = evaluate(meter, points[k])
        if len(units) and 0 < violation < math.inf:
            violation = _violation_in_units(outputs, tolerances, units)
        values[k, F] = math.inf if f == HUGE else f
        values[k, PHI] = violation
        if values.shape[1] > FIRST_CONSTRAINT:
            _write_constraints(values[k], outputs, tolerances)


@hot
def _violation_in_units(outputs: Floats, tolerances: Floats, units: Floats) -> float:
    """φ, from the problem's outputs: f, each g, and each h."""
    inequalities = len(units) - len(tolerances)
    phi = 0.0
    for i in range(len(units)):
        value = outputs[1 + i]
        if i < inequalities:
            phi += max(value, 0.0) / units[i]
        elif abs(value) >= tolerances[i - inequalities]:
            phi += abs(value) / units[i]
    return phi


@hot
def _write_constraints(row: Floats, outputs: Floats, tolerances: Floats) -> None:
    """Each g, then the upper edge of each equality, then the lower edge of each."""
    equalities = len(tolerances)
    inequalities = len(outputs) - 1 - equalities
    for i in range(inequalities):
        row[FIRST_CONSTRAINT + i] = outputs[1 + i]
    for i in range(equalities):
        h = outputs[1 + inequalities + i]
        column = FIRST_CONSTRAINT + inequalities + i
        row[column] = h - tolerances[i]
        row[column + equalities] = -h - tolerances[i]
