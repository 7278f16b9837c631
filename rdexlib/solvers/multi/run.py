"""One run of one method on one problem with several objectives."""

import numpy as np
from numpy.typing import ArrayLike

from rdexlib.base.arrays import Floats
from rdexlib.base.checks import MAX_EVALS, InputError, whole
from rdexlib.base.random import stream
from rdexlib.problems.base import BaseProblem
from rdexlib.problems.fronts import as_front
from rdexlib.solvers.meter import USED, Watch, metered
from rdexlib.solvers.methods import Method, MethodLike
from rdexlib.solvers.methods import method as as_method
from rdexlib.solvers.multi.members import Record
from rdexlib.solvers.run import Outcome


def new_record(problem: BaseProblem, method: Method, front: ArrayLike | None, checkpoints: int) -> Record:
    """An empty record, if the method suits the problem."""
    count, size = problem.n_objectives, getattr(method.options, "population", 100)
    if method.track != "multi" or count < 2:
        raise InputError(f"{method.name} on {problem.name}: for one objective, use minimize.")
    if problem.n_ineq or problem.n_eq:
        raise InputError(f"{problem.name} has constraints, but {method.name} takes only bounds.")
    reference = np.empty((count, 0)) if front is None else as_front(front, count).T.copy()
    igd = np.full(whole("checkpoints", checkpoints, 1, 10**6) + 1, np.inf)
    return Record(reference, igd, np.full((size, problem.dim + count), np.nan))


def latest(record: Record) -> tuple[Floats, Floats]:
    """The variables and the objectives of the distinct members last noted, in order of the objectives."""
    members = np.unique(record.latest[~np.isnan(record.latest[:, 0])], axis=0)
    x, f = np.hsplit(members, [-len(record.front)])
    order = np.lexsort(f.T[::-1])
    return x[order], f[order]


def solve_multi(
    problem: BaseProblem,
    method: MethodLike,
    max_evals: int,
    seed: int | None,
    *,
    checkpoints: int = 500,
    watch: Watch | None = None,
) -> Outcome:
    """A study's run: `value` is the lowest IGD so far, and `solution` the final points' objectives."""
    method, front = as_method(method), getattr(problem, "front", None)
    record = new_record(problem, method, front, checkpoints)
    if front is None:
        raise InputError(f"A study compares IGD, so {problem.name} needs reference points as its `front`.")
    with metered(problem, whole("max_evals", max_evals, 1, MAX_EVALS), len(record.igd) - 1, watch) as meter:
        method.family.solve(meter, method.options, stream(seed), record)
    igd = np.minimum.accumulate(record.igd)
    return Outcome(meter.evals, igd, np.zeros(len(igd)), latest(record)[1], int(meter.counts[USED]))
