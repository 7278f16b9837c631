"""Verdicts as copies of the 0.2 notebooks give them. Today's chapters follow `readings`."""

import math
from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from rdexlib.report.readings import (
    LEAST_EVALS_PER_DIM,
    LEAST_RUNS,
    PROBLEM_MARGIN,
    SUITE_MARGIN,
    mean_interval,
)
from rdexlib.report.verdicts import ALPHA, Verdict, listed
from rdexlib.scoring.uscore import share_interval
from rdexlib.study.results import Results

__all__ = ["RULES", "Ruling", "combine", "mean_interval", "settle", "weigh", "weigh_share", "within"]

ONE_SIDE = " in the direction claimed"

RULES = f"""Each statement is judged by its source's own measure and program, and gets one of these verdicts.

- **Reproduced:** the effect's interval lies on the side claimed. Where the source only reads a table,
  and we have as many runs, it is enough that ours reads the same.
- **Contradicted:** the interval lies on the other side.
- **No effect larger than** a size: neither of those, and the interval rules out that the claimed effect
  reaches the *margin*. For a share of points the margin is {SUITE_MARGIN} percentage points over several
  problems, and {PROBLEM_MARGIN} on one. A strong word, such as "destroys", is reproduced only if the
  estimate reaches it.
- **Reproduced in part:** the statement names several cases. Some are reproduced, and others are
  contradicted or show no effect.
- **Not decided:** the interval allows both no effect and a large one. We say how many runs it would take.
- **Cannot be tested:** we say why.

An open verdict may get one second stage of runs, whose size is fixed beforehand. A statement's intervals,
for all its cases and both stages, share one {ALPHA:.0%} chance of error. Fewer than {LEAST_RUNS} runs decide
nothing."""


class Ruling(NamedTuple):
    """A verdict with what it rests on. `str(ruling)` words it, and `ruling.span` words its interval."""

    verdict: Verdict
    detail: str = ""  # the size ruled out, the runs needed, or why there is no test
    span: str = ""
    runs: int = 0
    size: float = 0.0  # the number in `detail`
    parts: Mapping[str, "Ruling"] = {}

    def __str__(self) -> str:
        joint = " larger than " if self.verdict is Verdict.NO_EFFECT else ": "
        return self.verdict.value + (joint + self.detail if self.detail else "")

    def named(self, *verdicts: Verdict) -> list[str]:
        """The parts that got one of these verdicts."""
        return [name for name, part in self.parts.items() if part.verdict in verdicts]


def _span(estimate: float, low: float, high: float, runs: int, sign: str = "", unit: str = "") -> str:
    """An estimate and its interval, to as many decimals as the interval's width can bear."""
    if runs < LEAST_RUNS or not math.isfinite(high - low):
        return "unknown"
    form = f"{sign}z.{np.clip(1 - math.floor(math.log10((high - low) / 2 or 1)), 0, 6)}f"
    return f"{estimate:{form}}{unit} ({low:{form}} to {high:{form}})"


def _open(runs: int, reach: float, room: float, span: str) -> Ruling:
    """Not decided, with the runs at which an interval that reaches so far would shrink to fit the room."""
    if runs < LEAST_RUNS or not room > 0 or not math.isfinite(reach / room):
        needed = max(LEAST_RUNS, runs + 1)
        return Ruling(Verdict.UNDECIDED, f"it would take {needed} runs or more", span, runs, needed)
    needed = max(runs + 1, math.ceil(float(f"{runs * (reach / room) ** 2:.2g}")))
    return Ruling(Verdict.UNDECIDED, f"it would take about {needed:,} runs", span, runs, needed)


def weigh(
    effect: float,
    low: float,
    high: float,
    *,
    runs: int,
    margin: float,
    unit: str = "",
    strong: bool = False,
    seen: bool = False,
) -> Ruling:
    """The ruling on a claim that an effect is positive, from its estimate and interval, by `RULES`.

    margin: the least effect that matters. unit: follows a size, as "%" or " points". strong: the source calls
    the effect large. seen: the source only reads a table, and ours, of as many runs, reads the same.
    """
    span = _span(effect, low, high, runs, "+", unit)
    if runs >= LEAST_RUNS:
        if seen or (low > 0 and (effect >= margin or not strong)):
            return Ruling(Verdict.REPRODUCED, "", span, runs)
        if high < 0:
            return Ruling(Verdict.CONTRADICTED, "", span, runs)
        if high < margin:
            size = math.ceil(high * 10) / 10 if high >= 1 else float(f"{high:.2g}")
            side = ONE_SIDE * bool(-low > size)  # the other way, it may be larger
            return Ruling(Verdict.NO_EFFECT, f"{size}{unit}{side}", span, runs, high)
    room = margin - effect if strong and effect < margin else max(effect, margin - effect)
    return _open(runs, max(high - effect, effect - low), room, span)


def within(estimate: float, low: float, high: float, *, runs: int, least: float, most: float) -> Ruling:
    """The ruling on a claim that a quantity lies from least to most: all its interval must, or none of it."""
    span = _span(estimate, low, high, runs)
    if runs >= LEAST_RUNS and (least <= low <= high <= most or high < least or low > most):
        return Ruling(Verdict.REPRODUCED if least <= low <= most else Verdict.CONTRADICTED, "", span, runs)
    return _open(runs, (high - low) / 2, min(abs(estimate - least), abs(estimate - most)), span)


def weigh_share(
    results: Results, a: str, b: str, part: str = "total", level: float = 0.95, **how: bool
) -> Ruling:
    """The ruling on a claim that a takes more points than b. The effect is a's share less 50%.

    `strong` and `seen` are as in `weigh`.
    """
    both = results.select([a, b])
    if any(one.evals[-1] < LEAST_EVALS_PER_DIM * one.dim for one in both):
        return Ruling(Verdict.UNTESTABLE, "the budget is too small for methods to differ", "no test")
    effect, low, high = (100 * x - 50 for x in share_interval(both, a, b, part, min(level, 0.9999))[:3])
    margin = SUITE_MARGIN if len(both.problems) > 1 else PROBLEM_MARGIN
    return weigh(effect, low, high, runs=min(map(len, both)), margin=margin, unit=" points", **how)


def combine(parts: Mapping[str, Ruling]) -> Ruling:
    """The ruling on a statement that asserts each of these named parts."""
    if not parts:
        return Ruling(Verdict.UNTESTABLE, "none of its cases was run")
    spans = listed(f"{part.span} for {name}" if name else part.span for name, part in parts.items())
    whole = Ruling(Verdict.PARTLY, "", spans, max(part.runs for part in parts.values()), parts=dict(parts))
    held = whole.named(Verdict.REPRODUCED)
    if held and whole.named(Verdict.CONTRADICTED, Verdict.NO_EFFECT, Verdict.PARTLY):
        return whole._replace(detail=f"{len(held)} of {len(parts)} cases")
    order = [Verdict.PARTLY, Verdict.CONTRADICTED, Verdict.UNTESTABLE, Verdict.UNDECIDED, Verdict.NO_EFFECT]
    names = next((names for verdict in order if (names := whole.named(verdict))), held)
    deciding = max((parts[name] for name in names), key=lambda part: part.size)
    one_sided = deciding.verdict is Verdict.NO_EFFECT and any(ONE_SIDE in parts[n].detail for n in names)
    detail = deciding.detail.removesuffix(ONE_SIDE) + ONE_SIDE * one_sided
    return whole._replace(verdict=deciding.verdict, detail=detail, size=deciding.size)


Test = Callable[[int, float], Ruling]


def settle(tests: Test | Mapping[str, Test], runs: int, more_runs: int = 0) -> Ruling:
    """Rule on a statement from `runs` runs, and if it stays open, on its open parts again from `more_runs`.

    A test is a function of the number of runs and a confidence level. Give one, or one for each named part.
    The level divides the chance of error among the parts and the stages, so that it is at most 5% in all.
    """
    parts = tests if isinstance(tests, Mapping) else {"": tests}
    staged = more_runs > runs
    level = 1 - ALPHA / (max(1, len(parts)) * (1 + staged))
    found = {name: test(runs, level) for name, test in parts.items()}
    if staged and combine(found).verdict is Verdict.UNDECIDED:
        found |= {name: parts[name](more_runs, level) for name in combine(found).named(Verdict.UNDECIDED)}
    return combine(found)
