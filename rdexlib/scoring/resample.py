"""How far chance could have moved a share of points.

The problems are fixed and only the runs are random, so a conclusion is about this suite. Runs are
resampled within each problem, and runs that share a seed stay together.
"""

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

BOOTSTRAPS, RELABELLINGS = 2000, 10_000
AMPLE_RUNS, AMPLE_IN_ALL, AMPLE_UNTIED = 10, 100, 50


class Share(NamedTuple):
    """An estimate, its confidence interval, and the two-sided p-value of its test."""

    share: float
    low: float
    high: float
    p: float


class Contest(NamedTuple):
    """Two methods on one problem."""

    points: np.ndarray  # (runs of a, runs of b); its mean is a's share
    merit: np.ndarray  # for a's runs, then b's; centred, and a's add up to its share less ½
    paired: bool  # run i of a and run i of b have one seed


@lru_cache(maxsize=8)
def bootstrap_weights(runs: int, side: int, seed: int) -> np.ndarray:
    """For each bootstrap sample, the share of it that each run makes up."""
    return np.random.default_rng([seed, side]).multinomial(runs, [1 / runs] * runs, BOOTSTRAPS) / runs


def _bootstrap_variance(contest: Contest, seed: int) -> float:
    n, m = contest.points.shape
    ours, theirs = bootstrap_weights(n, 0, seed), bootstrap_weights(m, int(not contest.paired), seed)
    samples = (ours @ contest.points * theirs).sum(axis=1)
    return float(samples.var()) * min(n, m) / max(1, min(n, m) - 1)


def _relabelled(contest: Contest, rng: np.random.Generator) -> np.ndarray:
    """The share less ½, had the two methods' names been dealt to these runs at random."""
    n = len(contest.points)
    if contest.paired:
        a, b = contest.merit[:n], contest.merit[n:]
        return a.sum() + rng.integers(2, size=(RELABELLINGS, n), dtype=bool) @ (b - a)
    return rng.permuted(np.tile(contest.merit, (RELABELLINGS, 1)), axis=1)[:, :n].sum(axis=1)


def _untied(contest: Contest) -> int:
    """How many runs a relabelling can move: the pairs that differ, or all but the commonest result."""
    n = len(contest.points)
    if contest.paired:
        return int(np.count_nonzero(contest.merit[:n] - contest.merit[n:]))
    return int(len(contest.merit) - np.unique(contest.merit, return_counts=True)[1].max())


def estimate(contests: Sequence[Contest], level: float, seed: int, against: float = 0.5) -> Share:
    """The mean share over the problems, with a t interval on its bootstrap standard error.

    A bootstrap of few runs is too sure of itself: one run always resamples to itself. So below 10 runs a
    problem, 100 in all, or 50 that are not tied, the interval and p-value must also pass a permutation test.
    """
    from scipy.special import stdtr, stdtrit

    share = float(np.mean([contest.points.mean() for contest in contests]))
    runs = [min(contest.points.shape) for contest in contests]
    freedom = sum(max(1, n - 1) for n in runs)
    error = math.sqrt(sum(_bootstrap_variance(contest, seed) for contest in contests)) / len(contests)
    error = max(error, 1 / sum(runs))  # the weight of one run: an outcome not yet seen may still happen
    lead = abs(share - against)
    reach, p = stdtrit(freedom, (1 + level) / 2) * error, 2 * stdtr(freedom, -lead / error)
    if min(runs) < AMPLE_RUNS or sum(runs) < AMPLE_IN_ALL or sum(map(_untied, contests)) < AMPLE_UNTIED:
        rng = np.random.default_rng(seed)
        chance = np.abs(sum(_relabelled(contest, rng) for contest in contests)) / len(contests)
        reach = max(reach, np.quantile(chance, level, method="higher") + 1e-12)
        p = max(p, (1 + np.sum(chance >= lead - 1e-12)) / (1 + RELABELLINGS))
    return Share(share, max(0.0, float(share - reach)), min(1.0, float(share + reach)), min(1.0, float(p)))
