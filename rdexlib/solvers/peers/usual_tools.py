"""What a practitioner would try in place of rdex-plus.

Each optimiser runs until the budget is spent, and pays one evaluation for each distinct point.
"""

import contextlib
import functools
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

from rdexlib.base.arrays import Floats
from rdexlib.problems.base import BaseProblem
from rdexlib.solvers.methods import Method, method

__all__ = ["usual_tools"]


def _slsqp(at: Any, p: BaseProblem, rng: Any) -> None:
    from scipy import optimize

    # It ends a rounding error outside its constraints, so it is asked to keep a little inside.
    inside = {"type": "ineq", "fun": lambda x: -at(x)[1 : 1 + p.n_ineq] - 1e-9}
    limits = [inside] * (p.n_ineq > 0) + [{"type": "eq", "fun": lambda x: at(x)[1 + p.n_ineq :]}] * (
        p.n_eq > 0
    )
    optimize.minimize(
        lambda x: at(x)[0], rng.uniform(p.lower, p.upper), method="SLSQP", bounds=np.c_[p.lower, p.upper],
        constraints=limits, options={"maxiter": 1000, "ftol": 1e-12},
    )  # fmt: skip


def _broken(at: Any, p: BaseProblem) -> Callable[[Floats], Floats]:
    return lambda x: np.concatenate([at(x)[1 : 1 + p.n_ineq], np.abs(at(x)[1 + p.n_ineq :]) - p.tolerances])


def _scipy_de(at: Any, p: Any, rng: Any) -> None:
    from scipy import optimize

    limits = optimize.NonlinearConstraint(_broken(at, p), -np.inf, 0)
    generations = int(0.8 * p.remaining / (15 * p.dim))  # which leaves a fifth for the polish
    optimize.differential_evolution(
        lambda x: at(x)[0], np.c_[p.lower, p.upper], constraints=limits, maxiter=generations, seed=rng
    )


def _cma_es(at: Any, p: BaseProblem, rng: Any) -> None:
    import cma

    options = {"bounds": [p.lower, p.upper], "CMA_stds": p.upper - p.lower, "verbose": -9, "verb_log": 0}
    options |= {"seed": np.nan, "randn": lambda *shape: rng.standard_normal(shape)}
    cost = cma.ConstrainedFitnessAL(lambda x: at(x)[0], _broken(at, p), logging=0, archives=())
    strategy = cma.CMAEvolutionStrategy(rng.uniform(p.lower, p.upper), 0.2, options)
    while not strategy.stop():
        points = strategy.ask()
        strategy.tell(points, [cost(x) for x in points])
        cost.update(strategy)


def _restarted(once: Any, problem: BaseProblem, budget: int, seed: int) -> None:
    rng, at = np.random.default_rng(seed), functools.cache(lambda x: problem.evaluate_many([x])[0])
    with warnings.catch_warnings(action="ignore"):
        while True:
            at.cache_clear()
            with contextlib.suppress(ValueError, np.linalg.LinAlgError):  # a start that goes astray
                once(lambda x: at(tuple(x.tolist())), problem, rng)


def usual_tools() -> list[Method]:
    """SciPy's SLSQP, its DE with the polish, and pycma's augmented-Lagrangian CMA-ES, all restarted."""
    tools = {"SLSQP": _slsqp, "SciPy's DE": _scipy_de, "CMA-ES": _cma_es}
    return [method(functools.partial(_restarted, once), label=name) for name, once in tools.items()]
