"""The U-score of the CEC 2026 competition, and one method's share of the points against another.

Every pair of runs on a problem plays for two points. Accuracy goes to the better final result. Speed goes
to the run that first reached the worse of the two final results. A tie gives each run half.
"""

from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd

from rdexlib.base.checks import InputError, number, unknown
from rdexlib.scoring.order import are_paired, pools, standing, zero_below
from rdexlib.scoring.other_problems import is_over_problems, kinships, over_problems
from rdexlib.scoring.resample import Contest, Share, estimate
from rdexlib.study.results import Results, Runs

PARTS = ("accuracy", "speed", "total")


def _improvements(runs: Runs, digits: int) -> list[tuple[np.ndarray, np.ndarray]]:
    """For each run, the checkpoints after the start at which it changed, and its best standing at each."""
    value, violation = runs.value[:, 1:], runs.violation[:, 1:]
    changed = np.ones(value.shape, bool)
    changed[:, 1:] = (value[:, 1:] != value[:, :-1]) | (violation[:, 1:] != violation[:, :-1])
    cuts = np.cumsum(changed.sum(axis=1))[:-1]
    when = np.split(np.nonzero(changed)[1], cuts)
    standings = np.split(standing(value[changed], violation[changed], digits, zero_below(runs)), cuts)
    return [(t, np.minimum.accumulate(s)) for t, s in zip(when, standings, strict=True)]


def pair_points(pool: Sequence[Runs], digits: int = 10) -> tuple[np.ndarray, np.ndarray]:
    """The accuracy and the speed points that run i takes from run j, over one problem's pooled runs."""
    traces = [trace for runs in pool for trace in _improvements(runs, digits)]
    levels, place = np.unique([best[-1] for _, best in traces], return_inverse=True)
    # arrival[i, k]: when run i reached the k-th best final result. Levels that it never reached are not read.
    arrival = np.array(
        [when[np.searchsorted(-best, -levels).clip(max=len(when) - 1)] for when, best in traces], np.int32
    )
    time = np.take_along_axis(arrival, np.maximum.outer(place, place), axis=1)
    return (1 + np.sign(place - place[:, None])) / 2, (1 + np.sign(time.T - time)) / 2


def u_score(results: Results, digits: int = 10, by_problem: bool = False) -> pd.DataFrame:
    """Each method's accuracy, speed and total points, with all runs pooled. Higher is better.

    Values and violations are first rounded to `digits` significant digits. On the built-in benchmarks,
    values under 1e-8 in magnitude count as 0. A method with more runs collects more points: `shares` does
    not depend on that.
    """
    rows = []
    for problem, pool in pools(results).items():
        cuts = np.cumsum([len(runs.value) for runs in pool])[:-1]
        accuracy, speed = (np.split(points.sum(axis=1) - 0.5, cuts) for points in pair_points(pool, digits))
        for runs, a, s in zip(pool, accuracy, speed, strict=True):
            rows.append((problem, runs.method, a.sum(), s.sum(), a.sum() + s.sum()))
    table = pd.DataFrame(rows, columns=["problem", "method", *PARTS]).set_index(["problem", "method"])
    return table if by_problem else table.groupby("method", sort=False).sum()


def _contests(results: Results, a: str, b: str, digits: int) -> dict[str, dict[str, Contest]]:
    """By part and problem, the points of a's runs against b's."""
    contests: dict[str, dict[str, Contest]] = {part: {} for part in PARTS}
    for problem, (ours, theirs) in pools(results, [a, b]).items():
        n, m = len(ours.value), len(theirs.value)
        paired = are_paired(ours, theirs)
        accuracy, speed = pair_points([ours, theirs], digits)
        for part, points in zip(PARTS, (accuracy, speed, (accuracy + speed) / 2), strict=True):
            contests[part][problem] = Contest(points[:n, n:], (points - 0.5).sum(axis=1) / (n * m), paired)
    return contests


def shares(results: Results, a: str, b: str, digits: int = 10) -> pd.DataFrame:
    """By problem, a's share of the accuracy, speed and total points when its runs meet b's. Even is 0.5."""
    table = {
        part: {problem: contest.points.mean() for problem, contest in contests.items()}
        for part, contests in _contests(results, a, b, digits).items()
    }
    return pd.DataFrame(table).rename_axis("problem")


def _interval(
    results: Results, contests: dict[str, Contest], over: str, level: float, seed: int, against: float = 0.5
) -> Share:
    found = estimate(list(contests.values()), level, seed, against)
    if not is_over_problems(over):
        return found
    by_problem = np.array([contest.points.mean() for contest in contests.values()])
    low, high, p = over_problems(by_problem, kinships(results, contests), level, 0.5, against)
    return Share(found.share, max(0.0, min(low, found.low)), min(1.0, max(high, found.high)), max(p, found.p))


def share_table(
    results: Results,
    pairs: Iterable[tuple[str, str]],
    level: float = 0.95,
    seed: int = 0,
    digits: int = 10,
    over: str = "runs",
) -> pd.DataFrame:
    """`share_interval` for every part of every pair (a, b): columns a, b, part, share, low, high and p."""
    level = number("level", level, 0.5, 0.9999)
    rows = [
        (a, b, part, *_interval(results, contests, over, level, seed))
        for a, b in pairs
        for part, contests in _contests(results, a, b, digits).items()
    ]
    return pd.DataFrame(rows, columns=["a", "b", "part", *Share._fields])


def share_interval(
    results: Results,
    a: str,
    b: str,
    part: str = "total",
    level: float = 0.95,
    seed: int = 0,
    digits: int = 10,
    against: float = 0.5,
    over: str = "runs",
) -> Share:
    """a's share of the points against b, as a mean over the problems, with a bootstrap interval.

    The p-value tests whether the true share is `against`, which by default is an even contest.
    An interval `over` "runs" speaks of these problems only. One over "problems" speaks of others like them.
    """
    if part not in PARTS:
        raise unknown("part", part, PARTS)
    level, against = number("level", level, 0.5, 0.9999), number("against", against, 0, 1)
    return _interval(results, _contests(results, a, b, digits)[part], over, level, seed, against)


def u_lead(results: Results, a: str, digits: int = 10) -> pd.DataFrame:
    """By rival, how far a's pooled U-score lies above that rival's, with a 95% interval and a p-value."""
    rivals = [name for name in results.methods if name != a]
    pooled = pools(results, [a, *rivals])
    n, *other_sizes = {len(runs.value) for pool in pooled.values() for runs in pool}
    if other_sizes:
        raise InputError(
            "A lead in U-score needs equally many runs of each method: use results.select(runs=...)."
        )
    k = len(rivals)
    contests: list[list[Contest]] = [[] for _ in rivals]
    for pool in pooled.values():
        # taken[m, i, j]: what run i of method m takes from the j-th runs of all methods
        taken = np.add(*pair_points(pool, digits)).reshape(k + 1, n, k + 1, n).sum(axis=2)
        for rival in range(k):
            both = taken[[0, rival + 1]] / (4 * k)
            merit = 2 * both.sum(axis=2).ravel() / n**2
            contests[rival].append(Contest(0.5 + both[0] - both[1], merit - merit.mean(), True))
    table = pd.DataFrame(
        [estimate(c, 0.95, 0) for c in contests], pd.Index(rivals, name="rival"), Share._fields
    )
    table[["share", "low", "high"]] = (table[["share", "low", "high"]] - 0.5) * 4 * k * n**2 * len(pooled)
    return table.rename(columns={"share": "lead"})
