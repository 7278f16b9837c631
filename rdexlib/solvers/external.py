"""A user's own optimiser, run under the same meter as ours."""

import contextlib
from collections.abc import Callable
from typing import Any, NoReturn

import numba
import numpy as np
from numpy.typing import ArrayLike

from rdexlib.base.arrays import Floats
from rdexlib.base.checks import InputError
from rdexlib.compile.jit import hot
from rdexlib.compile.native import Evaluator, interpreted
from rdexlib.problems.base import BaseProblem
from rdexlib.problems.clock import Clock
from rdexlib.problems.tolerance import LEAST, Gauge
from rdexlib.solvers.meter import LIMIT, USED, Meter, evaluate, finished

_ENDED = -1  # the meter's limit, once the optimiser has returned


class _RunOver(BaseException):
    """Unwinds the optimiser. It is no Exception, so that an `except Exception` there lets it pass."""


@hot
def _spend(meter: Meter, points: Floats, rows: Floats) -> bool:
    """Fill each row with a point's outputs, then its f and violation. False if the run ended first."""
    for i in range(len(points)):
        if finished(meter):
            return False
        for j in range(points.shape[1]):
            if np.isnan(points[i, j]):
                raise InputError("Your optimiser asked for a point with a NaN coordinate.")
            points[i, j] = min(max(points[i, j], meter.lower[j]), meter.upper[j])
        rows[i, -2], rows[i, -1] = evaluate(meter, points[i])
        for k in range(len(meter.out)):
            rows[i, k] = meter.out[k]
    return meter.counts[LIMIT] > 0


class CountedProblem(BaseProblem):
    """The problem as an optimiser sees it. Every point that it asks about costs one evaluation.

    A point outside the bounds is evaluated at the nearest point inside. Asking past the budget ends the run.
    """

    is_compiled = False

    def __init__(self, problem: BaseProblem, meter: Meter, gauge: Gauge | None = None) -> None:
        self.name, self.instance, self.eq_tolerance = problem.name, problem.instance, meter.eq_tolerance
        self._gauge = gauge
        self.n_ineq, self.n_eq = problem.n_ineq, problem.n_eq
        self.lower, self.upper = meter.lower.copy(), meter.upper.copy()
        self._meter = meter
        table = numba.float64[:, ::1]  # typed once, as typing a meter costs more than an evaluation
        self._spend = _spend.compile((numba.typeof(meter), table, table))  # type: ignore[attr-defined]

    @property
    def tolerances(self) -> Floats:
        return (self._gauge.limits[LEAST] if self._gauge else self._meter.tolerances).copy()

    def gauge(self, clock: Clock | None = None) -> Gauge | None:
        return self._gauge

    @property
    def whole(self) -> Any:
        return self._meter.whole == 1

    @property
    def remaining(self) -> int:
        """Evaluations left in the budget."""
        return int(self._meter.budget - self._meter.counts[USED])

    def _rows(self, points: ArrayLike) -> Floats:
        points = np.array(self._as_rows(points), order="C")
        rows = np.empty((len(points), self.n_outputs + 2))
        if not self._spend(self._meter, points, rows):
            if self._meter.counts[LIMIT] == _ENDED:
                raise InputError(f"The run on {self.name} has ended, so this view of it evaluates no more.")
            raise _RunOver
        return rows

    def evaluate_many(self, points: ArrayLike) -> Floats:
        return self._rows(points)[:, :-2]

    def measure(self, x: ArrayLike) -> tuple[Any, Any]:
        """f and total violation of a point, or of each row. Both are inf if any output is not finite."""
        f, violation = self._rows(np.atleast_2d(x))[:, -2:].T
        return (f, violation) if np.ndim(x) == 2 else (float(f[0]), float(violation[0]))

    def evaluator(self) -> Evaluator:
        return interpreted(lambda x: self.evaluate_many(x[None])[0], self.dim, self.n_outputs)

    def __copy__(self) -> "CountedProblem":
        twin = object.__new__(CountedProblem)
        vars(twin).update(vars(self))
        return twin

    def __deepcopy__(self, memo: Any) -> "CountedProblem":
        return self.__copy__()  # a copy counts on the same meter

    def __reduce__(self) -> NoReturn:
        raise InputError("Evaluations in another process cannot be counted: let your optimiser use one.")


def run_external(
    optimiser: Callable[..., Any],
    problem: BaseProblem,
    meter: Meter,
    seed: int | None,
    gauge: Gauge | None = None,
) -> None:
    """Call `optimiser(problem, budget, seed)`. Its result is the best point that it evaluated."""
    try:
        with contextlib.suppress(_RunOver):
            optimiser(CountedProblem(problem, meter, gauge), meter.budget, seed)
    finally:
        meter.counts[LIMIT] = _ENDED  # a view that outlives its run must not reach the freed evaluator
    if meter.counts[USED] == 0:
        raise InputError("Your optimiser returned without evaluating the problem that it was given.")
