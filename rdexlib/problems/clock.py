"""The time that the user's functions take before a run's first evaluation, which `max_time` covers too."""

import math
from collections.abc import Iterable, Iterator
from typing import TypeVar

from rdexlib.compile.internals import working_time

T = TypeVar("T")


class Clock:
    """Runs only while a point that it handed out is being worked on."""

    def __init__(self, seconds: float = math.inf) -> None:
        self.seconds, self.spent = seconds, 0.0

    def timed(self, points: Iterable[T], share: float = 1.0) -> Iterator[T]:
        """The first of the points, and then more for as long as less than a share of the time is spent."""
        for point in points:
            began = working_time()
            try:
                yield point
            finally:
                self.spent += working_time() - began
            if self.is_past(share):
                return

    def is_past(self, share: float = 1.0) -> bool:
        return self.spent >= share * self.seconds
