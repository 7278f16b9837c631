"""The book's one rule: a statement gets an estimate, an interval, and the reading that follows from them."""

import math
from collections.abc import Callable, Iterable, Mapping
from enum import StrEnum
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from rdexlib.base.checks import InputError, unknown
from rdexlib.report.verdicts import ALPHA, listed
from rdexlib.scoring.uscore import share_interval
from rdexlib.study.results import Results

__all__ = [
    "Reading",
    "Size",
    "mean_interval",
    "mean_size",
    "measured",
    "ratio_size",
    "share_size",
    "the_rule",
]

LEAST_RUNS = 3
LEAST_EVALS_PER_DIM = 100  # ten generations of RDEx
SUITE_MARGIN, PROBLEM_MARGIN = 5, 15  # percentage points, over several problems and on one
SEEDS_SEEN = (0, 1)  # their results were in view when the chapters' measures were chosen
CLAIMED = ("effect", "same", "no worse", "nothing")
TIMES = "×"
RANGES: dict[tuple[str, float], tuple[float, float]] = {  # of a share, and of a difference of two
    ("%", 50): (0, 100),
    (" pp", 0): (-100, 100),
}


class Reading(StrEnum):
    """Where an interval lies. `the_rule` defines each."""

    SIZEABLE = "real and sizeable"
    REAL = "real"
    SMALL = "real but small"
    NONE = "little or none"
    SLIGHTLY_REVERSED = "reversed but small"
    REVERSED = "reversed"
    AGREES = "agrees"
    DIFFERS = "differs"
    HOLDS = "holds"
    SHORT = "falls short"
    SEEN = "only reads the same"
    OPEN = "open"
    UNCLAIMED = "no claim"


def the_rule(seed: int) -> str:
    """The rule as Markdown, and what may be said of the choice of its measures in a run with this seed."""
    chosen = (
        "The measures and margins were chosen with results from this seed in view, so this run is no "
        "independent test of them."
        if seed in SEEDS_SEEN
        else "The measures and margins were chosen on other runs than these, with other seeds."
    )
    return f"""Each statement gets an estimate and an interval, which we set against two things.
The black **line** is no effect. The grey **band** holds the effects that are too small to matter, and reaches
one **margin** each way. For a share or a gap the margin is {SUITE_MARGIN} percentage points over several
problems and {PROBLEM_MARGIN} on one. For a ratio it is 10%, unless the statement's evidence names another.
A claimed effect is drawn to the right.

| the source claims | the interval | the reading |
|---|---|---|
| an effect | lies wholly right of the band | {Reading.SIZEABLE} |
| | starts right of the line, and crosses the band's edge | {Reading.REAL} |
| | lies right of the line, and within the band | {Reading.SMALL} |
| | crosses the line, and ends within the band | {Reading.NONE} |
| | lies left of the line, and within the band | {Reading.SLIGHTLY_REVERSED} |
| | lies left of the line, and reaches out of the band | {Reading.REVERSED} |
| agreement | lies wholly within the band | {Reading.AGREES} |
| | lies wholly outside it | {Reading.DIFFERS} |
| to be no worse | lies wholly right of the band's left edge | {Reading.HOLDS} |
| | lies wholly left of that edge | {Reading.SHORT} |
| any of these | does none of that, so the runs cannot decide | {Reading.OPEN} |
| nothing: the measure is ours | lies anywhere | {Reading.UNCLAIMED} |

Some statements merely read a table: this number is lower than that one, or equal to it. If our two numbers
read likewise, but the interval does not bear that out, we say that ours *{Reading.SEEN}*. An explanation is a
statement of its own, and gains nothing from the effect that it explains. A statement about several cases has
a reading for each.

Intervals are over runs, so they speak of these problems only. An open case may get one second stage of runs,
whose size is a parameter. The cases and stages of one measure share a {ALPHA:.0%} chance of error, and there
is no correction from one measure to the next. Fewer than {LEAST_RUNS} runs decide nothing. {chosen}"""


class Size(NamedTuple):
    """An estimate with its interval, and the marks that it is read against. It prints as "62% (58 to 66)"."""

    estimate: float
    low: float
    high: float
    runs: int | None  # None for arithmetic, which needs none
    mark: float  # a margin away from `even`, on the side that the claim prefers
    even: float = 0.0  # no effect, or exact agreement
    unit: str = ""  # "×" is a ratio, whose margins are factors
    claimed: str = "effect"  # or "same", "no worse", or "nothing" for a measure of our own
    seen: bool = False  # the source only reads a table, and ours points the same way

    @property
    def _enough(self) -> bool:
        return self.runs is None or self.runs >= LEAST_RUNS

    def in_margins(self) -> np.ndarray:
        """The estimate and the interval's two ends, in order, on a scale where `even` is 0 and `mark` 1."""
        if self.mark == self.even:
            raise InputError(f"A size needs a margin, but its mark and its even are both {self.even}.")
        values = np.array([self.even, self.mark, self.estimate, self.low, self.high], float)
        if self.unit == TIMES:
            values = np.log(values.clip(1e-300))
        estimate, *ends = (values[2:] - values[0]) / (values[1] - values[0])
        known = self._enough and not np.isnan(ends).any()
        return np.array([estimate, *(sorted(ends) if known else (-math.inf, math.inf))])

    @property
    def reading(self) -> Reading:
        if self.claimed not in CLAIMED:
            raise unknown("kind of claim", self.claimed, CLAIMED)
        _, low, high = self.in_margins()
        found = Reading.OPEN
        if self.claimed == "nothing":
            found = Reading.UNCLAIMED
        elif self.claimed == "same":
            if low > -1 and high < 1:
                found = Reading.AGREES
            elif low > 1 or high < -1:
                found = Reading.DIFFERS
        elif self.claimed == "no worse":
            if low > -1 or high < -1:
                found = Reading.HOLDS if low > -1 else Reading.SHORT
        elif low > 0:
            found = Reading.SIZEABLE if low >= 1 else Reading.SMALL if high < 1 else Reading.REAL
        elif high < 0:
            found = Reading.SLIGHTLY_REVERSED if low > -1 else Reading.REVERSED
        elif high < 1:
            found = Reading.NONE
        unproven = found in (Reading.OPEN, Reading.NONE) and self._enough
        return Reading.SEEN if self.seen and unproven else found

    @property
    def is_real(self) -> bool:
        """Whether the interval leaves out no effect, on the side claimed."""
        return bool(self.in_margins()[1] > 0)

    @property
    def is_reversed(self) -> bool:
        return bool(self.in_margins()[2] < 0)

    def number(self, value: float) -> str:
        """A value to as many decimals as the interval's width can bear."""
        reach = (self.high - self.low) / 2
        if self.unit == TIMES:
            return f"{value:.2f}" if value < 10 else f"{value:.3g}"
        decimals = np.clip(-math.floor(math.log10(reach / 5)), 0, 3) if 0 < reach < math.inf else 0
        return f"{value:{'+' * (self.even == 0)}z.{decimals}f}".replace("-", "−")

    def __str__(self) -> str:
        known = self._enough and math.isfinite(self.high - self.low)
        ends = f"{self.number(self.low)} to {self.number(self.high)}" if known else "no interval"
        return f"{self.number(self.estimate)}{self.unit} ({'exact' if self.runs is None else ends})"


class Sizes(dict[str, Size]):
    """The sizes of one measure, by case. A measure with no cases has the one key ""."""

    @property
    def reading(self) -> str:
        """The reading that all cases share, or "mixed"."""
        found = {size.reading for size in self.values()}
        if found == {Reading.SIZEABLE, Reading.REAL}:
            return Reading.REAL.value
        return "mixed" if len(found) > 1 else found.pop().value if found else "not tested"

    def named(self, *readings: Reading) -> list[str]:
        return [case for case, size in self.items() if size.reading in readings]

    def by_reading(self) -> str:
        """The reading, and the cases of each if they differ."""
        groups = [f"{one}: {listed(self.named(one))}" for one in Reading if self.named(one)]
        return "; ".join(groups) if self.reading == "mixed" else self.reading

    def __str__(self) -> str:
        return listed(f"{size} for {case}" if case else size for case, size in self.items())


def mean_interval(
    values: Iterable[float], level: float = 0.95, step: float = 0.0
) -> tuple[float, float, float]:
    """The mean of one value a run, with its t interval.

    For counts, `step` is what one other outcome would change in a run: runs that agree prove only so much.
    """
    from scipy.special import stdtrit

    x = np.array(list(values), float)
    error = max(x.std(ddof=1) / math.sqrt(len(x)), step / len(x)) if len(x) > 1 else math.inf
    mean, reach = float(x.mean()), float(stdtrit(max(1, len(x) - 1), (1 + level) / 2) * error)
    return mean, mean - reach, mean + reach


def mean_size(values: ArrayLike, level: float = 0.95, *, mark: float, step: float = 0.0, **how: Any) -> Size:
    """The size of the mean of one value a run. `step` is as in `mean_interval`, and the rest as in `Size`."""
    size = Size(*mean_interval(np.ravel(values), level, step), np.size(values), mark, **how)
    least, most = RANGES.get((size.unit, size.even), (-math.inf, math.inf))
    return size._replace(low=max(size.low, least), high=min(size.high, most))


def ratio_size(logs: ArrayLike, level: float = 0.95, mark: float = 1.1, even: float = 1, **how: Any) -> Size:
    """The size of a ratio, as the geometric mean over the runs, from its logarithm in each."""
    with np.errstate(over="ignore"):  # two runs can give an interval with no end
        ratio, low, high = np.exp(mean_interval(np.ravel(logs), level)).tolist()
    return Size(ratio, low, high, np.size(logs), mark, even, TIMES, **how)


def share_size(
    results: Results, a: str, b: str, part: str = "total", level: float = 0.95, **how: Any
) -> Size:
    """The size of a's share of the points against b. A budget of a few generations decides nothing."""
    both = results.select([a, b])
    share, low, high = (100 * x for x in share_interval(both, a, b, part, min(level, 0.9999))[:3])
    if any(one.evals[-1] < LEAST_EVALS_PER_DIM * one.dim for one in both):
        low, high = -math.inf, math.inf
    margin = SUITE_MARGIN if len(both.problems) > 1 else PROBLEM_MARGIN
    return Size(share, low, high, min(map(len, both)), 50 + margin, 50, "%", **how)


Measure = Callable[[int, float], Size]


def measured(measures: Measure | Mapping[str, Measure], runs: int, more_runs: int = 0) -> Sizes:
    """Take a measure on `runs` runs, and where its interval leaves it open, once more on `more_runs`.

    A measure is a function of the number of runs and a confidence level. Give one, or one for each case.
    The level divides the chance of error among the cases and the stages, so that it is at most 5% in all.
    """
    cases = measures if isinstance(measures, Mapping) else {"": measures}
    staged = more_runs > runs
    level = 1 - ALPHA / (max(1, len(cases)) * (1 + staged))
    found = Sizes({case: measure(runs, level) for case, measure in cases.items()})
    for case, size in found.items():
        if staged and size._replace(seen=False).reading is Reading.OPEN:
            found[case] = cases[case](more_runs, level)
    return found
