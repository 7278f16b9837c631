"""Four classic test functions without constraints, and the problem type of any formula in the library."""

import math
import re
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from numba import carray

from rdexlib.base.checks import MAX_DIM, unknown, whole
from rdexlib.compile.native import Evaluator, compiled
from rdexlib.problems.base import BaseProblem, key_of
from rdexlib.problems.bounds import read_bounds


class Formula(BaseProblem):
    """A problem whose `formula(x, dim, data, out)` is one of the library's, and needs no data."""

    instance = "analytic"

    def __init__(self, formula: Callable[..., int], bounds: Any, best_known: float, n_ineq: int = 0) -> None:
        self.formula, self.name, self.best_known, self.n_ineq = formula, formula.__name__, best_known, n_ineq
        self.lower, self.upper = read_bounds(bounds)

    def evaluator(self) -> Evaluator:
        return compiled(self.formula, np.zeros(1))

    def _source(self) -> Any:
        return self.formula, self.n_outputs

    @property
    def key(self) -> str | None:
        return key_of(self.formula, self.n_ineq, self.n_eq, self.eq_tolerance, self.lower, self.upper)


def find(kind: str, name: str, names: Iterable[str]) -> str:
    """The name as the library spells it: "Welded beam" is "welded_beam"."""
    spelt = re.sub(r"[\s-]+", "_", str(name).strip().lower())
    if spelt not in names:
        raise unknown(kind, name, names)
    return spelt


def sphere(x: Any, dim: int, data: Any, out: Any) -> int:
    total = 0.0
    for value in carray(x, dim):
        total += value * value
    out[0] = total
    return 0


def rosenbrock(x: Any, dim: int, data: Any, out: Any) -> int:
    total = 0.0
    for j in range(dim - 1):
        total += 100 * (x[j + 1] - x[j] ** 2) ** 2 + (x[j] - 1) ** 2
    out[0] = total
    return 0


def rastrigin(x: Any, dim: int, data: Any, out: Any) -> int:
    total = 0.0
    for value in carray(x, dim):
        total += value * value + 10 * (1 - math.cos(2 * math.pi * value))
    out[0] = total
    return 0


def schwefel(x: Any, dim: int, data: Any, out: Any) -> int:
    """Schwefel's problem 2.26, raised so that its minimum, at 420.9687 in every variable, is 0."""
    total = 0.0
    for value in carray(x, dim):
        total += 418.9828872724338 - value * math.sin(math.sqrt(abs(value)))
    out[0] = total
    return 0


FUNCTIONS = {
    "sphere": (sphere, 100.0),
    "rosenbrock": (rosenbrock, 30.0),
    "rastrigin": (rastrigin, 5.12),
    "schwefel": (schwefel, 500.0),
}


def classic_function(name: str, dim: int = 30) -> Formula:
    """Sphere, Rosenbrock, Rastrigin or Schwefel, in its usual box. The minimum of each is 0."""
    formula, bound = FUNCTIONS[find("function", name, FUNCTIONS)]
    dim = whole("dim", dim, 2 if formula is rosenbrock else 1, MAX_DIM)
    return Formula(formula, [(-bound, bound)] * dim, 0.0)
