"""A short run on a problem of ours, to ask machine code for values and compare them with Python's."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from rdexlib.compile.native import Evaluator, compiled
from rdexlib.problems.base import BaseProblem
from rdexlib.solvers.meter import Meter, metered
from rdexlib.solvers.published.multi.members import new_record

Search = Callable[..., Any]  # as `run._search`, without its run
MOST_DIM = 30


def _bowls(x: Any, dim: int, data: Any, out: Any) -> int:
    """Each output is a bowl of its own. data holds their number, and a weighted sum of all places."""
    for k in range(int(data[0])):
        out[k] = -3.0 * dim
        for j in range(dim):
            out[k] += (x[j] - math.sin(1.0 + j + 2 * k)) ** 2
    for j in range(dim):
        data[1] += abs(x[j]) * (1 + j)
    return 0


class _Bowls(BaseProblem):
    def __init__(self, dim: int, n_objectives: int, n_ineq: int, n_eq: int) -> None:
        self.name = self.instance = "probe"
        self.lower, self.upper = np.full(dim, -4.0), np.full(dim, 5.0)
        self.n_objectives, self.n_ineq, self.n_eq = n_objectives, n_ineq, n_eq
        self._evaluator = compiled(_bowls, np.array([self.n_outputs, 0.0]))

    def evaluator(self) -> Evaluator:
        return self._evaluator


def shape_of(meter: Meter) -> tuple[int, int, int, int]:
    """The variables, objectives, inequalities and equalities of a probe that is like this problem."""
    n_objectives = len(meter.out) - meter.n_ineq - meter.n_eq
    return min(len(meter.lower), MOST_DIM), n_objectives, meter.n_ineq, meter.n_eq


def _record(meter: Meter) -> Any:
    return new_record(meter, None, None, 1) if shape_of(meter)[1] > 1 else False


def examples(track: str) -> dict[str, Any]:
    """A meter and a record, of the types that a run on this track has."""
    meter = metered(_Bowls(1, 2 if track == "multi" else 1, 0, 0), 1, 1).meter
    return {"meter": meter, "record": _record(meter)}


def path_sum(search: Search, shape: tuple[int, int, int, int]) -> float:
    """A number that depends on every point of a run of a few generations."""
    problem = _Bowls(*shape)
    with metered(problem, 30 * max(problem.dim, 10), 1) as meter, np.errstate(all="ignore"):
        search(np.random.default_rng(0), meter, np.empty((0, problem.dim)), _record(meter), 0, 0)
    return float(problem.evaluator().data[1])
