"""A problem of the user's own."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

from rdexlib.base.checks import number, whole
from rdexlib.base.native import Evaluator
from rdexlib.problems.base import BaseProblem
from rdexlib.problems.bounds import read_bounds, read_start
from rdexlib.problems.constraints import read_constraints
from rdexlib.problems.wrapping import as_call, jitted_evaluator, python_evaluator


class Problem(BaseProblem):
    """Minimise `fun(x, *args)` within `bounds`, subject to `constraints`, all given as to SciPy.

    bounds: a (low, high) pair for each variable, or a `Bounds`. Equal bounds fix a variable.
    constraints: one or a list of `NonlinearConstraint`, `LinearConstraint`, and dicts
        `{"type": "ineq", "fun": c}` for c(x) >= 0 or `{"type": "eq", "fun": c}` for c(x) = 0.
        Each function among them is called here, to count its values: at `x0`, if that is given.
    eq_tolerance: an equality is met while it misses by less than this.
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
        eq_tolerance: float = 1e-4,
        name: str | None = None,
        best_known: float | None = None,
        n_objectives: int = 1,
        x0: Any = None,
    ) -> None:
        self.n_objectives = whole("n_objectives", n_objectives, 1, 100)
        objective = as_call("The objective", fun, args, self.n_objectives)
        self.lower, self.upper = read_bounds(bounds, x0)
        self.eq_tolerance = number("eq_tolerance", eq_tolerance, 0, 1e100)
        self.name = str(getattr(fun, "__name__", "problem").strip("<>") if name is None else name)
        self.best_known = None if best_known is None else number("best_known", best_known, -np.inf, np.inf)
        probes = np.random.default_rng(0).uniform(self.lower, self.upper, (200, self.dim))
        if x0 is not None:
            probes[0] = read_start(x0, self.lower, self.upper)
        self._calls, self._terms, self.n_ineq, self.n_eq = read_constraints(constraints, objective, probes)

    @cached_property
    def is_compiled(self) -> bool:  # type: ignore[override]
        return jitted_evaluator(self._calls, self._terms, self.dim, self.n_outputs) is not None

    def evaluator(self) -> Evaluator:
        parts = self._calls, self._terms, self.dim, self.n_outputs
        return (jitted_evaluator(*parts) if self.is_compiled else None) or python_evaluator(*parts)
