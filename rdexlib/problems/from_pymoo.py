"""pymoo's test problems, evaluated by pymoo itself."""

import re
from functools import cached_property
from importlib import metadata
from typing import Any

import numpy as np

from rdexlib.base.arrays import Floats
from rdexlib.base.checks import InputError
from rdexlib.compile.identity import digest
from rdexlib.compile.native import Evaluator, interpreted
from rdexlib.problems.base import BaseProblem
from rdexlib.problems.fronts import thin_evenly


def need_pymoo() -> str:
    """pymoo's version."""
    try:
        return metadata.version("pymoo")
    except metadata.PackageNotFoundError:
        raise InputError("This needs pymoo, which is not installed. Run: pip install pymoo") from None


def _on_pareto_front(problem: Any, suite: str, number: int) -> Floats:
    """Many points of a ZDT, DTLZ or WFG problem whose distance variables are optimal."""
    count = problem.n_obj
    place = np.random.default_rng(0).uniform(-0.03, 1.03, (20_000, count - 1)).clip(0, 1)  # edges included
    if suite == "WFG" and number > 3:  # part of a sphere, stretched
        rays = -np.diff(np.sort(place), prepend=0, append=1)
        return problem.S * abs(rays) / np.linalg.norm(rays, axis=1, keepdims=True)
    place **= {("DTLZ", 4): 0.01, ("WFG", 1): 50}.get((suite, number), 1)  # undoes their bias
    if suite == "WFG":
        place = place.repeat(problem.k // (count - 1), axis=1)
    rest = 0.35 if suite == "WFG" else 0.5 if suite == "DTLZ" and number < 6 else 0.0
    x = np.pad(place, [(0, 0), (0, problem.n_var - place.shape[1])], constant_values=rest)
    return problem.evaluate(x * problem.xu, return_values_of=["F"])


class PymooProblem(BaseProblem):
    """One of pymoo's problems. It evaluates a generation in one call."""

    instance, is_compiled, batched = "pymoo", False, True

    def __init__(self, problem: Any, name: str, recipe: str) -> None:
        self.problem, self.name, self._recipe = problem, name, recipe
        self.lower, self.upper = np.array(problem.xl, float), np.array(problem.xu, float)
        self.n_objectives, self.n_ineq, self.n_eq = problem.n_obj, problem.n_ieq_constr, problem.n_eq_constr

    def evaluate_batch(self, points: Floats) -> Floats:
        return np.hstack(self.problem.evaluate(np.array(points), return_values_of=["F", "G", "H"]))

    def evaluator(self) -> Evaluator:
        return interpreted(lambda x: self.evaluate_batch(x[None])[0], self.dim, self.n_outputs)

    @cached_property
    def front(self) -> Floats | None:
        """500 reference points for ZDT, DTLZ and WFG. None for the rest, many of which pymoo downloads."""
        import moocore

        if not (match := re.fullmatch(r"(ZDT|DTLZ|WFG)(\d)", type(self.problem).__name__)):
            return None
        points = _on_pareto_front(self.problem, match[1], int(match[2])).round(10)
        return thin_evenly(points[moocore.is_nondominated(points)], 500)

    @property
    def key(self) -> str | None:
        code = PymooProblem.evaluate_batch, PymooProblem.evaluator
        return digest(code, self._recipe, self.lower, self.upper, self.front, self.eq_tolerance)


def pymoo_problem(name: str, **settings: Any) -> PymooProblem:
    """pymoo's problem of this name, such as "zdt4" or "mw3", with its settings, such as n_var and n_obj.

    DTLZ and WFG have 3 objectives and their usual number of variables, unless told otherwise.
    """
    version, name = need_pymoo(), str(name).strip().lower()
    from pymoo.problems import get_problem

    if re.fullmatch(r"(dtlz|wfg)\d", name):
        count = settings.setdefault("n_obj", 3)
        distance = {"dtlz1": 5, "dtlz7": 20}.get(name, 10)
        settings.setdefault("n_var", max(4, 2 * count - 2) + 20 if "wfg" in name else count - 1 + distance)
    try:
        problem = get_problem(name, **settings)
    except Exception as error:  # pymoo raises a bare Exception for an unknown name
        raise InputError(f"pymoo cannot make the problem {name!r}: {error}") from None
    if name == "zdt5" or not problem.has_bounds():
        raise InputError(f"{name} is not a problem in real variables with bounds.")
    return PymooProblem(problem, name.upper(), f"{version} {name} {sorted(settings.items())}")
