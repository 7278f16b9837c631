"""Seeing to it that a result is no worse than any row of x0, however many of them a solver can hold."""

from typing import Any

import numpy as np

from rdexlib.base.arrays import Floats
from rdexlib.compile.jit import hot
from rdexlib.solvers.meter import Meter, announce, evaluate, finished, metered
from rdexlib.solvers.methods import Method
from rdexlib.solvers.published.multi.members import Record, best_layer

BATCH = 100  # rows at a time where a problem takes several, as a run can stop only between batches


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
    if method.track == "multi" or method.is_plain:
        return False
    return len(start) > _first_population(method.options, start.shape[1])


@hot
def _survey(meter: Meter, points: Floats, scores: Floats) -> None:
    for first in range(0, len(points), BATCH):
        last = min(first + BATCH, len(points))
        for i in range(first, first if finished(meter) else last):
            announce(meter, points[i])
        for i in range(first, last):
            scores[0, i], scores[1, i] = evaluate(meter, points[i])


def best_first(meter: Meter, start: Floats) -> Floats:
    """Evaluate the rows, as far as the budget goes, and sort them by violation and then by f."""
    scores = np.empty((2, len(start)))
    _survey(meter, start, scores)
    return start[np.lexsort(scores)]


def _as_members(run: metered) -> Floats:
    """The finite ones of the run's first points, each a row of its variables, objectives and violation."""
    meter, rows = run.meter, run.first_points[np.isfinite(run.first_points).all(axis=1)]
    first_h = rows.shape[1] - meter.n_eq
    x_and_f, g, h = np.hsplit(rows, [first_h - meter.n_ineq, first_h])
    tolerances = run.gauge.at(rows[:, : len(meter.lower)]) if run.gauge else meter.tolerances
    violation = np.maximum(g, 0).sum(axis=1) + np.where(abs(h) < tolerances, 0, abs(h)).sum(axis=1)
    return np.column_stack([x_and_f, violation])


def _improves(start: Floats, front: Floats, dim: int) -> bool:
    """Whether a start is less violating than the front, dominates a member, or is best in an objective."""
    if not len(front) or start[-1] != front[0, -1]:
        return not len(front) or start[-1] < front[0, -1]
    f, others = start[dim:-1], front[:, dim:-1]
    dominates = (f <= others).all(axis=1) & (f < others).any(axis=1)
    return bool(dominates.any() or (f < others.min(axis=0)).any())


def restore_starts(run: metered, record: Record) -> None:
    """With several objectives a solver thins its sets, and may drop a start for points that end up worse."""
    dim, front = len(run.meter.lower), record.latest[~np.isnan(record.latest[:, 0])]
    missed = [start for start in _as_members(run) if _improves(start, front, dim)]
    if missed:
        front = best_layer(np.vstack([front, *missed]), dim, len(record.latest))[0]
        record.latest[:] = np.nan
        record.latest[: len(front)] = front
