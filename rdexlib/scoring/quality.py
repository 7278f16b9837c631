"""The RDEx-CASK paper's two measures, final quality and time to target. Lower is better in both."""

import math
from collections.abc import Sequence

import numpy as np
import pandas as pd

from rdexlib.base.checks import number, unknown
from rdexlib.scoring.order import pools, rounded, significant, standing
from rdexlib.study.results import Results, Runs


def _quality(pool: Sequence[Runs], columns: slice, digits: int | None) -> list[np.ndarray]:
    """Q_p of each method's runs at the given checkpoints."""
    finals = np.concatenate([runs.value[:, -1] for runs in pool])
    finite, finals = rounded(finals, np.zeros_like(finals), digits)
    ceiling = max(finals[finite], default=0.0) + 1
    seen = [rounded(runs.value[:, columns], runs.violation[:, columns], digits) for runs in pool]
    return [np.where(feasible, number, ceiling + number) for feasible, number in seen]


def quality(results: Results, digits: int | None = 10) -> pd.DataFrame:
    """Q_p of every run: columns method, problem, run and value.

    Q_p is the final f of a feasible run. For an infeasible run it is B_p plus the total violation, where B_p
    is 1 more than the largest finite final f on that problem. `digits=None` leaves the results unrounded.
    """
    rows = [
        (runs.method, problem, run, q)
        for problem, pool in pools(results).items()
        for runs, finals in zip(pool, _quality(pool, slice(-1, None), digits), strict=True)
        for run, q in enumerate(finals[:, 0])
    ]
    return pd.DataFrame(rows, columns=["method", "problem", "run", "value"])


def time_to_target(results: Results, target: str = "pooled", digits: int | None = 10) -> pd.DataFrame:
    """TTT of every run: columns method, problem, run and value.

    TTT is the first checkpoint at which Q_p is no worse than the target, or the last checkpoint plus 1.
    The target is the median final Q_p of all runs ("pooled"), or of each method's own runs ("own").
    """
    if target not in ("pooled", "own"):
        raise unknown("target", target, ["pooled", "own"])
    rows = []
    for problem, pool in pools(results).items():
        traces = _quality(pool, slice(1, None), digits)
        pooled = np.median(np.concatenate([q[:, -1] for q in traces]))
        for runs, q in zip(pool, traces, strict=True):
            there = q <= (pooled if target == "pooled" else np.median(q[:, -1]))
            times = 1 + np.where(there.any(axis=1), there.argmax(axis=1), q.shape[1])
            rows += [(runs.method, problem, run, int(time)) for run, time in enumerate(times)]
    return pd.DataFrame(rows, columns=["method", "problem", "run", "value"])


def _final_places(pool: Sequence[Runs], digits: int | None) -> list[np.ndarray]:
    """The order of Q_p, free of the rounding error that a large B_p brings to a small violation."""
    finals = [standing(runs.value[:, -1], runs.violation[:, -1], digits) for runs in pool]
    levels = np.unique(np.concatenate(finals))
    return [np.searchsorted(levels, final) for final in finals]


def outcomes(
    results: Results,
    method: str,
    measure: str = "quality",
    test: str = "rank-sum",
    target: str = "pooled",
    alpha: float = 0.05,
    digits: int | None = 10,
) -> pd.DataFrame:
    """Whether the method is better than, similar to or worse than each rival on each problem.

    The measure is "quality" or "ttt". The test "rank-sum" is two-sided at level alpha. The test "means" is
    the paper's: it compares the means, to the three digits that its tables print. The columns are rival,
    problem, outcome, sign (1 where the method leads, significantly or not, -1 where it trails) and p.
    """
    from scipy.stats import mannwhitneyu

    for kind, given, valid in ("measure", measure, ["quality", "ttt"]), ("test", test, ["rank-sum", "means"]):
        if given not in valid:
            raise unknown(kind, given, valid)
    alpha = number("alpha", alpha, 0, 1)
    rivals = [name for name in results.methods if name != method]
    pooled = pools(results, [method, *rivals])
    table = quality(results, digits) if measure == "quality" else time_to_target(results, target, digits)
    samples = {key: group.to_numpy() for key, group in table.groupby(["method", "problem"])["value"]}
    rows = []
    for problem, pool in pooled.items():
        by_place = (measure, test) == ("quality", "rank-sum")
        ours, *others = (
            _final_places(pool, digits) if by_place else [samples[r.method, problem] for r in pool]
        )
        for rival, theirs in zip(rivals, others, strict=True):
            if test == "means":
                mine, yours = significant(np.array([ours.mean(), theirs.mean()]), 3)
                sign, p = int(mine < yours) - int(mine > yours), np.nan
            else:
                sign = int(np.sign(np.sign(theirs - ours[:, None]).sum()))
                # With ties SciPy approximates, and can go below what any order of so few runs allows.
                least = 2 / math.comb(len(ours) + len(theirs), len(ours))
                p = max(mannwhitneyu(ours, theirs).pvalue, least) if sign else 1.0
            outcome = "similar" if sign == 0 or p >= alpha else "better" if sign > 0 else "worse"
            rows.append((rival, problem, outcome, sign, p))
    return pd.DataFrame(rows, columns=["rival", "problem", "outcome", "sign", "p"])


def tally(
    results: Results,
    method: str,
    measure: str = "quality",
    test: str = "rank-sum",
    target: str = "pooled",
    alpha: float = 0.05,
    digits: int | None = 10,
) -> pd.DataFrame:
    """By rival, on how many problems the method is better, similar and worse. Options as in `outcomes`."""
    table = outcomes(results, method, measure, test, target, alpha, digits)
    counts = {word: table["outcome"] == word for word in ("better", "similar", "worse")}
    return pd.DataFrame(counts).groupby(table["rival"], sort=False).sum()
