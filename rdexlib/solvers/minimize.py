"""One call, in the style of SciPy's, for every single-objective method."""

import copy
import inspect
import math
import secrets
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from rdexlib.base.arrays import Floats
from rdexlib.base.checks import MAX_EVALS, InputError, number, unknown, whole
from rdexlib.problems.base import BaseProblem
from rdexlib.problems.bounds import read_start
from rdexlib.problems.user import Problem
from rdexlib.solvers.meter import USED, Meter, Watch
from rdexlib.solvers.methods import MethodLike
from rdexlib.solvers.methods import method as as_method
from rdexlib.solvers.run import Outcome, solve

if TYPE_CHECKING:
    import pandas as pd

DEFAULT_METHOD = "rdex-plus"


@dataclass(frozen=True, eq=False)
class Best:
    """The best point after `nfev` evaluations. While none was finite, `fun` and `violation` are inf."""

    x: Floats
    fun: float
    violation: float
    feasible: bool
    nfev: int


@dataclass(frozen=True, eq=False)
class Result(Best):
    """`success` says that x is feasible and no callback cut the run short. `seed` repeats the run."""

    success: bool
    message: str
    method: str
    seed: int
    _outcome: Outcome = field(repr=False)

    @cached_property
    def trace(self) -> "pd.DataFrame":
        """evals, f and violation of the best point so far, at each checkpoint that the run reached."""
        import pandas as pd

        evals, f, violation = self._outcome[:3]
        table = pd.DataFrame({"evals": np.minimum(evals, self.nfev), "f": f, "violation": violation})
        return table if self.nfev == evals[-1] else table[: np.searchsorted(evals, self.nfev) + 1]

    @cached_property
    def state(self) -> "pd.DataFrame | None":
        """With `record=True`, the method's inner state, a row for each generation. None if it keeps none."""
        import pandas as pd

        return None if self._outcome.state is None else pd.DataFrame(self._outcome.state)


def _problem(fun: Any, bounds: Any, constraints: Any, args: Any, eq_tolerance: Any, x0: Any) -> BaseProblem:
    if not isinstance(fun, BaseProblem):
        problem: BaseProblem = Problem(fun, bounds, constraints, args=args, x0=x0)
    elif any(
        not (part is None or isinstance(part, tuple) and not part) for part in (bounds, constraints, args)
    ):
        raise InputError(f"{fun.name} is a whole problem: it takes no bounds, constraints or args.")
    else:
        problem = fun
    if eq_tolerance is not None:
        problem = copy.copy(problem)
        problem.eq_tolerance = number("eq_tolerance", eq_tolerance, 0, 1e100)
    return problem


def read_seed(seed: Any) -> int:
    """The seed as a number: drawn from a Generator, or for None from the operating system."""
    if isinstance(seed, np.random.Generator):
        return int(seed.integers(2**31))
    return secrets.randbits(31) if seed is None else whole("seed", seed, 0, 2**128)


def asker(callback: Any) -> Callable[[Any], bool]:
    """The callback, as a function that says whether to stop."""
    by_name = False
    try:
        signature = inspect.signature(callback)
        by_name = list(signature.parameters) == ["intermediate_result"]
        if not by_name:
            signature.bind(None)
    except ValueError:  # some built-in functions show no signature
        pass
    except TypeError:
        raise InputError("callback must be a function of one argument, the intermediate result.") from None

    def ask(best: Any) -> bool:
        try:
            return bool(callback(intermediate_result=best) if by_name else callback(best))
        except StopIteration:
            return True

    return ask


@contextmanager
def _bar(shown: bool, name: str, budget: int) -> Iterator[Callable[[Best], None]]:
    if not shown:
        yield lambda best: None
        return
    from tqdm import tqdm

    with tqdm(total=budget, desc=name, unit="eval", unit_scale=True) as bar:

        def show(best: Best) -> None:
            bar.set_postfix_str(f"f={best.fun:.6g}, violation={best.violation:.3g}", refresh=False)
            bar.update(best.nfev - bar.n)

        yield show


def _best(x: Floats, f: float, violation: float, nfev: int) -> Best:
    return Best(x.copy(), float(f), float(violation), bool(violation == 0), int(nfev))


def _message(best: Best, stopped: bool) -> str:
    if best.feasible:
        found = "x is the best feasible point found"
    elif math.isinf(best.violation):
        found = "No feasible point was found: at every point the objective or a constraint was NaN or inf"
    else:
        found = f"No feasible point was found: x is the least violating one, by {best.violation:.3g} in total"
    ending = "The callback stopped the run" if stopped else "The run ended"
    return f"{ending} after {best.nfev} evaluations. {found}."


def minimize(
    fun: Callable[..., Any] | BaseProblem,
    bounds: Any = None,
    constraints: Any = (),
    *,
    args: Any = (),
    method: MethodLike = DEFAULT_METHOD,
    max_evals: int | None = None,
    seed: int | np.random.Generator | None = None,
    x0: Any = None,
    callback: Callable[..., Any] | None = None,
    progress: bool = False,
    eq_tolerance: float | None = None,
    checkpoints: int = 2000,
    record: bool = False,
    **options: Any,
) -> Result:
    """Minimise a problem, or `fun(x, *args)` within `bounds` and `constraints` (see `Problem`).

    method: a name, a result of `method()`, or your own optimiser. Other keywords are its options.
    max_evals: the budget, by default 20000·D. The methods pace themselves by it, and spend it all.
    seed: fixes the result. None draws a new one, which the result reports.
    x0: a point to put in the first population.
    callback: called every 10·D evaluations with the best point so far (x, fun, violation, feasible, nfev).
        It stops the run by returning True or raising StopIteration.
    eq_tolerance: an equality is met while it misses by less than this; by default 1e-4.
    checkpoints: the trace has this many rows, after the first point's.
    record: keep the method's inner state, as `result.state`.
    """
    keywords = [*inspect.signature(minimize).parameters][:-1]
    known = [name for name, *_ in as_method(method).describe()]
    for name in options.keys() - known:
        raise unknown("option", name, keywords + known)
    chosen, ask = as_method(method, **options), None if callback is None else asker(callback)
    seed = read_seed(seed)
    problem = _problem(fun, bounds, constraints, args, eq_tolerance, x0)
    budget = whole("max_evals", 20_000 * problem.dim if max_evals is None else max_evals, 1, MAX_EVALS)
    if x0 is not None:
        if not chosen.is_compiled:
            raise InputError(f"{chosen.name} is your own optimiser, and takes no x0 from us.")
        x0 = read_start(x0, problem.lower, problem.upper)
    stopped = False

    def look(meter: Meter) -> bool:
        nonlocal stopped
        best = _best(meter.best_x, meter.best[0], meter.best[1], meter.counts[USED])
        show(best)
        stopped = ask is not None and ask(best)
        return stopped

    watch = Watch(look, 10 * problem.dim if ask else 0) if ask or progress else None
    with _bar(progress, chosen.name, budget) as show:
        run = solve(problem, chosen, budget, seed, checkpoints=checkpoints, x0=x0, watch=watch, record=record)
        best = _best(run.solution, run.value[-1], run.violation[-1], run.nfev)
        show(best)
    ending: dict[str, Any] = {"success": best.feasible and not stopped, "message": _message(best, stopped)}
    return Result(**vars(best), **ending, method=chosen.name, seed=seed, _outcome=run)
