"""Seeing to it that every row of x0 is evaluated, however many of them a solver can take."""

from typing import Any

import numpy as np

from rdexlib.base.arrays import Floats
from rdexlib.compile.jit import hot
from rdexlib.solvers.meter import Meter, announce, evaluate
from rdexlib.solvers.methods import Method, Stepwise


def _first_population(options: Any, dim: int) -> int:
    """How many rows a solver evaluates before any other point. One, unless it begins with a population."""
    if not hasattr(options, "population"):
        return 1
    if options.population:
        return int(options.population)
    if hasattr(options, "population_least_dim"):  # the RDEx family
        return max(4, int(options.population_per_dim * max(dim, options.population_least_dim)))
    return max(10 * dim, 50)  # classic DE


def needs_survey(method: Method, start: Floats) -> bool:
    """The plain methods, and those for several objectives, begin with all the rows by themselves."""
    if method.track == "multi" or isinstance(method.options, Stepwise):
        return False
    return len(start) > _first_population(method.options, start.shape[1])


@hot
def _survey(meter: Meter, points: Floats, scores: Floats) -> None:
    for i in range(len(points)):
        announce(meter, points[i])
    for i in range(len(points)):
        scores[0, i], scores[1, i] = evaluate(meter, points[i])


def best_first(meter: Meter, start: Floats) -> Floats:
    """Evaluate the rows, as far as the budget goes, and sort them by violation and then by f."""
    scores = np.empty((2, len(start)))
    _survey(meter, start, scores)
    return start[np.lexsort(scores)]
