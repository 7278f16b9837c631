"""Rankings and significance tests over a suite of problems.

Each takes Results, whose final quality it uses, or any table of runs with the columns method, problem and
value, in which lower is better.
"""

from collections.abc import Iterable
from itertools import combinations
from typing import NamedTuple

import numpy as np
import pandas as pd

from rdexlib.base.checks import InputError, number, unknown
from rdexlib.scoring.order import significant
from rdexlib.scoring.quality import quality
from rdexlib.study.results import Results


def holm(p_values: Iterable[float]) -> np.ndarray:
    """Holm's correction. The chance that any true null hypothesis gets a corrected p below α is at most α."""
    p = np.nan_to_num(np.array(list(p_values), float), nan=1.0)
    order = np.argsort(p)
    p[order] = np.maximum.accumulate(p[order] * np.arange(len(p), 0, -1))
    return p.clip(max=1)


def summary(results: Results | pd.DataFrame, digits: int = 10) -> pd.DataFrame:
    """By problem and method: the best, mean, standard deviation (sd) and worst of the runs, and a rank.

    Methods rank by mean, then sd, then best, then worst. Methods equal in all four share their ranks.
    """
    runs = results if isinstance(results, pd.DataFrame) else quality(results, digits)
    if runs.empty or not {"method", "problem", "value"} <= set(runs.columns):
        raise InputError("A table of runs needs at least one row, and the columns method, problem and value.")
    values = runs["value"].fillna(np.inf).groupby([runs["problem"], runs["method"]], sort=False)
    table = values.agg(best="min", mean="mean", sd="std", worst="max")
    if len(table) < runs["problem"].nunique() * runs["method"].nunique():
        raise InputError("Every method needs runs on every problem to be ranked.")
    table[:] = significant(table.to_numpy(float), digits)
    keys = table.fillna(0).groupby(["mean", "sd", "best", "worst"]).ngroup()
    return table.assign(rank=keys.groupby("problem").rank())


def rank_sum(results: Results | pd.DataFrame, digits: int = 10) -> pd.Series:
    """Each method's ranks added over the problems (the RDEx-MOP report's U-score). Lower is better."""
    return summary(results, digits)["rank"].groupby("method", sort=False).sum().rename("rank_sum")


def _means(results: Results | pd.DataFrame, digits: int, least: int, test: str) -> pd.DataFrame:
    means = summary(results, digits)["mean"]
    methods = means.index.unique("method")
    if len(methods) < least:
        raise InputError(f"{test} needs at least {least} methods, not {len(methods)}.")
    return means.unstack("method")[methods]


def wilcoxon_holm(
    results: Results | pd.DataFrame, method: str | None = None, alpha: float = 0.05, digits: int = 10
) -> pd.DataFrame:
    """Wilcoxon's signed-rank test on the per-problem means, for every pair or one method against the rest.

    By pair (a, b): the problems on which a's mean is lower and higher, the method that the signed ranks
    favour (ahead), p, p after Holm's correction (p_holm), and whether that is below alpha (significant).
    """
    from scipy.stats import rankdata, wilcoxon

    alpha = number("alpha", alpha, 0, 1)
    means = _means(results, digits, 2, "Wilcoxon's test")
    if method is not None and method not in means:
        raise unknown("method", method, means)
    rows = []
    for a, b in combinations(means, 2) if method is None else [(method, b) for b in means if b != method]:
        gaps = (means[b] - means[a])[means[a] != means[b]].to_numpy()
        ranks = np.sign(gaps) * rankdata(np.abs(gaps))
        ahead = a if ranks.sum() > 0 else b if ranks.sum() < 0 else "neither"
        rows.append(
            (a, b, np.sum(gaps > 0), np.sum(gaps < 0), ahead, wilcoxon(ranks).pvalue if ranks.sum() else 1.0)
        )
    table = pd.DataFrame(rows, columns=["a", "b", "lower", "higher", "ahead", "p"]).set_index(["a", "b"])
    return table.assign(p_holm=holm(table["p"]), significant=holm(table["p"]) < alpha)


class Ranking(NamedTuple):
    """Mean ranks, best first; Friedman's p-value; and the gap in mean rank that Nemenyi's test calls real."""

    ranks: pd.Series
    p: float
    critical_difference: float
    alpha: float


def friedman_nemenyi(results: Results | pd.DataFrame, alpha: float = 0.05, digits: int = 10) -> Ranking:
    """Friedman's test on the per-problem means of three or more methods, with Nemenyi's critical gap."""
    from scipy.stats import friedmanchisquare, studentized_range

    alpha = number("alpha", alpha, 1e-6, 0.5)
    ranks = _means(results, digits, 3, "Friedman's test").rank(axis=1)
    problems, k = ranks.shape
    p = friedmanchisquare(*ranks.to_numpy().T).pvalue if ranks.nunique(axis=1).max() > 1 else 1.0
    gap = studentized_range.ppf(1 - alpha, k, np.inf) * np.sqrt(k * (k + 1) / (12 * problems))
    return Ranking(ranks.mean().sort_values(kind="stable").rename("mean_rank"), float(p), float(gap), alpha)
