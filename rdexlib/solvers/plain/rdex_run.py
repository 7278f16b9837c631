"""What the library does around RDEx's steps: its empty lists, its checks, its record, and its restart."""

from typing import Any

import numpy as np

from rdexlib.base.arrays import Floats
from rdexlib.base.checks import InputError
from rdexlib.solvers.meter import Meter
from rdexlib.solvers.plain.points import Point
from rdexlib.solvers.plain.run import feasible_share, prepare, spread

# The inner state, one row a generation. The first three are means over its trials; the rest, as it ends.
COLUMNS = (
    *("f", "cr", "eb_share", "evals", "size", "epsilon", "success_rate", "eb_rate"),
    *("stored", "stagnant_share", "feasible_share", "spread"),
)


def extended(values: Floats, value: float) -> Floats:
    longer = np.full(len(values) + 1, value)
    for i in range(len(values)):
        longer[i] = values[i]
    return longer


def add_member(run: Any, point: Point) -> None:
    """Give a point a new slot at the end of the front, with no failures yet, and a place in the elite."""
    run.front.append(point)
    run.elite.append(point)
    run.failures, run.last_eb = extended(run.failures, 0.0), extended(run.last_eb, 0.0)
    run.last_f = extended(run.last_f, np.inf)
    run.elite = [run.elite[i] for i in ranking(run.elite, run.eps)]  # type: ignore[name-defined]  # noqa: F821
    run.order = ranking(run.front, run.eps)  # type: ignore[name-defined]  # noqa: F821


def _prepare(run: Any, meter: Meter, x0: Floats) -> None:
    prepare(run, meter, x0)
    run.elite, run.archive, run.eps = [], [], 0.0
    run.order, run.trials = [], []


def _check(run: Any) -> None:
    if len(run.front) < 4:
        raise InputError("The steps start and generation must leave 4 points in the front.")
    if hasattr(run, "failures") and len(run.failures) < len(run.front):
        raise InputError("A step has added to run.front alone. Use add_member(run, point).")


def _trapped(run: Any, restart_below_dim: int = 10) -> bool:
    """Whether ε has let a small problem's front gather, to a millionth of the box, where it is infeasible."""
    if len(run.lower) >= restart_below_dim or run.eps == 0:
        return False
    for point in run.front:
        for j in range(len(point.x)):
            if point.phi == 0 or abs(point.x[j] - run.front[0].x[j]) > 1e-6 * (run.upper[j] - run.lower[j]):
                return False
    return True


def no_epsilon(front: Any, t: float) -> float:
    """For what a trapped front has left of the budget."""
    return 0.0


def _note(run: Any, line: Floats, stagnation_limit: int = 180) -> None:
    n, F, CR, eb, stagnant = len(run.trials), 0.0, 0.0, 0.0, 0
    for trial in run.trials:
        F, CR, eb = F + trial.F / n, CR + trial.CR / n, eb + trial.eb / n
    for failures in run.failures:
        stagnant += failures >= stagnation_limit
    line[0], line[1], line[2], line[3], line[4] = F, CR, eb, run.evals, len(run.front)
    line[5], line[6], line[7], line[8] = run.eps, run.SR, run.rho, len(run.archive)
    line[9], line[10], line[11] = stagnant / len(run.front), feasible_share(run.front), spread(run.front)
