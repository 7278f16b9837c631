"""What every set of steps is given, and what drives it. The same code runs compiled and as Python.

A function here whose name begins with an underscore is a step that a track or a set may replace.
"""

import math
import sys
from types import SimpleNamespace
from typing import Any

import numpy as np

from rdexlib.base.arrays import Floats
from rdexlib.base.checks import InputError
from rdexlib.compile.jit import hot
from rdexlib.solvers import meter as metering
from rdexlib.solvers.meter import LIMIT, USED, Meter
from rdexlib.solvers.plain.points import WORST, Point, Trial

__all__ = ["Point", "Trial", "evaluate"]

COLUMNS = "evals", "size", "feasible_share", "spread"  # of the inner state, as each generation ends
ROUNDING = 1e-14  # a coordinate may pass a bound by this share of the bounds' size, and is then put on it
MOST_LATE = 20_000  # evaluations that may be asked for when the run is over


class Overwritten(InputError):
    """A step wrote to an array that is not its own."""


def unset(step: str, field: str) -> AttributeError:
    return AttributeError(f"The step {step} reads run.{field}, which no step has set.")


class Run(SimpleNamespace):
    """The record that the steps share."""

    def __getattr__(self, name: str) -> Any:
        raise unset(sys._getframe(1).f_code.co_name, name)


def begin(run: Any, meter: Meter, x0: Floats, f: Any) -> None:
    """The fields that both tracks have. `f` is any objective value of the track's type."""
    nothing = meter.out[:0]
    run._box = Point(meter.lower, f, 0.0, nothing, nothing), Point(meter.upper, f, 0.0, nothing, nothing)
    run.meter, run.x0, run.lower, run.upper = meter, x0, run._box[0].x, run._box[1].x
    run.t, run.evals, run._first = 0.0, meter.counts[USED], meter.counts[USED]
    run._late, run._finite = 0, False


@hot
def put_inside(x: Floats, lower: Floats, upper: Floats) -> bool:
    """Whether x is in the box, once what rounding has put outside it is moved in."""
    inside = True
    for j in range(len(x)):
        moved = min(max(x[j], lower[j]), upper[j])
        inside &= abs(moved - x[j]) <= ROUNDING * (abs(lower[j]) + abs(upper[j]))
        x[j] = moved
    return inside


def admitted(run: Any, x: Floats) -> Floats:
    """The place to evaluate: a copy of x, once every row of x0 has had its turn. It counts the evaluation."""
    meter, k = run.meter, run.evals - run._first
    place = 1.0 * (run.x0[k] if k < len(run.x0) else x)
    if meter.counts[USED] >= meter.counts[LIMIT]:
        run._late += 1
        if run._late > MOST_LATE:
            raise InputError("A step goes on evaluating when the run is over. End its loop at run.t == 1.")
    elif place.shape == meter.lower.shape and put_inside(place, meter.lower, meter.upper):
        run.evals += 1
    elif run._box[0].intact and run._box[1].intact:
        raise InputError("evaluate was given a point outside the bounds.")
    else:
        raise Overwritten("the bounds")
    return place


@hot
def settle(meter: Meter, spent: bool) -> float:
    """Make the last outputs finite, or all WORST if no evaluation was spent. Returns t."""
    for k in range(len(meter.out)):
        value = meter.out[k]
        meter.out[k] = max(value, -WORST) if spent and value < WORST else WORST
    return 1.0 if metering.finished(meter) else metering.progress(meter)


@hot
def measure(meter: Meter, x: Floats) -> tuple[float, float, float]:
    """f, φ, and t afterwards."""
    spent = not metering.finished(meter)
    f, violation = metering.evaluate(meter, x)
    phi = violation / max(1, meter.n_ineq + meter.n_eq)
    return min(f, WORST), min(phi, WORST), settle(meter, spent)


def evaluate(run: Any, x: Floats) -> Point:
    """Spend one evaluation on x. It moves run.t on, to 1 when the run is over, and keeps run.best."""
    meter, place = run.meter, admitted(run, x)
    f, phi, run.t = measure(meter, place)
    point = Point(place, f, phi, meter.out[1 : 1 + meter.n_ineq], meter.out[1 + meter.n_ineq :])
    if (phi, f) < (run.best.phi, run.best.f):
        run.best, run._finite = point, phi < WORST
    return point


def spread(points: list[Point]) -> float:
    """The root mean square distance of some points from their centre."""
    n, squares = len(points), 0.0
    offsets = np.zeros(len(points[0].x))  # from one member, so that a small spread is not rounded away
    for point in points:
        for j in range(len(offsets)):
            gap = point.x[j] - points[0].x[j]
            offsets[j], squares = offsets[j] + gap / n, squares + gap * gap / n
    for offset in offsets:
        squares -= offset * offset
    return math.sqrt(max(squares, 0.0))


def feasible_share(points: list[Point]) -> float:
    count = 0
    for point in points:
        count += point.phi == 0
    return count / len(points)


def prepare(run: Any, meter: Meter, x0: Floats) -> None:
    """Fill in a run with one objective, up to where `start` takes over."""
    begin(run, meter, x0, 0.0)
    run.best, run.front = Point(meter.lower.copy(), math.inf, math.inf), []


def _prepare(run: Any, meter: Meter, x0: Floats) -> None:
    prepare(run, meter, x0)


def _members(run: Any) -> list[Point]:
    return run.front


def _check(run: Any) -> None:
    """What a set requires of its state after `start` and each generation."""


def _trapped(run: Any) -> bool:
    """Whether the run should start again."""
    return False


def _report(run: Any, record: Any) -> None:
    """Hand over the result so far. With one objective, the meter has it already."""


def _note(run: Any, line: Floats) -> None:
    members, line[0] = _members(run), run.evals
    if len(members) > 0:
        line[1], line[2], line[3] = len(members), feasible_share(members), spread(members)


def _note_own(run: Any, line: Floats) -> None:
    """The fields that the set does not declare: see `recording`."""


def _inspect(run: Any, spent: int) -> None:
    """The checks after `start` and each generation, which began at this count of evaluations."""
    if not (run._box[0].intact and run._box[1].intact):
        raise Overwritten("the bounds")
    for point in _members(run):
        if not point.intact:
            raise Overwritten("a point")
    if run.evals == spent and run.t < 1:
        raise InputError("The steps start and generation must evaluate a point.")
    _check(run)


def _search(rng: Any, run: Any, meter: Meter, x0: Floats, record: Any, columns: int, width: int) -> Any:
    """A run, to its end or until it is trapped. Returns each generation's line, unless `width` is 0."""
    _prepare(run, meter, x0)
    lines = [np.empty(0)][:0]
    while run.t < 1 and not _trapped(run):
        spent, started = run.evals, run._finite
        if started:
            generation(rng, run)  # type: ignore[name-defined]  # noqa: F821
        else:  # at first, and for as long as no point is finite
            start(rng, run)  # type: ignore[name-defined]  # noqa: F821
        _inspect(run, spent)
        _report(run, record)
        if started and width > 0:
            lines.append(np.full(width, np.nan))
            _note(run, lines[-1])
            _note_own(run, lines[-1][columns:])
    return lines
