"""How many times the evaluations of one method another needs, and how far that figure can be trusted."""

import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from rdexlib.base.checks import InputError, number, unknown, whole
from rdexlib.scoring.order import are_paired, pools
from rdexlib.scoring.other_problems import is_over_problems, kinships, over_problems
from rdexlib.scoring.resample import AMPLE_IN_ALL, AMPLE_RUNS, BOOTSTRAPS, bootstrap_weights
from rdexlib.scoring.runtimes import Race, expected, race
from rdexlib.study.results import Results

UNREACHED = 10  # budgets, as in the penalised average runtime PAR10
TREATMENTS: dict[str, float | str] = {
    "left out": "drop",
    "1 budget": 1,
    "10 budgets": 10,
    "100 budgets": 100,
}


def _log_ratio(timed: Race, most: float, ours: np.ndarray, theirs: np.ndarray) -> np.ndarray:
    """The mean log ratio over one problem's goals, for each row of weights on the pooled runs."""
    times = np.vstack(timed.times)
    a, b = (np.minimum(expected(times, timed.budget, w), most * timed.budget) for w in (ours, theirs))
    counted = np.isfinite(a) & np.isfinite(b)
    logs = np.log(np.divide(a, b, out=np.ones(a.shape), where=counted))
    with np.errstate(invalid="ignore"):
        return logs.sum(axis=-1) / counted.sum(axis=-1)


def _observed(timed: Race, most: float) -> float:
    first = np.repeat([1.0, 0.0], list(map(len, timed.times)))
    return float(_log_ratio(timed, most, first, 1 - first))


def _bootstrap_variance(timed: Race, most: float, seed: int) -> float:
    n, m = map(len, timed.times)
    ours = np.pad(bootstrap_weights(n, 0, seed), [(0, 0), (0, m)])
    theirs = np.pad(bootstrap_weights(m, int(not are_paired(*timed.pool)), seed), [(0, 0), (n, 0)])
    return float(np.nanvar(_log_ratio(timed, most, ours, theirs))) * min(n, m) / max(1, min(n, m) - 1)


def _relabelled(timed: Race, most: float, rng: np.random.Generator) -> np.ndarray:
    """The log ratio, had the two methods' names been dealt to these runs at random."""
    n, m = map(len, timed.times)
    if are_paired(*timed.pool):
        kept = rng.integers(2, size=(BOOTSTRAPS, n)).astype(float)
        first = np.hstack([kept, 1 - kept])
    else:
        first = rng.permuted(np.tile(np.repeat([1.0, 0.0], [n, m]), (BOOTSTRAPS, 1)), axis=1)
    return np.nan_to_num(_log_ratio(timed, most, first, 1 - first))


def _over_runs(races: list[Race], most: float, mean: float, level: float, seed: int) -> tuple[float, float]:
    """Half the interval's width, and the p-value. Few runs must also pass a permutation test."""
    from scipy.special import stdtr, stdtrit

    runs = [min(map(len, timed.times)) for timed in races]
    freedom = sum(max(1, n - 1) for n in runs)
    error = math.sqrt(sum(_bootstrap_variance(timed, most, seed) for timed in races)) / len(races)
    error = max(error, 1 / sum(runs))  # about what one more failure would do: it may still happen
    reach, p = stdtrit(freedom, (1 + level) / 2) * error, 2 * stdtr(freedom, -abs(mean) / error)
    if min(runs) < AMPLE_RUNS or sum(runs) < AMPLE_IN_ALL:
        rng = np.random.default_rng(seed)
        chance = np.abs(sum(_relabelled(timed, most, rng) for timed in races)) / len(races)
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
    """Two methods' races on every problem, and the interval that was asked for."""

    races: dict[str, Race]
    kin: np.ndarray | None  # None for an interval over runs
    level: float
    seed: int

    def estimate(self, most: float) -> tuple[float, float, float, float]:
        logs = np.array([_observed(timed, most) for timed in self.races.values()])
        counted = ~np.isnan(logs)
        if not counted.any():
            return math.nan, math.nan, math.nan, math.nan
        races = [timed for timed, counts in zip(self.races.values(), counted, strict=True) if counts]
        mean = float(logs[counted].mean())
        reach, p = _over_runs(races, most, mean, self.level, self.seed)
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
        return f"{self.ratio:.2f} ({self.low:.2f} to {self.high:.2f})"

    @cached_property
    def by_problem(self) -> pd.DataFrame:
        """Each problem's ratio, and the share of its goals that no run of a, or of b, reached."""
        rows = {
            problem: [
                math.exp(_observed(timed, self._most)),
                *(np.isinf(times).all(axis=0).mean() for times in timed.times),
            ]
            for problem, timed in self._comparison.races.items()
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
    races = {problem: race(pool, goals, digits) for problem, pool in pooled.items()}
    comparison = _Comparison(races, kinships(results, races) if wide else None, level, seed)
    ratio, low, high, p = comparison.estimate(most)
    if math.isnan(ratio):
        raise InputError(
            f"No goal was reached by both {a} and {b}, so none is left once the others are dropped."
        )
    return RuntimeRatio(ratio, low, high, p, comparison, most)
