"""The terms of equalities that are given as functions, found by calling them.

Throughout, `h` gives a row of the equalities' values for each row of points.
"""

from collections.abc import Callable, Iterator
from contextlib import suppress

import numpy as np

from rdexlib.base.arrays import Floats
from rdexlib.problems.base import BaseProblem

Equalities = Callable[[Floats], Floats]

NUDGE = 1e-2  # a finite difference moves a variable by this share of its own size
VISIBLE = 1e-10  # a change below this share of h is mostly rounding, so the step grows
GROWTH = 1e4  # by this factor
ON_SURFACE = 1e-3  # Newton's method stops once h is under this share of its terms
MOST_STEPS = 60
NEXT_TO_ZERO = 1e-30  # stands for 0, at which a logarithm would raise
LEAST_SIZE = 1e-6  # a variable at 0 counts as this, or as this share of its range if that is under 1
NOISE = 1e-11  # of the terms: the error of a constant that is found from slopes


class OutOfTimeError(Exception):
    """`h` raises this to end the search, which then answers with what it has."""


class Walk:
    """Finds the w and b that make each equality w·x = b, at a point of its surface near the origin.

    Nothing here starts from the width of the box, which may be far greater than the answer.
    """

    def __init__(self, h: Equalities, problem: BaseProblem, count: int) -> None:
        self.h, self.problem = h, problem
        self.lower, self.upper = problem.snap(problem.lower), problem.snap(problem.upper)
        self.corner = np.clip(0.0, self.lower, self.upper)  # the box's nearest point to the origin
        self.x, self.here = self.corner, np.zeros(count)
        self.slopes = np.zeros((count, problem.dim))
        self.at_corner, self.through_corner = np.full(count, np.nan), np.zeros(count, bool)

    @np.errstate(all="ignore")
    def linear_terms(self, probes: Floats) -> tuple[Floats, Floats]:
        """w and |b|. The probes are where to start if h is undefined near the origin."""
        with suppress(OutOfTimeError):
            self._begin(probes)
            for _ in range(MOST_STEPS):
                if not self._newton_step():
                    break
                self._measure_slopes(grow=False)

        # A curved surface has another b at each point. It counts for no more than h is at the origin.
        constants = np.nan_to_num(np.fmin(abs(self.slopes @ self.x - self.here), abs(self.at_corner)))
        noise = NOISE * self._sizes() if self.corner.any() else 0.0
        return self.slopes, np.where(self.through_corner | (constants <= noise), 0.0, constants)

    def _sizes(self) -> Floats:
        return abs(self.slopes) @ abs(self.x)

    def _begin(self, probes: Floats) -> None:
        room = _larger_side(self.corner, self.lower, self.upper)
        shares = np.where(self.problem.whole, 1, np.random.default_rng(0).uniform(0.5, 0.9, len(room)))
        offset = shares * np.clip(room, -1, 1)
        for x in [self.corner + offset, *self.problem.snap(probes)]:
            self.x, self.here = x, self.h(x[None])[0]
            if np.isfinite(self.here).all():
                break
        with suppress(ArithmeticError, ValueError):  # a run might never have come to this very point
            self.at_corner = self.h(self.problem.snap(self.corner + NEXT_TO_ZERO * offset)[None])[0]
        self._measure_slopes(grow=True)
        self.through_corner = abs(self.at_corner) <= NEXT_TO_ZERO / NOISE * self._sizes()

    def _measure_slopes(self, grow: bool) -> None:
        """A slope that does not show here keeps its last value. `grow` tries longer steps for it."""
        x, lengths = self.x, NUDGE * abs(self.x)
        unseen, last_steps = np.ones(self.slopes.shape, bool), np.zeros(len(x))
        while True:
            steps = _steps(self.problem, x, -np.copysign(lengths, x))
            moved = np.flatnonzero((steps != last_steps) & unseen.any(axis=0))
            if not len(moved):
                return
            changes = (self.h(x + np.diag(steps)[moved]) - self.here).T
            seen = (
                np.isfinite(changes) & (abs(changes) > VISIBLE * abs(self.here)[:, None]) & unseen[:, moved]
            )
            self.slopes[:, moved] = np.where(seen, changes / steps[moved], self.slopes[:, moved])
            unseen[:, moved] &= ~seen
            lengths, last_steps = (GROWTH * abs(steps) if grow else lengths), steps

    def _newton_step(self) -> bool:
        """Move towards the surfaces, each variable by a share of its size. False if there, or stuck."""
        units = self._sizes()
        rows = np.isfinite(self.here / units) & np.isfinite(units) & ~self.through_corner
        misses, units = self.here[rows] / units[rows], units[rows]
        if not (abs(misses) > ON_SURFACE).any():
            return False
        changes = self.slopes[rows] * abs(self.x) / units[:, None]
        step = -abs(self.x) * np.linalg.lstsq(changes, misses, rcond=1e-8)[0]
        trials = np.clip(self.x + np.outer(0.25 ** np.arange(12), step), self.lower, self.upper)
        for trial in self.problem.snap(trials):
            if (trial == self.x).all():
                break
            there = self.h(trial[None])[0]
            if np.linalg.norm(there[rows] / units) < np.linalg.norm(misses):
                self.x, self.here = trial, there
                return True
        return False


def _larger_side(x: Floats, lower: Floats, upper: Floats) -> Floats:
    """The way from x to the farther bound of each variable."""
    return np.where(upper - x >= x - lower, upper - x, lower - x)


def _steps(problem: BaseProblem, x: Floats, wanted: Floats) -> Floats:
    """Steps like those wanted that stay within the box, and are whole numbers for whole variables."""
    lower, upper, whole = problem.snap(problem.lower), problem.snap(problem.upper), problem.whole
    wanted = np.where(whole, np.copysign(np.maximum(np.rint(abs(wanted)), 1), wanted), wanted)
    room = _larger_side(x, lower, upper) * np.where(whole, 1.0, 0.5)
    turned = np.copysign(np.minimum(abs(wanted), abs(room)), room)
    return (x + np.where((lower <= x + wanted) & (x + wanted <= upper), wanted, turned)) - x


def sizes_at(h: Equalities, problem: BaseProblem, x: Floats, here: Floats) -> Iterator[Floats]:
    """Ever better estimates of the size of each equality's terms at x, for one call of h each.

    All variables move at once by a share of their size: first towards 0, and then in mixed directions, in
    which terms that cancel each other show too. Cancelling can only make an estimate too low.
    """
    mixed = np.random.default_rng(0).uniform(-1, 1, (2, len(x)))
    least = LEAST_SIZE * np.minimum(problem.upper - problem.lower, 1)
    reach, sizes = NUDGE * np.copysign(np.maximum(abs(x), least), x), np.zeros(len(here))
    for direction in [-np.ones(len(x)), *mixed]:
        with np.errstate(all="ignore"):
            changes = h((x + _steps(problem, x, direction * reach))[None])[0] - here
        sizes = np.maximum(sizes, np.where(np.isfinite(changes), abs(changes) / NUDGE, 0.0))
        yield sizes
