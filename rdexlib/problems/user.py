"""A problem of the user's own."""

from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rdexlib.base.arrays import Floats
from rdexlib.base.checks import InputError, number, switch, whole
from rdexlib.compile.native import Evaluator, interpreted
from rdexlib.problems.base import HUGE, BaseProblem
from rdexlib.problems.bounds import read_bounds, read_integrality, read_starts
from rdexlib.problems.calls import FAILED_AT, Call, as_call, call_all
from rdexlib.problems.clock import Clock
from rdexlib.problems.constraints import Plan, arrange, read_constraints
from rdexlib.problems.terms import OutOfTimeError, Walk
from rdexlib.problems.tolerance import LEAST, Gauge, new_gauge
from rdexlib.problems.wrapping import combine_rows, jitted_evaluator, python_evaluator

Spread = Callable[[Sequence[Call], Floats], Floats]  # `call_all`, or the same on workers
SEARCH_SHARE = 0.5  # of max_time, at most, goes to finding the terms of the equalities


class Problem(BaseProblem):
    """Minimise `fun(x, *args)` within `bounds`, subject to `constraints`, all given as to SciPy.

    bounds: a (low, high) pair for each variable, or a `Bounds`. Equal bounds fix a variable.
    constraints: one or a list of `NonlinearConstraint`, `LinearConstraint`, and dicts
        `{"type": "ineq", "fun": c}` for c(x) >= 0 or `{"type": "eq", "fun": c}` for c(x) = 0.
        Each function among them is called here, to count its values: at `x0`, if that is given.
        Where an inequality with `keep_feasible=True` fails, `fun` is not called.
    integrality: True for each variable that takes only whole numbers.
    vectorized: every function takes an x of shape (variables, points), and returns a column for each point.
    eq_tolerance: an equality is met while it misses by less than this. By default each has its own, at most
        a millionth of the size of its terms: see `tolerances_at`. Finding those takes some calls of it.
    name: the label in results; by default the function's name.

    If every function is jitted with Numba, a run stays in compiled code: see `is_compiled`.
    """

    instance = "user"

    def __init__(
        self,
        fun: Callable[..., Any],
        bounds: Any,
        constraints: Any = (),
        *,
        args: Any = (),
        integrality: Any = None,
        vectorized: bool = False,
        eq_tolerance: float | None = None,
        name: str | None = None,
        best_known: float | None = None,
        n_objectives: int = 1,
        x0: Any = None,
        _clock: Clock | None = None,
    ) -> None:
        self.batched = switch("vectorized", vectorized)
        n_objectives = whole("n_objectives", n_objectives, 1, 100)
        objective = as_call("The objective", fun, args, n_objectives, self.batched)
        self._whole, self.lower, self.upper = read_integrality(integrality, *read_bounds(bounds, x0))
        self._eq_tolerance = None if eq_tolerance is None else number("eq_tolerance", eq_tolerance, 0, 1e100)
        self.name = str(getattr(fun, "__name__", "problem").strip("<>") if name is None else name)
        self.best_known = None if best_known is None else number("best_known", best_known, -np.inf, np.inf)
        self._start = np.empty((0, self.dim)) if x0 is None else read_starts(x0, self.lower, self.upper)[:1]
        self._constraints = read_constraints(constraints, self.snap(self._probes()), self.batched, _clock)
        self._gauge: Gauge | None = None
        self._arrange(objective)

    def _arrange(self, objective: Call) -> None:
        self._plan = plan = arrange(objective, self._constraints, self.dim)
        self.n_objectives, self.n_ineq, self.n_eq = objective.size, plan.n_ineq, plan.n_eq

    def _probes(self) -> Floats:
        return np.vstack(
            [self._start, np.random.default_rng(0).uniform(self.lower, self.upper, (200, self.dim))]
        )

    @property
    def whole(self) -> NDArray[np.bool_]:
        return self._whole

    @property
    def eq_tolerance(self) -> float:
        """The tolerance that was given, or else the least of `tolerances`."""
        if self._eq_tolerance is not None:
            return self._eq_tolerance
        return float(self.tolerances.min()) if self.n_eq else BaseProblem.eq_tolerance

    @eq_tolerance.setter
    def eq_tolerance(self, value: float) -> None:
        self._eq_tolerance = value

    @property
    def tolerances(self) -> Floats:
        """The least tolerance that each equality has anywhere: see `tolerances_at`."""
        gauge = self.gauge()
        return gauge.limits[LEAST].copy() if gauge else super().tolerances

    def gauge(self, clock: Clock | None = None) -> Gauge | None:
        """Finding it may take half of the clock's time. One that was cut short serves a single run."""
        if self._eq_tolerance is not None or not self.n_eq:
            return None
        if self._gauge:
            return self._gauge
        clock = clock or Clock()
        gauge = self._new_gauge(clock)
        if not clock.is_past(SEARCH_SHARE):
            self._gauge = gauge
        return gauge

    def _new_gauge(self, clock: Clock) -> Gauge:
        weights, constants = np.zeros((self.n_eq, self.dim)), np.zeros(self.n_eq)
        estimated = np.zeros(self.n_eq, bool)
        for k, (index, row) in enumerate(self._plan.owners[self.n_ineq :]):
            source, limits, *_ = self._constraints[index]
            if isinstance(source, Call):
                estimated[k] = True
            else:
                weights[k], constants[k] = source[[row]].toarray()[0], limits[row]

        def h(points: Floats) -> Floats:
            batches = [points] if self.batched else np.split(points, len(points))
            timed = () if clock.is_past(SEARCH_SHARE) else clock.timed(batches, SEARCH_SHARE)
            rows = [self.equalities(batch) for batch in timed]
            if len(rows) < len(batches):
                raise OutOfTimeError
            return np.vstack(rows)[:, estimated]

        if estimated.any():
            walk = Walk(h, self, int(estimated.sum()))
            weights[estimated], constants[estimated] = walk.linear_terms(self._probes())
        return new_gauge(weights, constants, self.upper - self.lower, self.whole, estimated)

    @cached_property
    def _equality_plan(self) -> Plan:
        equalities = [one for one in self._constraints if (one.low == one.high).any()]
        return arrange(self._plan.calls[0]._replace(size=0), equalities, self.dim)

    def equalities(self, points: Floats) -> Floats:
        """Each h, for each row of points. It calls only the constraints that have an equality."""
        plan = self._equality_plan
        values = np.hstack([np.ones((len(points), 1)), points, call_all(plan.calls[1:], points)])
        return combine_rows(values, plan.terms, plan.n_ineq + plan.n_eq)[:, plan.n_ineq :]

    def explain(self, error: BaseException) -> None:
        """If the objective raised this at a point that fails a constraint, note how to prevent such calls."""
        name, points = vars(error).pop(FAILED_AT, ("", None))
        objective, *others = self._plan.calls
        if name != objective.name or not self.n_ineq + self.n_eq:
            return
        with suppress(Exception):  # the user must get the first error, and not one from explaining it
            outputs = self._outputs(points, 0.0, call_all(others, points))[:, self.n_objectives :]
            g, h = np.hsplit(outputs, [self.n_ineq])
            if (g > 0).any() or (abs(h) >= self.tolerances_at(points)).any():
                error.add_note(
                    "The objective was called at an infeasible point, which the search of SciPy's "
                    "differential_evolution never does. If it is undefined there, return NaN, or give the "
                    "inequalities that guard it keep_feasible=True, as in "
                    "NonlinearConstraint(c, 0, np.inf, keep_feasible=True)."
                )

    def misses(self, out: Floats) -> list[Floats]:
        """An array for each constraint that was given, in its own units."""
        found = [np.zeros(len(one.low)) for one in self._constraints]
        for (index, row), miss in zip(self._plan.owners, np.concatenate(super().misses(out)), strict=True):
            found[index][row] = np.maximum(found[index][row], miss)
        return found

    def _outputs(self, points: Floats, objectives: Any, limits: Floats) -> Floats:
        first = np.broadcast_to(objectives, (len(points), self.n_objectives))
        values = np.hstack([np.ones((len(points), 1)), points, first, limits])
        return combine_rows(values, self._plan.terms, self.n_outputs)

    def _allowed(self, points: Floats, limits: Floats) -> NDArray[np.bool_]:
        return np.all(self._outputs(points, 0.0, limits)[:, self._plan.guards] <= 0, axis=1)

    def evaluate_batch(self, points: Floats, spread: Spread = call_all) -> Floats:
        points, calls = self.snap(points), self._plan.calls
        if not self._plan.guards:
            return self._outputs(points, *np.hsplit(spread(calls, points), [self.n_objectives]))
        limits = spread(calls[1:], points)
        allowed = self._allowed(points, limits)
        objectives = np.full((len(points), self.n_objectives), HUGE)
        objectives[allowed] = spread(calls[:1], points[allowed])
        return self._outputs(points, objectives, limits)

    def count_objectives(self, candidates: Iterable[Floats]) -> Floats:
        """Learn how many objectives there are, from the first of these points at which they are defined.

        Returns the points that this took. Their results are kept, so a run from there repeats no call.
        """
        objective, *others = self._plan.calls
        tried, known = [], {}
        for x in candidates:
            tried.append(x)
            point = self.snap(x[None])
            if self._plan.guards and not self._allowed(point, call_all(others, point))[0]:
                continue
            f = known[point[0].tobytes()] = objective.numbers(objective.unchecked(point[0]))
            if len(f) > 1:
                size = whole("The number of objectives", len(f), 2, 100)
                self._arrange(objective._replace(size=size, known=known))
                return np.array(tried)
            if np.isfinite(f).all():  # a lone NaN or inf only marks a failed point
                raise InputError(
                    f"The objective must return two or more numbers, not {f}. For one, use minimize."
                )
        raise InputError(
            f"The objective gave a lone NaN or inf, or was ruled out by keep_feasible, at all {len(tried)} "
            "points that max_evals and max_time allow, and never a vector. Give an x0 at which it is defined."
        )

    def _jitted(self) -> Evaluator | None:
        if self.batched or self._plan.guards:
            return None
        return jitted_evaluator(self._plan.calls, self._plan.terms, self.dim, self.n_outputs, self.whole)

    @cached_property
    def is_compiled(self) -> bool:  # type: ignore[override]
        return self._jitted() is not None

    def evaluator(self) -> Evaluator:
        if self._plan.guards:
            return interpreted(lambda x: self.evaluate_batch(x[None])[0], self.dim, self.n_outputs)
        parts = self._plan.calls, self._plan.terms, self.dim, self.n_outputs, self.whole
        return (self._jitted() if self.is_compiled else None) or python_evaluator(*parts)
