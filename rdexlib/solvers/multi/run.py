"""One run of one method on one problem with several objectives."""

import numpy as np

from rdexlib.base.arrays import Floats
from rdexlib.base.checks import MAX_EVALS, InputError, whole
from rdexlib.base.random import stream
from rdexlib.problems.base import BaseProblem
from rdexlib.solvers.meter import USED, Watch, metered
from rdexlib.solvers.methods import MethodLike
from rdexlib.solvers.methods import method as as_method
from rdexlib.solvers.multi.members import Record
from rdexlib.solvers.run import Outcome


def search(
    problem: BaseProblem,
    method: MethodLike,
    max_evals: int,
    seed: int | None,
    front: Floats | None,
    checkpoints: int = 500,
    watch: Watch | None = None,
) -> tuple[Outcome, Floats]:
    """A run's outcome and its final points' variables. Without a reference front, every IGD is NaN."""
    method, budget = as_method(method), whole("max_evals", max_evals, 1, MAX_EVALS)
    if method.track != "multi" or problem.n_objectives < 2:
        raise InputError(f"{method.name} on {problem.name}: both must be for several objectives.")
    reference = np.empty((problem.n_objectives, 0)) if front is None else np.array(front.T, float, order="C")
    with metered(problem, budget, whole("checkpoints", checkpoints, 1, 10**6), watch) as meter:
        record = Record(reference, np.full(len(meter.evals), np.inf))
        members = method.family.solve(meter, method.options, stream(seed), record)
    x, f = np.hsplit(np.unique(members, axis=0), [problem.dim])
    order = np.lexsort(f.T[::-1])
    igd = np.minimum.accumulate(record.igd) if front is not None else np.full(len(meter.evals), np.nan)
    return Outcome(meter.evals, igd, np.zeros(len(igd)), f[order], int(meter.counts[USED])), x[order]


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
    front = getattr(problem, "front", None)
    if front is None:
        raise InputError(f"A study compares IGD, so {problem.name} needs a reference front: pass front=...")
    return search(problem, method, max_evals, seed, front, checkpoints, watch)[0]
