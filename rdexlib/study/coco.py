"""One run on a problem of a COCO suite, measured as COCO measures it."""

import contextlib
import tempfile
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rdexlib.base.arrays import Floats
from rdexlib.base.checks import InputError
from rdexlib.compile.native import Evaluator, interpreted
from rdexlib.problems.base import BaseProblem
from rdexlib.solvers.methods import MethodLike
from rdexlib.solvers.minimize import minimize

__all__ = ["coco_hits"]

GOALS = np.logspace(2, -6, 41)
UNCONSTRAINED_GOALS = np.logspace(2, -8, 51)
SUITES = {"bbob-constrained": GOALS, "bbob": UNCONSTRAINED_GOALS, "bbob-mixint": UNCONSTRAINED_GOALS}


class _Solved(Exception):
    """The last goal is reached."""


class _Coco(BaseProblem):
    def __init__(self, inner: Any, goals: Floats) -> None:
        self.inner = inner
        self.name = inner.id
        self.instance = "coco"
        self.n_ineq = inner.number_of_constraints
        self.goals = goals
        self.hits = np.full(len(goals), np.inf)
        margin = 0.499 * self.whole  # so that the end values of a whole number get as much room as the others
        self.lower = inner.lower_bounds - margin
        self.upper = inner.upper_bounds + margin
        with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
            inner._best_parameter("print")  # COCO tells its optimum only in a file
            self.least = inner(np.loadtxt("._bbob_problem_best_parameter.txt"))

    @property
    def whole(self) -> NDArray[np.bool_]:
        return np.arange(self.inner.dimension) < self.inner.number_of_integer_variables

    def evaluator(self) -> Evaluator:
        count = reached = 0
        whole = self.inner.number_of_integer_variables

        def outputs(x: Floats) -> list[float]:
            nonlocal count, reached
            count += 1
            if whole:
                x[:whole] = np.rint(x[:whole])
            f = self.inner(x)
            g = self.inner.constraint(x).tolist() if self.n_ineq else []
            gap = max(f - self.least, 0) + sum(value for value in g if value > 0)
            while gap <= self.goals[reached]:
                self.hits[reached] = count
                reached += 1
                if reached == len(self.goals):
                    raise _Solved
            return [f, *g]

        return interpreted(outputs, self.dim, self.n_outputs)


def coco_hits(
    solver: MethodLike,
    number: int,
    dim: int,
    instance: int,
    evals: int,
    seed: int,
    suite: str = "bbob-constrained",
) -> Floats:
    """One run on a function of a COCO suite: the evaluation at which it reached each goal, or inf for never.

    The goals are for f's excess over the optimum, plus the total violation. bbob-constrained has 54 functions
    and 41 goals, from 1e2 to 1e-6. bbob and bbob-mixint have 24 functions and 51 goals, from 1e2 to 1e-8.
    """
    import cocoex

    if suite not in SUITES:
        raise InputError(f"suite must be one of {', '.join(SUITES)}; got {suite!r}.")
    functions = cocoex.Suite(suite, f"instances:{instance}", f"dimensions:{dim}")
    problem = _Coco(functions.get_problem(number - 1), SUITES[suite])
    with contextlib.suppress(_Solved):
        minimize(problem, method=solver, max_evals=evals, seed=seed, checkpoints=1)
    return problem.hits
