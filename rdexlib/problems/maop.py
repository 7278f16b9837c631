"""MaOP1 to MaOP10 (Li, Deb, Zhang, Suganthan and Chen, 2019), with three objectives.

x₁ and x₂ choose a place on the front. The other variables make a distance g, and 1 + g scales all objectives.
"""

import functools
import math
import re
from typing import Any

import numpy as np

from rdexlib.base.arrays import Floats
from rdexlib.base.checks import MAX_DIM, unknown, whole
from rdexlib.compile.jit import inline
from rdexlib.compile.native import Evaluator, compiled
from rdexlib.problems.base import BaseProblem, key_of
from rdexlib.problems.fronts import thin_evenly
from rdexlib.problems.official import official_file


@inline
def _distance(number: int, x: Any, dim: int, linked: float) -> float:
    total = 0.0
    for j in range(2, dim):
        d = x[j] - (linked if (j + 1) % 5 == 0 and number != 1 else 0.5)
        if number == 1:
            total += (d * d + 1 - math.cos(20 * math.pi * d)) / dim
        elif number == 3:
            total += (j + 1) * abs(d) ** 0.1
        elif number == 4:
            total += 20 * math.sin(math.pi * x[0]) * (0.9 * d * d + abs(d) ** 0.6)
        elif number == 5 or number == 6:
            total += 10 * (x[j] - x[0] * x[1]) ** 2
        else:
            total += (200 if number == 2 else 100) * d * d
    if number == 5:
        total += 10 * max(0.0, -1.4 * math.cos(2 * math.pi * x[0]))
    if number == 6:
        total += 10 * max(0.0, 1.4 * math.sin(4 * math.pi * x[0]))
    return total


@inline
def _bump(number: int, x1: float, x2: float) -> float:
    if number <= 8:
        return abs(2 * x2 - 1) ** (0.5 + x1 if number == 7 else 1 - 0.5 * math.sin(4 * math.pi * x1))
    return abs(2 * (2 * x2 % 1) - 1) ** (0.5 + x1 if number == 9 or x2 < 0.5 else 1.5 - x1)


def _evaluate(x: Any, dim: int, data: Any, out: Any) -> int:
    number, x1, x2 = int(data[0]), x[0], x[1]
    s1, c1 = math.sin(math.pi * x1 / 2), math.cos(math.pi * x1 / 2)
    s2, c2 = math.sin(math.pi * x2 / 2), math.cos(math.pi * x2 / 2)
    if number == 1:
        shape = 10.1 * (1 - x1 * x2), 20.1 * (1 - x1 * (1 - x2)), 30.1 * x1
    elif number == 2:
        shape = (c1 * c2) ** 4, (c1 * s2) ** 2, s1**4
    elif number <= 5:
        shape = c1 * c2, (4 if number == 5 else 1) * c1 * s2, s1
    elif number == 6:
        shape = x1 * x2, 2 * x1 * (1 - x2), 6 * (1 - x1)
    else:
        b, tau = _bump(number, x1, x2), math.sqrt(2) / 2
        shape = 1 - (2 * x1 - 1) ** 3, x1 + tau * (2 * x2 + b), x1 + tau * (2 - 2 * x2 + b)
    g = _distance(number, x, dim, s1 * s2)
    for k in range(3):
        out[k] = (1 + g) * shape[k]
    return 0


class Maop(BaseProblem):
    """One problem of the suite. `front` holds its 500 reference points, one a row."""

    n_objectives = 3

    def __init__(self, number: int, dim: int, instance: str, front: Floats) -> None:
        self.number, self.name, self.instance, self.front = number, f"MaOP{number}", instance, front
        self.lower, self.upper = np.zeros(dim), np.ones(dim)

    def evaluator(self) -> Evaluator:
        return compiled(_evaluate, np.array([self.number], float))

    def _source(self) -> Any:
        return self.number, list(_evaluate.__globals__.values())

    @property
    def key(self) -> str | None:
        return key_of(_evaluate, self.number, self.lower, self.upper, self.front)

    def __repr__(self) -> str:
        return f"<{self.name} ({self.instance} front): {self.dim} variables, 3 objectives>"


@functools.cache
def _generated_front(number: int) -> Floats:
    import moocore

    # With no variables beyond x₁ and x₂, the distance is what it would be with them at their optimum.
    grid = np.stack(np.meshgrid(*[np.linspace(0, 1, 161)] * 2), axis=-1).reshape(-1, 2)
    points = compiled(_evaluate, np.array([number], float)).rows(grid, 3).round(10)
    return thin_evenly(points[moocore.is_nondominated(points)], 500)


def maop(number: int | str, dim: int = 7, instance: str = "generated") -> Maop:
    """Problem 1 to 10 (or "MaOP4"). The instance chooses the reference front, and changes no objective."""
    if isinstance(number, str) and (match := re.fullmatch(r"(?i)(?:maop)?([0-9]{1,2})", number.strip())):
        number = int(match[1])
    number, dim = whole("The problem's number", number, 1, 10), whole("dim", dim, 2, MAX_DIM)
    if instance == "generated":
        return Maop(number, dim, instance, _generated_front(number).copy())
    if instance != "official":
        raise unknown("instance", instance, ["generated", "official"])
    words = official_file(f"maop/MaOP{number}_F3.txt").read_bytes().split()
    return Maop(number, dim, instance, np.array(words, dtype=np.float64).reshape(-1, 3))
