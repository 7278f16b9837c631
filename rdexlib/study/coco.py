"""One run on a problem of COCO's bbob-constrained suite, measured as COCO measures it."""

import contextlib
import tempfile
from typing import Any

import numpy as np

from rdexlib.base.arrays import Floats
from rdexlib.compile.native import Evaluator, interpreted
from rdexlib.problems.base import BaseProblem
from rdexlib.solvers.methods import MethodLike
from rdexlib.solvers.minimize import minimize

__all__ = ["coco_hits"]

GOALS = np.logspace(2, -6, 41)


class _Solved(Exception):
    """The last goal is reached."""


class _Coco(BaseProblem):
    def __init__(self, inner: Any) -> None:
        self.inner, self.name, self.instance, self.n_ineq = (
            inner,
            inner.id,
            "coco",
            inner.number_of_constraints,
        )
        self.lower, self.upper, self.hits = (
            inner.lower_bounds,
            inner.upper_bounds,
            np.full(len(GOALS), np.inf),
        )
        with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
            inner._best_parameter("print")  # COCO tells its optimum only in a file
            self.least = inner(np.loadtxt("._bbob_problem_best_parameter.txt"))

    def evaluator(self) -> Evaluator:
        count = reached = 0

        def outputs(x: Floats) -> list[float]:
            nonlocal count, reached
            f, g, count = self.inner(x), self.inner.constraint(x).tolist(), count + 1
            gap = max(f - self.least, 0) + sum(value for value in g if value > 0)
            while gap <= GOALS[reached]:
                self.hits[reached], reached = count, reached + 1
                if reached == len(GOALS):
                    raise _Solved
            return [f, *g]

        return interpreted(outputs, self.dim, self.n_outputs)


def coco_hits(solver: MethodLike, number: int, dim: int, instance: int, evals: int, seed: int) -> Floats:
    """One run on function 1 to 54 of bbob-constrained: when it reached each of 41 goals, or inf for never.

    The goals run from 1e2 to 1e-6. They are for f's excess over the optimum, plus the total violation.
    """
    import cocoex

    suite = cocoex.Suite("bbob-constrained", f"instances:{instance}", f"dimensions:{dim}")
    problem = _Coco(suite.get_problem(number - 1))
    with contextlib.suppress(_Solved):
        minimize(problem, method=solver, max_evals=evals, seed=seed, checkpoints=1)
    return problem.hits
