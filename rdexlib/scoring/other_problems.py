"""Intervals over problems: how far a mean over this suite may lie from the mean over others like it."""

import math
import re
from collections.abc import Iterable

import numpy as np

from rdexlib.base.checks import unknown
from rdexlib.scoring.order import has_fixed_unit
from rdexlib.study.results import Results


def is_over_problems(over: str) -> bool:
    if over not in ("runs", "problems"):
        raise unknown("value for over", over, ["runs", "problems"])
    return over == "problems"


def kinships(results: Results, problems: Iterable[str]) -> np.ndarray:
    """A number for each problem, from 0 up. Kin share theirs, and count as one draw.

    The dimensions and instances of one problem are kin. So are C12–C19 and their rotations C21–C28.
    """
    names = {}
    for runs in results:
        rotated = has_fixed_unit(runs) and re.fullmatch(r"C(2[1-8])", runs.problem_name)
        names[runs.problem] = f"C{int(rotated[1]) - 9}" if rotated else runs.problem_name
    return np.unique([names[problem] for problem in problems], return_inverse=True)[1]


def over_problems(
    values: np.ndarray, kin: np.ndarray, level: float, even: float = 0.0, against: float | None = None
) -> tuple[float, float, float]:
    """The ends of an interval for the mean of the problems' values, and the p-value of its being `against`.

    It is a t interval on the jackknife's standard error, which leaves out one kinship at a time. Problems
    that all agree have no scatter, yet the next might disagree. So the interval also allows for the largest
    share of problems that could have gone unseen, each with the mean's lead over `even` reversed.
    """
    from scipy.special import stdtr, stdtrit

    count, mean = int(kin.max()) + 1, float(values.mean())
    if count == 1:
        return -math.inf, math.inf, 1.0
    left_out = (values.sum() - np.bincount(kin, values)) / (len(values) - np.bincount(kin))
    error = max(math.sqrt((count - 1) * left_out.var()), 1e-15)
    reach = stdtrit(count - 1, (1 + level) / 2) * error
    unseen = 1 - ((1 - level) / 2) ** (1 / count)
    doubted = mean - 2 * unseen * (mean - even)

    gap = mean - (even if against is None else against)
    p = 2 * stdtr(count - 1, -abs(gap) / error)
    if gap * (mean - even) > 0:  # the chance of missing enough reversed problems to close the gap
        p = max(p, 2 * max(0.0, 1 - gap / (2 * (mean - even))) ** count)
    return float(min(mean - reach, doubted)), float(max(mean + reach, doubted)), min(1.0, float(p))
