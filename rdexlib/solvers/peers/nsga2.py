"""pymoo's NSGA-II as a method: an outside yardstick, run on our evaluator, budget and trace."""

import numpy as np

from rdexlib.base.arrays import Floats, Rng
from rdexlib.compile.identity import digest
from rdexlib.problems.from_pymoo import need_pymoo
from rdexlib.solvers.family import Family
from rdexlib.solvers.meter import Meter, finished
from rdexlib.solvers.methods import Method
from rdexlib.solvers.published.multi.members import Record, evaluate_all, note

__all__ = ["nsga2"]


def _solve(meter: Meter, options: None, rng: Rng, start: Floats, record: Record) -> None:
    need_pymoo()
    from pymoo.algorithms.moo.nsga2 import NSGA2
    from pymoo.core.population import Population
    from pymoo.core.problem import Problem
    from pymoo.core.termination import NoTermination
    from pymoo.problems.static import StaticProblem

    # pymoo ranks infeasible points by their total violation, so that is its one constraint.
    dim, count = len(meter.lower), len(record.front)
    problem = Problem(n_var=dim, n_obj=count, n_ieq_constr=1, xl=meter.lower, xu=meter.upper)
    algorithm = NSGA2(pop_size=len(record.latest))
    algorithm.setup(problem, termination=NoTermination(), seed=int(rng[0]))
    while not finished(meter) and (offspring := algorithm.ask()) is not None:
        if len(start):
            offspring, start = (
                Population.new(X=np.vstack([start, offspring.get("X")[len(start) :]])),
                start[:0],
            )
        members = np.hstack([offspring.get("X"), np.empty((len(offspring), count + 1))])
        valid = evaluate_all(meter, members)
        if len(valid):
            outputs = StaticProblem(problem, F=members[valid, dim:-1], G=members[valid, -1:])
            algorithm.evaluator.eval(outputs, offspring[valid])
            algorithm.tell(infills=offspring[valid])
            note(record, meter, np.hstack(algorithm.opt.get("X", "F", "G")))


class _Nsga2(Method):
    family = Family(None, {}, _solve, "multi", batches=True)
    is_compiled = False
    track = "multi"

    @property
    def key(self) -> str | None:
        return digest(_solve, need_pymoo())


NSGA2 = _Nsga2("NSGA-II")


def nsga2() -> Method:
    """pymoo's NSGA-II with 100 members, as a method labelled "NSGA-II"."""
    need_pymoo()
    return NSGA2
