"""Rankings and significance tests over a suite of problems.

Each takes Results, whose final quality it uses, or any table of runs with the columns method, problem and
value, in which lower is better. See `run_tables` for its infeasible runs and blank cells.
"""

from collections.abc import Iterable
from itertools import combinations
from typing import NamedTuple

import numpy as np
import pandas as pd

from rdexlib.base.checks import InputError, number, unknown
from rdexlib.scoring.exact import friedman_p, signed_rank_p
from rdexlib.scoring.order import significant
from rdexlib.scoring.quality import PRECEDENCE, final_runs
from rdexlib.scoring.run_tables import read_runs
from rdexlib.study.results import Results


def holm(p_values: Iterable[float]) -> np.ndarray:
    """Holm's correction. The chance that any true null hypothesis gets a corrected p below α is at most α."""
    p = np.nan_to_num(np.array(list(p_values), float), nan=1.0)
    order = np.argsort(p)
    p[order] = np.maximum.accumulate(p[order] * np.arange(len(p), 0, -1))
    return p.clip(max=1)


def _by_method(results: Results | pd.DataFrame, digits: int) -> pd.DataFrame:
    """The columns of `summary`; a place, by the means alone; and what a gap between two means needs."""
    runs = read_runs(results) if isinstance(results, pd.DataFrame) else final_runs(results, digits)
    groups = runs.groupby(["problem", "method"], sort=False, observed=True)
    table = groups["value"].agg(best="min", mean="mean", sd="std", worst="max")
    if len(table) < len(table.index.unique("problem")) * len(table.index.unique("method")):
        raise InputError("Every method needs runs on every problem to be ranked.")
    keys = groups[PRECEDENCE].mean().join(groups["own"].agg(["std", "min", "max"])).fillna(0)
    unrounded = keys["own"].copy()
    for frame in table, keys:
        frame[:] = significant(frame.to_numpy(float), digits)
    return table.assign(
        rank=keys.groupby(list(keys)).ngroup().groupby("problem").rank(),
        place=keys.groupby(PRECEDENCE).ngroup(),
        tier=keys.groupby(["infeasible", "violation"]).ngroup().mask(groups["fixed"].all(), 0),
        unrounded=unrounded,
    )


def summary(results: Results | pd.DataFrame, digits: int = 10) -> pd.DataFrame:
    """By problem and method: the best, mean, standard deviation (sd) and worst of the runs, and a rank.

    Methods rank by mean, then sd, then best, then worst. Methods equal in all four share their ranks.
    The share of feasible runs and the mean violation settle equal means. On a user's problem they come first.
    """
    return _by_method(results, digits)[["best", "mean", "sd", "worst", "rank"]]


def rank_sum(results: Results | pd.DataFrame, digits: int = 10) -> pd.Series:
    """Each method's ranks added over the problems (the RDEx-MOP report's U-score). Lower is better."""
    return summary(results, digits)["rank"].groupby("method", sort=False).sum().rename("rank_sum")


def _means(results: Results | pd.DataFrame, digits: int, least: int, test: str) -> list[pd.DataFrame]:
    """The place, tier and unrounded mean, each with a row for each problem and a column for each method."""
    table = _by_method(results, digits)
    methods = table.index.unique("method")
    if len(methods) < least:
        raise InputError(f"{test} needs at least {least} methods, not {len(methods)}.")
    return [table[column].unstack("method")[methods] for column in ("place", "tier", "unrounded")]


def _gap_ranks(a: np.ndarray, b: np.ndarray, digits: int) -> np.ndarray:
    """The mean ranks of |a - b|. Gaps tie if only rounding parts them, like 0.12 - 0.11 and 0.5 - 0.49."""
    with np.errstate(invalid="ignore"):
        gaps = np.nan_to_num(np.abs(a - b), nan=np.inf, posinf=np.inf)
        noise = np.nan_to_num(1e-15 * (np.abs(a) + np.abs(b)) + gaps / 10**digits, posinf=0)
        order = np.argsort(gaps)
        steps = np.diff(gaps[order]) > noise[order][1:] + noise[order][:-1]
    return pd.Series(np.r_[0, steps.cumsum()][np.argsort(order)]).rank().to_numpy()


def wilcoxon_holm(
    results: Results | pd.DataFrame, method: str | None = None, alpha: float = 0.05, digits: int = 10
) -> pd.DataFrame:
    """Wilcoxon's signed-rank test on the per-problem means, for every pair or one method against the rest.

    By pair (a, b): the problems on which a's mean is lower and higher, the method that the signed ranks
    favour (ahead), p, p after Holm's correction (p_holm), and whether that is below alpha (significant).
    The test ranks the gaps of all problems together, so they should share a unit. Friedman's test needs none.
    """
    alpha = number("alpha", alpha, 0, 1)
    places, tiers, means = _means(results, digits, 2, "Wilcoxon's test")
    if method is not None and method not in means:
        raise unknown("method", method, means)
    rows = []
    pairs = combinations(means, 2) if method is None else [(method, b) for b in means if b != method]
    for a, b in pairs:
        signs = np.sign(places[b].to_numpy() - places[a].to_numpy())
        # On a user's problem, a difference in feasibility outweighs any in f.
        ours = np.where(tiers[a].to_numpy() == tiers[b].to_numpy(), means[a], np.inf)
        differ = signs != 0
        ranks = signs[differ] * _gap_ranks(ours[differ], means[b].to_numpy()[differ], digits)
        ahead = a if ranks.sum() > 0 else b if ranks.sum() < 0 else "neither"
        rows.append((a, b, np.sum(signs > 0), np.sum(signs < 0), ahead, signed_rank_p(ranks)))
    table = pd.DataFrame(rows, columns=["a", "b", "lower", "higher", "ahead", "p"]).set_index(["a", "b"])
    corrected = holm(table["p"])
    return table.assign(p_holm=corrected, significant=corrected < alpha)


class Ranking(NamedTuple):
    """Mean ranks, best first; Friedman's p-value; and the gap in mean rank that Nemenyi's test calls real."""

    ranks: pd.Series
    p: float
    critical_difference: float
    alpha: float


def friedman_nemenyi(results: Results | pd.DataFrame, alpha: float = 0.05, digits: int = 10) -> Ranking:
    """Friedman's test on the per-problem means of three or more methods, with Nemenyi's critical gap."""
    from scipy.stats import studentized_range

    alpha = number("alpha", alpha, 1e-6, 0.5)
    ranks = _means(results, digits, 3, "Friedman's test")[0].rank(axis=1)
    problems, k = ranks.shape
    p = friedman_p(ranks.to_numpy())
    gap = studentized_range.ppf(1 - alpha, k, np.inf) * np.sqrt(k * (k + 1) / (12 * problems))
    return Ranking(ranks.mean().sort_values(kind="stable").rename("mean_rank"), p, float(gap), alpha)
