"""Holding a run's answer to the size of each equality's terms at that very point.

The terms of an equality that is a function were measured before the run, somewhere else. If it is curved
they may be of quite another size where the run arrives, and then the run's gauge is corrected.
"""

import numpy as np

from rdexlib.base.arrays import Floats
from rdexlib.problems.terms import sizes_at
from rdexlib.problems.tolerance import FLOOR, Gauge
from rdexlib.problems.user import Problem

REVIEWS = (1 / 16, 1 / 8, 1 / 4, 1 / 2, 3 / 4)  # shares of the budget, besides the end of the run
MOST_MISS = 1e-5  # of the terms at a point: no point that misses by more is called feasible
TIGHTENED = 1e-8  # of those terms: the new tolerance, with room for them to shrink further
AT_ROUNDING = 1e-11  # of those terms: a run that comes this near is held up by rounding
FAR_LARGER = 1e3  # terms so many times the gauge's leave too little allowance for rounding


class Referee:
    """Reviews the points that lead a run."""

    def __init__(self, problem: Problem, gauge: Gauge) -> None:
        self.problem, self.gauge = problem, gauge
        self.has_tightened = False

    def violations(self, points: Floats) -> Floats:
        """Of points that have passed as feasible: 0 where they still do, after any tightening."""
        misses = np.array([self._misses(x) for x in points])
        if not self.has_tightened:
            return np.zeros(len(points))
        return np.where(misses >= self.gauge.at(points), misses, 0.0).sum(axis=1)

    def _misses(self, x: Floats) -> Floats:
        """How far x is from each equality. Where that is too far for the terms at x, tighten the gauge."""
        h, gauge = self.problem.equalities, self.gauge
        here = h(x[None])[0]
        doubtful = gauge.estimated & (abs(here) > gauge.limits[FLOOR])
        if not doubtful.any():
            return abs(here)
        for sizes in sizes_at(h, self.problem, x, here):
            doubtful &= abs(here) > MOST_MISS * sizes
            if not doubtful.any():
                break
        for k in np.flatnonzero(doubtful):
            gauge.tighten(int(k), TIGHTENED * sizes[k])
            self.has_tightened = True
        return abs(here)

    def make_room(self, x: Floats) -> None:
        """Where an infeasible point has far larger terms than the gauge allows for, enlarge the gauge's."""
        h, gauge = self.problem.equalities, self.gauge
        here, assumed = h(x[None])[0], gauge.sizes(x)
        unmet = gauge.estimated & (abs(here) >= gauge.at(x[None])[0]) & (assumed > 0)
        if unmet.any():
            *_, sizes = sizes_at(h, self.problem, x, here)
            arrived = abs(here) < AT_ROUNDING * sizes
            for k in np.flatnonzero(unmet & arrived & (sizes > FAR_LARGER * assumed)):
                gauge.enlarge(int(k), sizes[k] / assumed[k])
