"""Runtimes: the evaluations that runs spend to reach goals (Hansen et al., "COCO: performance assessment").

A goal is a standing on one problem: a violation to get down to or, once feasible, a value of f or of IGD.
"""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from rdexlib.base.checks import InputError, unknown, whole
from rdexlib.scoring.order import pools, standing, zero_below
from rdexlib.study.results import Results, Runs

RUNGS, SAMPLED_CHECKPOINTS, MAX_GOALS = 20, 100, 1000
RULES = ("ladder", "final", "feasible")


class Race(NamedTuple):
    """The runs on one problem, timed."""

    pool: list[Runs]
    goals: np.ndarray  # as standings
    times: list[np.ndarray]  # for each method (runs, goals): evaluations, or inf if the run never arrived

    @property
    def budget(self) -> int:
        return int(self.pool[0].evals[-1])


class _BestSoFar:
    """A pool's runs, one a row, without checkpoint 0. A file's trace may get worse, but these never do."""

    def __init__(self, pool: Sequence[Runs], digits: int) -> None:
        value = np.vstack([runs.value[:, 1:] for runs in pool], dtype=float)
        violation = np.vstack([runs.violation[:, 1:] for runs in pool], dtype=float)
        feasible = (violation == 0) & np.isfinite(value)
        value[~feasible] = np.inf
        violation[~feasible & ~(violation > 0)] = np.inf
        self.value = np.minimum.accumulate(value, axis=1, out=value)
        self.violation = np.minimum.accumulate(violation, axis=1, out=violation)
        self.sizes, self.evals = [len(runs) for runs in pool], pool[0].evals[1:]
        self.digits, self.zero = digits, zero_below(pool[0])

    def at(self, *index: Any) -> np.ndarray:
        return standing(self.value[index], self.violation[index], self.digits, self.zero)

    def quantiles(self, checkpoints: slice, shares: np.ndarray) -> np.ndarray:
        """Standings that the runs had there. Each method weighs the same, however many runs it has."""
        seen = self.at(slice(None), checkpoints)
        weights = np.repeat(np.repeat(1 / np.array(self.sizes), self.sizes), seen.shape[1])
        order = np.argsort(seen, axis=None)
        below = weights[order].cumsum() / weights.sum()
        return seen.ravel()[order[np.searchsorted(below, shares - 1e-10)]]

    def times(self, goals: np.ndarray) -> list[np.ndarray]:
        """When each run reached each goal. Bisection spares us the rounding of whole traces."""
        runs, count = self.value.shape
        rows, short = np.arange(runs)[:, None], np.zeros((runs, len(goals)), int)
        for power in reversed(range(count.bit_length())):  # `short` checkpoints fall short of the goal
            further = np.minimum(short + 2**power, count)
            short = np.where(self.at(rows, further - 1) > goals, further, short)
        return np.split(np.append(self.evals, np.inf)[short], np.cumsum(self.sizes)[:-1])


def _by_rule(rule: str, traces: _BestSoFar) -> np.ndarray:
    if rule == "ladder":
        step = max(1, len(traces.evals) // SAMPLED_CHECKPOINTS)
        return traces.quantiles(slice(None, None, -step), (np.arange(RUNGS)[::-1] + 0.5) / RUNGS)
    if rule == "final":
        return traces.quantiles(slice(-1, None), np.array([0.5]))
    if rule == "feasible":
        return np.array([complex(0, np.inf)])
    raise unknown("rule for goals", rule, RULES)


def _given(goals: Any, runs: Runs, digits: int) -> np.ndarray:
    """The user's goals for one problem, rounded as the runs are."""
    violation: Any = 0.0
    if isinstance(goals, pd.DataFrame):
        if not {"problem", "value", "violation"} <= set(goals.columns):
            raise InputError("A table of goals needs the columns problem, value and violation.")
        rows = goals[goals["problem"] == runs.problem]
        goals, violation = rows["value"], rows["violation"]
    elif isinstance(goals, Mapping):
        goals = goals.get(runs.problem, goals.get(runs.problem_name, []))
    try:
        value, violation = np.broadcast_arrays(
            np.ravel(np.asarray(goals, float)), np.asarray(violation, float)
        )
    except (TypeError, ValueError):
        raise InputError(f"Goals are one of {', '.join(RULES)}, or numbers; not {goals!r}.") from None
    if not len(value):
        raise InputError(f"No goal is given for {runs.problem}. Give one, or leave it out with .select().")
    whole("The number of goals on a problem", len(value), 1, MAX_GOALS)
    if not ((violation > 0) | (violation == 0) & (value > -np.inf)).all():
        raise InputError(f"Each goal on {runs.problem} needs a value, or else a violation above 0.")
    any_feasible = (violation == 0) & (value == np.inf)
    return np.where(any_feasible, complex(0, np.inf), standing(value, violation, digits, zero_below(runs)))


def race(pool: list[Runs], goals: Any, digits: int) -> Race:
    """Time one problem's pooled runs."""
    traces = _BestSoFar(pool, whole("digits", digits, 1, 17))
    levels = _by_rule(goals, traces) if isinstance(goals, str) else _given(goals, pool[0], digits)
    return Race(pool, levels, traces.times(levels))


def _races(results: Results, goals: Any, digits: int) -> Iterator[tuple[str, Race]]:
    return ((problem, race(pool, goals, digits)) for problem, pool in pools(results).items())


def goals(results: Results, rule: str = "ladder", digits: int = 10) -> pd.DataFrame:
    """Each problem's goals, easiest first: columns problem, goal, value (NaN if infeasible) and violation.

    "ladder": pool the standings of all runs at 100 evenly spaced checkpoints, and take 20 evenly spaced
    quantiles. A standing at which the runs stay, such as the optimum, can be several of them.
    "final": the median final standing. "feasible": any feasible point.
    Pass the table as `goals=` to hold the goals fixed while the methods change.
    """
    rows = [
        (problem, k, np.nan if level.real else level.imag, level.real)
        for problem, timed in _races(results, rule, digits)
        for k, level in enumerate(timed.goals.tolist())
    ]
    return pd.DataFrame(rows, columns=["problem", "goal", "value", "violation"])


def runtimes(results: Results, goals: Any = "ladder", digits: int = 10) -> pd.DataFrame:
    """Columns method, problem, run, goal and runtime: the evaluations at the first checkpoint at the goal.

    A run that never arrived has an infinite runtime. `goals` is a rule of `rx.goals` or a table from it,
    values of f (or IGD) for all problems, or a dict of such values by problem.
    """
    tables = []
    for problem, timed in _races(results, goals, digits):
        for runs, times in zip(timed.pool, timed.times, strict=True):
            run, goal = np.indices(times.shape).reshape(2, -1)
            columns = {"run": run, "goal": goal, "runtime": times.ravel()}
            tables.append(pd.DataFrame({"method": runs.method, "problem": problem, **columns}))
    return pd.concat(tables, ignore_index=True)


def expected(times: np.ndarray, budget: int, weights: np.ndarray | None = None) -> np.ndarray:
    """The expected runtime for each goal, or for each row of weights on the runs and each goal."""
    weights = np.ones(len(times)) if weights is None else weights
    with np.errstate(divide="ignore"):
        return (weights @ np.minimum(times, budget)) / (weights @ np.isfinite(times).astype(float))


def expected_runtime(results: Results, goals: Any = "ladder", digits: int = 10) -> pd.DataFrame:
    """Columns method, problem, goal, ert, reached and runs. `goals` is as in `runtimes`.

    The expected runtime (ert) is all that the runs spent until they arrived or ended, over the number that
    arrived (reached). It is the cost of restarting until the goal is met, and infinite if no run met it.
    """
    rows = [
        (runs.method, problem, goal, ert, int(np.isfinite(times[:, goal]).sum()), len(runs))
        for problem, timed in _races(results, goals, digits)
        for runs, times in zip(timed.pool, timed.times, strict=True)
        for goal, ert in enumerate(expected(times, timed.budget))
    ]
    return pd.DataFrame(rows, columns=["method", "problem", "goal", "ert", "reached", "runs"])


def runtime_distribution(results: Results, goals: Any = "ladder", digits: int = 10) -> pd.DataFrame:
    """The share of (run, goal) pairs reached: a row for each checkpoint's evaluations, a column a method.

    Each problem weighs the same. `goals` is as in `runtimes`.
    """
    races = [timed for _, timed in _races(results, goals, digits)]
    evals = np.unique(np.concatenate([timed.pool[0].evals[1:] for timed in races]))
    total = np.zeros((len(evals), len(results.methods)))
    for timed in races:
        for column, times in enumerate(timed.times):
            total[:, column] += np.searchsorted(np.sort(times, axis=None), evals, side="right") / times.size
    return pd.DataFrame(
        total / len(races), pd.Index(evals, name="evals"), pd.Index(results.methods, name="method")
    )
