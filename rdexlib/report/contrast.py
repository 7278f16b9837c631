"""How one method fares against another, in a few words."""

from typing import NamedTuple

from rdexlib.scoring.uscore import share_table
from rdexlib.study.results import Results

__all__ = ["contrast", "duel"]

_WORDS = {"speed": ("slower", "faster"), "accuracy": ("less accurate", "more accurate")}


def contrast(results: Results, a: str, b: str) -> str:
    """What follows "a is", as "faster, but less accurate". A part counts if its interval leaves out 50%."""
    table = share_table(results, [(a, b)]).set_index("part")
    ahead = {
        part: table.low[part] > 0.5 for part in _WORDS if table.low[part] > 0.5 or table.high[part] < 0.5
    }
    words = [_WORDS[part][int(leads)] for part, leads in ahead.items()]
    if len(words) == 2:
        return (" and " if ahead["speed"] == ahead["accuracy"] else ", but ").join(words)
    if words:
        return f"{words[0]}, with no clear difference in {next(iter(_WORDS.keys() - ahead))}"
    return "not clearly different, in speed or in accuracy"


class Part(NamedTuple):
    """A share of one kind of points, with its 95% interval. It prints as "62% (58% to 66%)"."""

    share: float
    low: float
    high: float

    @property
    def ahead(self) -> bool:
        return self.low > 0.5

    @property
    def behind(self) -> bool:
        return self.high < 0.5

    def __str__(self) -> str:
        return f"{self.share:.0%} ({self.low:.0%} to {self.high:.0%})"


class Duel(NamedTuple):
    """One method's shares against another. It prints as what follows "a takes"."""

    accuracy: Part
    speed: Part
    total: Part

    def __str__(self) -> str:
        return f"{self.accuracy} of the accuracy points and {self.speed} of the speed points"


def duel(results: Results, a: str, b: str) -> Duel:
    """a's shares against b, for the condition and the figures of a conclusion: `duel(...).speed.ahead`."""
    table = share_table(results, [(a, b)]).set_index("part")[list(Part._fields)]
    return Duel(*(Part(*table.loc[part]) for part in Duel._fields))
