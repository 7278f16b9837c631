"""pymoo's NSGA-II as a method: an outside yardstick, run on our evaluator, budget and trace."""

import hashlib
from importlib.metadata import version

import numpy as np

from rdexlib.base.arrays import Rng
from rdexlib.base.fingerprint import fingerprint
from rdexlib.solvers.family import Family
from rdexlib.solvers.meter import Meter, finished
from rdexlib.solvers.methods import Method
from rdexlib.solvers.multi.members import Record, evaluate_all, note


def _solve(meter: Meter, options: None, rng: Rng, record: Record) -> None:
    from pymoo.algorithms.moo.nsga2 import NSGA2
    from pymoo.core.problem import Problem
    from pymoo.core.termination import NoTermination
    from pymoo.problems.static import StaticProblem

    dim, count = len(meter.lower), len(meter.out)
    problem = Problem(n_var=dim, n_obj=count, xl=meter.lower, xu=meter.upper)
    algorithm = NSGA2(pop_size=len(record.latest))
    algorithm.setup(problem, termination=NoTermination(), seed=int(rng[0]))
    while not finished(meter) and (offspring := algorithm.ask()) is not None:
        members = np.hstack([offspring.get("X"), np.empty((len(offspring), count))])
        valid = evaluate_all(meter, members)
        if len(valid):
            algorithm.evaluator.eval(StaticProblem(problem, F=members[valid, dim:]), offspring[valid])
            algorithm.tell(infills=offspring[valid])
            note(record, meter, np.hstack(algorithm.opt.get("X", "F")))


class _Nsga2(Method):
    family = Family(None, {}, _solve, "multi")
    is_compiled = False
    track = "multi"

    @property
    def key(self) -> str:
        return hashlib.sha256(
            f"{fingerprint(__name__)} {version('pymoo')} {np.__version__}".encode()
        ).hexdigest()


NSGA2 = _Nsga2("NSGA-II")
