"""What every stage of a run has at hand: the budget, the best point, random points, and three probes."""

import math
from functools import cached_property

import numpy as np

from rdexlib.base.arrays import Floats, Rng
from rdexlib.problems.base import HUGE
from rdexlib.solvers.meter import LIMIT, USED, Meter
from rdexlib.solvers.ours.plus.options import Options
from rdexlib.solvers.ours.plus.views import BATCH, FIRST_CONSTRAINT, PHI, F, evaluate_samples, new_samples

TINY = 1e-4  # a variable this near to 0, as a share of its range, may live on a scale of its own
ROUGH_STEP = 1e-6  # of the probe for roughness, as a share of the way to another random point
ROUGH_BEND = 0.1  # f is jagged where its second difference is this share of its first
KINK_STEPS = (1e-4, 1e-5, 1e-6, 1e-7)  # of the probe for a kink, likewise
KINK_RATIO = 0.04  # between the 1/10 of a kink and the 1/100 of a smooth function


class Context:
    """One run, as the stages see it."""

    def __init__(self, meter: Meter, o: Options, rng: Rng):
        self.meter = meter
        self.o = o
        self.rng = rng  # for compiled code
        self.random = np.random.default_rng(rng)  # for Python
        self.dim = len(meter.lower)
        self.width = meter.upper - meter.lower
        self.constraints = meter.n_ineq + 2 * meter.n_eq  # as `views` counts them
        self.whole = np.flatnonzero(meter.whole)  # the whole-number variables
        self.continuous = meter.whole == 0

    @property
    def used(self) -> int:
        return int(self.meter.counts[USED])

    @property
    def left(self) -> int:
        """Evaluations that remain: none once the run has been stopped."""
        return 0 if self.used >= self.meter.counts[LIMIT] else self.meter.budget - self.used

    def evals(self, share: float) -> int:
        """That share of the budget, or what is left if that is less."""
        return min(math.ceil(share * self.meter.budget), self.left)

    @property
    def feasible(self) -> bool:
        """Whether a feasible point is known."""
        return bool(self.meter.best[1] == 0)

    @property
    def best_f(self) -> float:
        """The lowest f of a feasible point, or inf."""
        return float(self.meter.best[0]) if self.feasible else math.inf

    def gain(self, before: Floats, least: float = 1e-9) -> float:
        """How far the best point is ahead of an earlier `meter.best`: in f, or in violation if that had any.

        A gain under the share `least` of the earlier value is 0.
        """
        column = int(before[1] > 0)
        then, now = float(before[column]), float(self.meter.best[column])
        return then - now if now < then and (then == math.inf or then - now > least * abs(then)) else 0.0

    def in_batches(self, population: int) -> int:
        """A population's size, rounded up to whole batches if the problem takes batches."""
        return math.ceil(population / BATCH) * BATCH if self.meter.batched else population

    def random_point(self) -> Floats:
        """Uniform in the box. Half of the time, a range over many powers of ten is drawn on a log scale."""
        lower, upper = self.meter.lower, self.meter.upper
        u = self.random.random(self.dim)
        x = lower + u * self.width
        wide = (lower > 0) & (lower < TINY * upper)
        if wide.any() and self.random.random() < 0.5:
            x[wide] = lower[wide] ** (1 - u[wide]) * upper[wide] ** u[wide]
        return np.minimum(np.maximum(x, lower), upper)

    def random_points(self, count: int) -> Floats:
        return np.array([self.random_point() for _ in range(count)])

    def evaluate(self, points: Floats, units: Floats | None = None) -> Floats:
        """The values of each point, as one batch. NaN stands for any that is not an ordinary number."""
        samples = new_samples(len(points), self.dim, self.constraints, units)
        samples.points[:] = points
        evaluate_samples(self.meter, samples, len(points))
        return np.where(np.abs(samples.values) < HUGE / 2, samples.values, np.nan)

    @cached_property
    def units(self) -> Floats:
        """How much each g and h varies over the box: the median gap in a series of 0 and random values."""
        count = self.meter.n_ineq + self.meter.n_eq
        if count < 2:
            return np.ones(0)
        values = self.evaluate(self.random_points(2 * BATCH))
        units = np.ones(count)
        for i in range(count):
            column = values[:, FIRST_CONSTRAINT + i]
            gaps = np.abs(np.diff(column[np.isfinite(column)], prepend=0))
            if gaps.any():
                units[i] = np.median(gaps[gaps > 0])
        return units

    @cached_property
    def rough(self) -> bool:
        """Whether gradients mislead: at three of five random points, f is jagged or flat over tiny steps."""
        starts = self.random_points(5)
        step = ROUGH_STEP * self.continuous * (self.random_points(5) - starts)
        a, b, c = self.evaluate(np.vstack([starts, starts + step, starts + 2 * step]))[:, F].reshape(3, 5)
        jagged = np.abs(a - 2 * b + c) >= ROUGH_BEND * np.abs(c - a)
        return bool(jagged.sum() >= 3 and len(set(a)) > 1)

    def has_kink(self, x: Floats, multipliers: Floats) -> bool:
        """Whether the Lagrangian has a corner at x, judged by its second differences along a random line.

        Over a step that is ten times shorter, that of a smooth function falls to 1/100, and a kink's to 1/10.
        """
        room = np.minimum(x - self.meter.lower, self.meter.upper - x) > max(KINK_STEPS) * self.width
        steps = np.outer(KINK_STEPS, room * self.continuous * (self.random_point() - x))
        values = self.evaluate(np.vstack([x, x + steps, x - steps]))
        terms = np.delete(values, PHI, axis=1) * np.r_[1, multipliers]
        ahead, behind = (terms[1:] - terms[0]).sum(axis=1).reshape(2, -1)
        bend = np.abs(ahead + behind)
        rounding = 1e-13 * np.abs(terms[0]).sum() + 1e-7 * np.abs(ahead[1:])
        return bool(np.any(bend[1:] > KINK_RATIO * bend[:-1] + rounding))
