"""What the plain steps are given, and what drives them. The same code runs compiled and as Python."""

import math
from types import SimpleNamespace
from typing import Any, NamedTuple

import numpy as np

from rdexlib.base.arrays import Floats
from rdexlib.base.checks import InputError
from rdexlib.compile.jit import hot
from rdexlib.solvers import meter as metering
from rdexlib.solvers.meter import USED, Meter

WORST = 1e300  # the f and φ of a point that is not finite, so that no step need think of NaN or inf

# The inner state, one row a generation. The first three are means over its trials; the rest, as it ends.
COLUMNS = (
    *("f", "cr", "eb_share", "evals", "size", "epsilon", "success_rate", "eb_rate"),
    *("stored", "stagnant_share", "feasible_share", "spread"),
)


class Point(NamedTuple):
    """A place, its objective, and its mean violation φ."""

    x: Floats
    f: float
    phi: float


class Trial(NamedTuple):
    """What came of one trial. CR is the share of its coordinates that came from the mutant."""

    point: Point
    F: float
    CR: float
    eb: bool
    accepted: bool
    gain: float


class Run(SimpleNamespace):
    """The record that the steps share. Compiled, it has the fields that `contracts.RUN` lists."""


def new_run(meter: Meter, x0: Floats) -> Any:
    """A run, before `start` has filled in its part."""
    run, nowhere = Run(), Point(meter.lower.copy(), math.inf, math.inf)
    run.meter, run.x0, run.lower, run.upper = meter, x0, meter.lower, meter.upper
    run.t, run.evals, run.eps, run.best = 0.0, meter.counts[USED], 0.0, nowhere
    run.front, run.elite, run.archive, run.order = [nowhere][:0], [nowhere][:0], [nowhere][:0], [0][:0]
    run.trials = [Trial(nowhere, 0.0, 0.0, False, False, 0.0)][:0]
    return run


@hot
def _measure(meter: Meter, x: Floats) -> tuple[float, float, float]:
    """f, φ, and t afterwards. t is -1, and nothing is spent, if x is not a point of the box."""
    inside = len(x) == len(meter.lower)
    for j in range(len(x) * inside):
        inside &= meter.lower[j] <= x[j] <= meter.upper[j]
    if not inside:
        return 0.0, 0.0, -1.0
    f, violation = metering.evaluate(meter, x)
    phi = violation / max(1, meter.n_ineq + meter.n_eq)
    return min(f, WORST), min(phi, WORST), 1.0 if metering.finished(meter) else metering.progress(meter)


def evaluate(run: Any, x: Floats) -> Point:
    """Spend one evaluation on x. It moves run.t on, to 1 when the run is over, and keeps run.best."""
    x = (run.x0[run.evals] if run.evals < len(run.x0) else x).copy()
    f, phi, t = _measure(run.meter, x)
    if t < 0:
        raise InputError(
            "evaluate was given a point outside the bounds. Look at the steps start and attempt."
        )
    point = Point(x, f, phi)
    run.t, run.evals = t, run.evals + 1
    if (phi, f) < (run.best.phi, run.best.f):
        run.best = point
    return point


def _note(line: Floats, run: Any) -> None:
    for trial in run.trials:
        for k, value in enumerate((trial.F, trial.CR, 1.0 * trial.eb)):
            line[k] += value / len(run.trials)
    front, n, squares = run.front, len(run.front), 0.0
    line[3], line[4], line[5], line[6], line[7] = run.evals, n, run.eps, run.SR, run.rho
    line[8] = len(run.archive)
    offsets = np.zeros(
        len(run.lower)
    )  # from one member, so that a gathered front's spread is not rounded away
    for i, point in enumerate(front):
        line[9] += (run.failures[i] >= 180) / n
        line[10] += (point.phi == 0) / n
        for j in range(len(offsets)):
            gap = point.x[j] - front[0].x[j]
            offsets[j], squares = offsets[j] + gap / n, squares + gap * gap / n
    for offset in offsets:
        squares -= offset * offset
    line[11] = math.sqrt(max(squares, 0.0))


def _trapped(run: Any) -> bool:
    """Whether ε has let a small problem's front gather, to a millionth of the box, where it is infeasible."""
    if len(run.lower) >= 10 or run.eps == 0:
        return False
    for point in run.front:
        for j in range(len(point.x)):
            if point.phi == 0 or abs(point.x[j] - run.front[0].x[j]) > 1e-6 * (run.upper[j] - run.lower[j]):
                return False
    return True


def search(rng: Any, meter: Meter, x0: Floats, log: Floats) -> int:
    """A run, to its end or until it is trapped. Counts the generations that it noted in the log."""
    run, rows = new_run(meter, x0), 0
    while run.t < 1 and not _trapped(run):
        spent = run.evals
        if run.best.phi >= WORST:  # at first, and for as long as no point is finite
            start(rng, run)  # type: ignore[name-defined]  # noqa: F821
        else:
            generation(rng, run)  # type: ignore[name-defined]  # noqa: F821
            if rows < len(log):
                _note(log[rows], run)
                rows += 1
        if run.evals == spent or len(run.front) < 4:
            raise InputError(
                "The steps start and generation must evaluate a point, and leave 4 in the front."
            )
    return rows
