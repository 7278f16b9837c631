"""Watching a run from Python: its clock, and whoever wants a look at it. The meter only counts."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

from rdexlib.base.checks import MAX_EVALS
from rdexlib.compile.internals import working_time

PAUSE = 0.05  # seconds between two looks, which is how soon Ctrl-C is heard
LONGEST_GAP = 100_000  # evaluations
GAP_GROWTH = 8  # a gap is at most so many times the evaluations so far


class Watch(NamedTuple):
    """`function(meter)` is called every so many evaluations (0: about 20 times a second). True stops."""

    function: Callable[[Any], bool | None]
    every: int = 0


class Stop(NamedTuple):
    """What ends a run before its budget does."""

    target: float = -math.inf  # a feasible point with f at or below this
    patience: int = MAX_EVALS  # so many evaluations in a row without a new best point
    seconds: float = math.inf  # this long, compilation aside


class Lookout:
    """Keeps a run's time, calls its watch, and says when compiled code must next hand over to Python."""

    def __init__(self, watch: Watch | None, seconds: float, always: bool) -> None:
        """`always` asks for a look after every evaluation."""
        self.watch, self.seconds, self.always = watch, seconds, always
        self.late = self.has_ended_run = False
        self.began = math.inf
        self._last_count, self._last_time = 0, working_time()

    def next_look(self, count: int) -> int:
        """Read the clock after so many evaluations. Returns the count at which to look again."""
        now = working_time()
        self.began = min(self.began, now)
        left = self.seconds - (now - self.began)
        rate = (count - self._last_count) / max(now - self._last_time, 1e-9)
        self._last_count, self._last_time = count, now
        self.late = left <= 0
        pause = min(PAUSE, left / 2)
        trusted = GAP_GROWTH * count  # a rate from a few evaluations says little of many
        gap = 1 if self.always else max(1, int(min(pause * rate, trusted, LONGEST_GAP)))
        if self.watch and self.watch.every:
            gap = min(gap, self.watch.every - count % self.watch.every)
        return count + gap

    def ends_run(self, count: int, meter: Any) -> bool:
        """Whether the time is up, or the watch is due and says stop."""
        watch = self.watch
        ends = self.late or bool(watch and count % (watch.every or 1) == 0 and watch.function(meter))
        self.has_ended_run |= ends
        return ends
