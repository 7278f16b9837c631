"""How many times the evaluations of one method another needs, and how far that figure can be trusted."""

import math
from dataclasses import dataclass, field
from functools import cached_property
from itertools import compress
from typing import Any

import numpy as np
import pandas as pd

from rdexlib.base.checks import InputError, number, unknown, whole
from rdexlib.scoring.order import are_paired, pools
from rdexlib.scoring.other_problems import is_over_problems, kinships, over_problems
from rdexlib.scoring.resample import BOOTSTRAPS, bootstrap_weights
from rdexlib.scoring.runtimes import Race, expected, race
from rdexlib.study.results import Results

UNREACHED = 10  # budgets, as in the penalised average runtime PAR10
AMPLE_IN_ALL = 50  # runs of each method; with fewer, the bootstrap alone is too sure of itself
TREATMENTS: dict[str, float | str] = {
    "left out": "drop",
    "1 budget": 1,
    "10 budgets": 10,
    "100 budgets": 100,
}


class _Duel:
    """Two methods on one problem. Each sample is a pair: their log expected runtimes, in budgets, by goal."""

    def __init__(self, timed: Race, seed: int) -> None:
        self.times, self.budget, self.seed = timed.times, timed.budget, seed
        self.paired, self.runs = are_paired(*timed.pool), min(map(len, timed.times))
        self.observed = [self._logs(times, np.ones(len(times))) for times in self.times]

    def _logs(self, times: np.ndarray, weights: np.ndarray) -> np.ndarray:
        return np.log(expected(times, self.budget, weights) / self.budget)

    @cached_property
    def redrawn(self) -> list[np.ndarray]:
        """A row for each bootstrap sample."""
        sides = zip(self.times, (0, int(not self.paired)), strict=True)
        return [self._logs(times, bootstrap_weights(len(times), side, self.seed)) for times, side in sides]

    def relabelled(self, rng: np.random.Generator) -> list[np.ndarray]:
        """A row for each random deal of the two methods' names to these runs."""
        n, m = map(len, self.times)
        if self.paired:
            kept = rng.integers(2, size=(BOOTSTRAPS, n)).astype(float)
            first = np.hstack([kept, 1 - kept])
        else:
            first = rng.permuted(np.tile(np.repeat([1.0, 0.0], [n, m]), (BOOTSTRAPS, 1)), axis=1)
        return [self._logs(np.vstack(self.times), weights) for weights in (first, 1 - first)]


def _log_ratio(sample: list[np.ndarray], most: float) -> np.ndarray:
    """The mean over the goals. With no limit on the budgets, unreached goals are left out: NaN if all are."""
    a, b = (np.minimum(logs, math.log(most)) for logs in sample)
    with np.errstate(invalid="ignore"):
        if most < math.inf:
            return (a - b).mean(axis=-1)
        counted = np.isfinite(a + b)
        return np.where(counted, a - b, 0).sum(axis=-1) / counted.sum(axis=-1)


def _over_runs(duels: list[_Duel], most: float, mean: float, level: float, seed: int) -> tuple[float, float]:
    """Half the interval's width, and the p-value. Few runs must also pass a permutation test."""
    from scipy.special import stdtr, stdtrit

    runs = np.array([duel.runs for duel in duels])
    variances = np.array([np.nanvar(_log_ratio(duel.redrawn, most)) for duel in duels])
    freedom = np.maximum(1, runs - 1)
    error = math.sqrt(np.sum(variances * runs / freedom)) / len(duels)
    error = max(error, 1 / runs.sum())  # about what one more failure would do: it may still happen
    reach, p = stdtrit(freedom.sum(), (1 + level) / 2) * error, 2 * stdtr(freedom.sum(), -abs(mean) / error)
    if runs.min() == 1 or runs.sum() < AMPLE_IN_ALL:
        rng = np.random.default_rng(seed)
        dealt = [np.nan_to_num(_log_ratio(duel.relabelled(rng), most)) for duel in duels]
        chance = np.abs(np.mean(dealt, axis=0))
        reach = max(reach, np.quantile(chance, level, method="higher") + 1e-12)
        p = max(p, (1 + np.sum(chance >= abs(mean) - 1e-12)) / (1 + BOOTSTRAPS))
    return float(reach), float(p)


def _most_budgets(unreached: float | str) -> float:
    if not isinstance(unreached, str):
        return number("unreached", unreached, 1, 1e6)
    if unreached != "drop":
        raise unknown("treatment of unreached goals", unreached, ["drop", "a number of budgets"])
    return math.inf


@dataclass(frozen=True)
class _Comparison:
    """Two methods' duels on every problem, and the interval that was asked for."""

    duels: dict[str, _Duel]
    kin: np.ndarray | None  # None for an interval over runs
    level: float
    seed: int

    def estimate(self, most: float) -> tuple[float, float, float, float]:
        logs = np.array([_log_ratio(duel.observed, most) for duel in self.duels.values()])
        counted = ~np.isnan(logs)
        if not counted.any():
            return math.nan, math.nan, math.nan, math.nan
        duels = list(compress(self.duels.values(), counted))
        mean = float(logs[counted].mean())
        reach, p = _over_runs(duels, most, mean, self.level, self.seed)
        low, high = mean - reach, mean + reach
        if self.kin is not None:
            kin = np.unique(self.kin[counted], return_inverse=True)[1]
            lower, higher, other_p = over_problems(logs[counted], kin, self.level)
            low, high, p = min(low, lower), max(high, higher), max(p, other_p)
        with np.errstate(over="ignore"):
            ratio, low, high = np.exp([mean, low, high]).tolist()
        return ratio, low, high, p


@dataclass(frozen=True)
class RuntimeRatio:
    """A ratio of expected runtimes, its interval, and the two-sided p-value of its being 1."""

    ratio: float
    low: float
    high: float
    p: float
    _comparison: _Comparison = field(repr=False, compare=False)
    _most: float = field(repr=False)

    def __str__(self) -> str:
        ratio, low, high = (
            f"{x:.2f}" if 0.1 <= x < 1000 else f"{x:.2g}" for x in (self.ratio, self.low, self.high)
        )
        return f"{ratio} ({low} to {high})"

    @cached_property
    def by_problem(self) -> pd.DataFrame:
        """Each problem's ratio, and the share of its goals that no run of a, or of b, reached."""
        rows = {
            problem: [
                math.exp(_log_ratio(duel.observed, self._most)),
                *(np.isinf(times).all(axis=0).mean() for times in duel.times),
            ]
            for problem, duel in self._comparison.duels.items()
        }
        columns = ["ratio", "unreached_a", "unreached_b"]
        return pd.DataFrame.from_dict(rows, "index", columns=columns).rename_axis("problem")

    @cached_property
    def sensitivity(self) -> pd.DataFrame:
        """The ratio and its interval under four treatments of a goal that a method never reached."""
        rows = {name: self._comparison.estimate(_most_budgets(how))[:3] for name, how in TREATMENTS.items()}
        table = pd.DataFrame.from_dict(rows, "index", columns=["ratio", "low", "high"])
        return table.rename_axis("an unreached goal")


def runtime_ratio(
    results: Results,
    a: str,
    b: str,
    goals: Any = "ladder",
    unreached: float | str = UNREACHED,
    over: str = "runs",
    level: float = 0.95,
    seed: int = 0,
    digits: int = 10,
) -> RuntimeRatio:
    """a's expected runtime over b's, as a geometric mean over goals and problems. Under 1 is sooner.

    goals: as in `runtimes`. A rule draws on the runs of these two methods alone.
    unreached: an expected runtime counts as at most so many budgets, which an infinite one then does.
        "drop" leaves out the goals that either never reached, which flatters a method that gives up.
        The result's `sensitivity` shows what the choice does.
    over: an interval over "runs" speaks of these problems only, and one over "problems" of others like them.
    """
    most, level = _most_budgets(unreached), number("level", level, 0.5, 0.999)
    wide, seed = is_over_problems(over), whole("seed", seed, 0, 2**64 - 1)
    pooled = pools(results, [getattr(one, "name", one) for one in (a, b)])
    duels = {problem: _Duel(race(pool, goals, digits), seed) for problem, pool in pooled.items()}
    comparison = _Comparison(duels, kinships(results, duels) if wide else None, level, seed)
    ratio, low, high, p = comparison.estimate(most)
    if math.isnan(ratio):
        raise InputError(
            f"No goal was reached by both {a} and {b}, so none is left once the others are dropped."
        )
    return RuntimeRatio(ratio, low, high, p, comparison, most)
