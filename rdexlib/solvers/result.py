"""What `minimize` and `minimize_multi` show a callback, and what they return."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field, fields
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from rdexlib.base.arrays import Floats
from rdexlib.problems.base import HUGE
from rdexlib.solvers.meter import USED
from rdexlib.solvers.published.multi.members import latest
from rdexlib.solvers.run import Outcome, Run

if TYPE_CHECKING:
    import pandas as pd


class _Fields:
    """As in SciPy, `result["fun"]` is `result.fun`."""

    def keys(self) -> list[str]:
        return [one.name for one in fields(self) if not one.name.startswith("_")]  # type: ignore[arg-type]

    def __iter__(self) -> Iterator[str]:
        return iter(self.keys())

    def __getitem__(self, name: str) -> Any:
        if name not in (*self.keys(), "trace", "state") or not hasattr(self, name):
            raise KeyError(name)
        return getattr(self, name)

    def get(self, name: str, default: Any = None) -> Any:
        return self[name] if name in self else default

    def items(self) -> list[tuple[str, Any]]:
        return [(name, self[name]) for name in self]


@dataclass(frozen=True, eq=False)
class Best(_Fields):
    """The best point after `nfev` evaluations. While none was finite, `fun` and `violation` are inf.

    `nit` counts rounds of 10·D evaluations, as the methods' own generations differ too much to compare.
    """

    x: Floats
    fun: float
    violation: float
    feasible: bool
    nfev: int
    nit: int = field(default=0, kw_only=True)

    def __array__(self, dtype: Any = None, copy: Any = None) -> Floats:
        return np.array(self.x, dtype)

    def _words(self) -> str:
        if self.feasible:
            return "x is the best feasible point found"
        if math.isinf(self.violation):
            return "No feasible point was found: at every point the objective or a constraint was NaN or inf"
        return f"No feasible point was found: x is the least violating one, by {self.violation:.3g} in total"

    def _status(self) -> str:
        return f"f={self.fun:.6g}, violation={self.violation:.3g}"


@dataclass(frozen=True, eq=False)
class Front(_Fields):
    """Distinct points that do not dominate each other, a row each: variables X, and objectives F.

    They are all feasible, or else the least infeasible found, by `violation`. `nit` counts generations.
    """

    X: Floats
    F: Floats
    nfev: int
    nit: int = field(default=0, kw_only=True)
    violation: Floats = field(default_factory=lambda: np.zeros(0), kw_only=True)
    feasible: bool = field(default=False, kw_only=True)

    def _words(self) -> str:
        if self.feasible:
            return f"Nondominated points: {len(self.X)}"
        if not len(self.X):
            return "At every point an objective was NaN or inf, or a constraint was"
        return (
            f"No feasible point was found: X holds the least violating, by {self.violation[0]:.3g} in total"
        )

    def _status(self) -> str:
        return f"points={len(self.X)}"


def so_far(run: Run) -> Best | Front:
    """What the run would return if it ended now."""
    meter = run.meter
    nfev = int(meter.counts[USED])
    nit = math.ceil(nfev / run.track.round)
    if run.problem.n_objectives == 1:
        f, violation = map(float, meter.best)
        f = math.inf if f == HUGE and violation > 0 else f
        return Best(run.problem.snap(meter.best_x), f, violation, violation == 0, nfev, nit=nit)
    x, objectives, violations = latest(run.track.record)
    x, firsts = np.unique(run.problem.snap(x), axis=0, return_index=True)  # rounding may make twins
    rows = np.sort(firsts)
    objectives = np.where((objectives == HUGE) & (violations[:, None] > 0), np.inf, objectives)
    feasible = bool(len(rows) and violations[0] == 0)
    return Front(
        x[np.argsort(firsts)], objectives[rows], nfev, nit=nit, violation=violations[rows], feasible=feasible
    )


@dataclass(frozen=True, eq=False)
class _Ending:
    success: bool
    message: str
    method: str
    seed: int
    _outcome: Outcome = field(repr=False)

    @cached_property
    def state(self) -> "pd.DataFrame | None":
        """With `record=True`, the method's inner state, a row for each generation. None if it keeps none."""
        import pandas as pd

        return None if self._outcome.state is None else pd.DataFrame(self._outcome.state)

    def _table(self, **columns: Floats) -> "pd.DataFrame":
        import pandas as pd

        evals, nfev = self._outcome.evals, self._outcome.nfev
        table = pd.DataFrame({"evals": np.minimum(evals, nfev), **columns})
        reached = int(np.searchsorted(evals, nfev))
        if "igd" in columns:  # its row 0 is a whole population
            reached = max(reached, 1)
        return table if nfev == evals[-1] else table[: reached + 1]


@dataclass(frozen=True, eq=False)
class Result(_Ending, Best):
    """`success` says that x is feasible and no callback or error cut the run short. `seed` repeats the run.

    `constr` has an array for each constraint: how far each of its rows is from being met, in its own units.
    `maxcv` is the largest of those. At x, an equality is met if it misses by less than its `tolerances`.
    """

    constr: list[Floats] = field(default_factory=list)
    maxcv: float = 0.0
    tolerances: Floats = field(default_factory=lambda: np.zeros(0), repr=False)

    @cached_property
    def trace(self) -> "pd.DataFrame":
        """evals, f and violation of the best point so far, at each checkpoint that the run reached."""
        return self._table(f=self._outcome.value, violation=self._outcome.violation)


@dataclass(frozen=True, eq=False)
class FrontResult(_Ending, Front):
    """`success` says that X is feasible and no callback or error cut the run short."""

    @cached_property
    def trace(self) -> "pd.DataFrame":
        """evals and the lowest igd so far (NaN with no reference front), at each checkpoint reached."""
        return self._table(igd=self._outcome.value)


def result_of(run: Run, seed: int, cut_short: str = "") -> Any:
    """The Result or FrontResult. `cut_short` says what stopped the run, if not the meter."""
    best, stop = so_far(run), run.metered.stop
    if cut_short:
        why = cut_short
    elif isinstance(best, Best) and best.feasible and best.fun <= stop.target:
        why = f"The target of {stop.target:g} was reached"
    elif best.nfev < run.meter.budget and run.metered.lookout.late:
        why = f"The time ran out (max_time={stop.seconds:g})"
    elif best.nfev < run.meter.budget and stop.patience < best.nfev:
        why = f"The best point stopped improving (patience={stop.patience}), so the run ended"
    else:
        why = "The run ended"
    message = f"{why} after {best.nfev} evaluations. {best._words()}. {run.note}".strip()
    parts: dict[str, Any] = vars(best) | {"success": best.feasible and not cut_short, "message": message}
    parts |= {"method": run.method.name, "seed": seed, "_outcome": run.outcome()}
    if isinstance(best, Front):
        return FrontResult(**parts)
    constr = run.problem.misses(run.meter.best_out)
    maxcv = float(np.max(np.concatenate([[0.0], *constr])))
    gauge = run.metered.gauge
    tolerances = gauge.at(best.x[None])[0] if gauge else run.meter.tolerances
    return Result(**parts, constr=constr, maxcv=maxcv, tolerances=tolerances)
