"""What steps hand each other: an evaluated point, and what came of a trial."""

import operator
from typing import Any, NamedTuple

import numpy as np

from rdexlib.base.arrays import Floats

WORST = 1e300  # stands for a value that is not finite, so that no step need think of NaN or inf


def _read_only(values: Any) -> Floats:
    copy = np.array(values, dtype=np.float64)
    copy.flags.writeable = False
    return copy


class Point(tuple):
    """A place x, its objective f, and its mean violation φ, as a tuple of three.

    It also has the value of each inequality, g <= 0, and of each equality, h = 0. Given those, it keeps
    copies of its arrays that cannot be written to, since lists share their points.
    """

    _fields = "x", "f", "phi"
    x, f, phi = (property(operator.itemgetter(k)) for k in range(3))
    g = h = _read_only([])
    intact = True  # compiled code cannot forbid writing, and checks this instead

    def __new__(cls, x: Any, f: Any, phi: Any, g: Any = None, h: Any = None) -> "Point":
        if g is None and h is None:
            return super().__new__(cls, (x, f, phi))
        point = super().__new__(cls, (_read_only(x), f, phi))
        point.g, point.h = (_read_only([] if values is None else values) for values in (g, h))
        return point

    def __getnewargs__(self) -> tuple[Any, ...]:
        return tuple(self)

    def _replace(self, **changes: Any) -> "Point":
        return Point(**dict(zip(self._fields, self, strict=True)) | vars(self) | changes)

    def __repr__(self) -> str:
        return f"Point(x={self.x!r}, f={self.f!r}, phi={self.phi!r})"


class Trial(NamedTuple):
    """What came of one trial. CR is the share of its coordinates that came from the mutant."""

    point: Point
    F: float
    CR: float
    eb: bool
    accepted: bool
    gain: float
