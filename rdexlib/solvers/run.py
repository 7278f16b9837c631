"""One run of one single-objective method on one problem."""

from importlib import import_module
from typing import NamedTuple

import numpy as np

from rdexlib.base.arrays import Floats, Ints
from rdexlib.base.checks import MAX_EVALS, InputError, whole
from rdexlib.base.random import stream
from rdexlib.problems.base import BaseProblem
from rdexlib.solvers.meter import USED, Watch, metered
from rdexlib.solvers.methods import MethodLike
from rdexlib.solvers.methods import method as as_method


class Outcome(NamedTuple):
    """The best point so far at each checkpoint, the final solution, and the inner state if recorded."""

    evals: Ints
    value: Floats
    violation: Floats
    solution: Floats
    nfev: int
    state: dict[str, Floats] | None = None


def solve(
    problem: BaseProblem,
    method: MethodLike,
    max_evals: int,
    seed: int | None,
    *,
    checkpoints: int = 2000,
    x0: Floats | None = None,
    watch: Watch | None = None,
    record: bool = False,
) -> Outcome:
    """Run until the budget is spent or the watch says stop. x0, if given, must lie within the bounds."""
    method, budget = as_method(method), whole("max_evals", max_evals, 1, MAX_EVALS)
    if method.track != "constrained" or problem.n_objectives != 1:
        raise InputError(f"{method.name} on {problem.name}: for several objectives, use minimize_multi.")
    start = np.array([] if x0 is None else x0, dtype=np.float64).reshape(-1, problem.dim)
    state = None
    with metered(problem, budget, whole("checkpoints", checkpoints, 1, 10**6), watch) as meter:
        if method.optimiser is None:
            state = method.family.solve(meter, method.options, stream(seed), start, bool(record))
        else:  # imported by name, to keep it out of the compiled methods' fingerprint
            import_module("rdexlib.solvers.external").run_external(method.optimiser, problem, meter, seed)
    nfev = int(meter.counts[USED])
    return Outcome(meter.evals, meter.trace[0], meter.trace[1], meter.best_x, nfev, state if record else None)
