"""What every stage of a run has at hand: the budget, random points, and descents in each view."""

import math
from functools import cached_property

import numpy as np

from rdexlib.base.arrays import Floats, Rng
from rdexlib.problems.base import HUGE
from rdexlib.solvers.meter import LIMIT, USED, Meter
from rdexlib.solvers.ours.plus.descent import descend
from rdexlib.solvers.ours.plus.model import new_model
from rdexlib.solvers.ours.plus.options import Options
from rdexlib.solvers.ours.plus.views import BATCH, BOTH, VIOLATION, survey

NEAR, FAR = 1e-3, 0.1  # a descent's first step, as a share of the box
TINY = 1e-4  # a variable this near to 0, as a share of its range, may live on a scale of its own
LARGEST_MODEL = 10_000_000  # rows times variables, which is 80 MB; a larger problem gets no descents


class Local:
    """One run's means of searching near a point."""

    def __init__(self, meter: Meter, o: Options, rng: Rng):
        self.meter, self.o, self.rng, self.random = meter, o, rng, np.random.default_rng(rng)
        self.dim, self.width = len(meter.lower), meter.upper - meter.lower
        self.rows, self.whole = meter.n_ineq + 2 * meter.n_eq, np.flatnonzero(meter.whole)
        self.too_large = self.rows * self.dim > LARGEST_MODEL
        self.descents = o.descents and not self.too_large
        self.models = [new_model(self.dim, rows) for rows in (self.rows, 0, 0) if self.descents]  # by view
        self.smooth = 1.0 - meter.whole
        self.minima, self.depths = np.zeros((0, self.dim)), np.zeros(0)  # the lowest ends of descents, and f

    @property
    def used(self) -> int:
        return int(self.meter.counts[USED])

    @property
    def left(self) -> int:
        return 0 if self.used >= self.meter.counts[LIMIT] else self.meter.budget - self.used

    @property
    def feasible(self) -> bool:
        return bool(self.meter.best[1] == 0)

    @property
    def bar(self) -> float:
        """The f to beat."""
        return float(self.meter.best[0]) if self.feasible else math.inf

    def evals(self, share: float) -> int:
        return min(math.ceil(share * self.meter.budget), self.left)

    def gained(self, before: Floats, share: float = 1e-9) -> bool:
        """Whether the best point is now ahead of the f and violation given, by more than that share."""
        k = int(before[1] > 0)
        now, then = float(self.meter.best[k]), float(before[k])
        return now < then and (then == math.inf or then - now > share * abs(then))

    def batches(self, n: int) -> int:
        """The size of a population, rounded up to whole batches if the problem takes such."""
        return -(-n // BATCH) * BATCH if self.meter.batched else n

    def anywhere(self) -> Floats:
        """A random point. Half of the time, a range that spans many powers of ten is drawn on a log scale."""
        lower, upper, u = self.meter.lower, self.meter.upper, self.random.random(self.dim)
        x, wide = lower + u * self.width, (lower > 0) & (lower < TINY * upper)
        if wide.any() and self.random.random() < 0.5:
            x[wide] = lower[wide] ** (1 - u[wide]) * upper[wide] ** u[wide]
        return np.clip(x, lower, upper)

    def survey(self, points: Floats) -> Floats:
        """f, each g and each h at each point, with NaN for any that is not a finite number."""
        outputs = np.empty((len(points), len(self.meter.out)))
        survey(self.meter, points, outputs)
        return np.where(np.abs(outputs) < HUGE, outputs, np.nan)

    @cached_property
    def units(self) -> Floats:
        """How much each constraint varies over the box: the median gap between random points."""
        if self.meter.n_ineq + self.meter.n_eq < 2:
            return np.ones(0)
        values = self.survey(np.array([self.anywhere() for _ in range(2 * BATCH)]))[:, 1:]
        units = np.ones(values.shape[1])
        for i, column in enumerate(values.T):
            gaps = np.abs(np.diff(column[np.isfinite(column)], prepend=0))
            units[i] = np.median(gaps[gaps > 0]) if gaps.any() else 1.0
        return units

    @cached_property
    def rough(self) -> bool:
        """Whether slopes mislead: at most random points, f is jagged or flat over two tiny steps."""
        starts, ends = np.array([self.anywhere() for _ in range(10)]).reshape(2, 5, self.dim)
        step = 1e-6 * self.smooth * (ends - starts)
        a, b, c = self.survey(np.vstack([starts, starts + step, starts + 2 * step]))[:, 0].reshape(3, 5)
        return bool(np.sum(np.abs(a - 2 * b + c) >= 0.1 * np.abs(c - a)) >= 3 and len(set(a)) > 1)

    def has_kink(self, x: Floats, price: Floats) -> bool:
        """Whether the Lagrangian has a corner at x. A step ten times shorter then meets a tenth of the bend.

        On a smooth function it meets a hundredth.
        """
        meter, first = self.meter, self.meter.n_ineq + self.meter.n_eq
        room = np.minimum(x - meter.lower, meter.upper - x) > 1e-4 * self.width
        steps = np.outer([1e-4, 1e-5, 1e-6, 1e-7], room * self.smooth * (self.anywhere() - x))
        weights = np.r_[1, price[:first]]
        weights[1 + meter.n_ineq :] -= price[first:]
        centre = meter.best_out * weights
        ahead, behind = (
            ((self.survey(np.vstack([x + steps, x - steps])) * weights) - centre).sum(axis=1).reshape(2, 4)
        )
        bend = np.abs(ahead + behind)
        return bool(
            np.any(bend[1:] > 0.04 * bend[:-1] + 1e-13 * np.abs(centre).sum() + 1e-7 * np.abs(ahead[1:]))
        )

    def zoom(self, x: Floats) -> Floats:
        """Each variable's scale as a share of its range: 1, but for those that are tiny at x."""
        tiny = (x != 0) & (np.abs(x) < TINY * self.width)
        return np.divide(10 * np.abs(x), self.width, out=np.ones(self.dim), where=tiny)

    def descend(
        self,
        view: int,
        x: Floats,
        reach: float = NEAR,
        blur: float = 0.0,
        bar: float = math.inf,
        effort: float = 1.0,
        zoom: Floats | float = 1.0,
    ) -> float:
        """Move x downhill, and return its value in the view. Only blur can move a whole-number variable."""
        if not self.descents:
            return math.inf
        model = self.models[view]
        model = model._replace(units=self.units) if view == VIOLATION else model
        model.zoom[:] = 1.0 if blur else zoom * self.smooth
        evals = min(int(20 * effort * (self.dim + 2) ** 2), self.evals(0.07 * effort))
        value = descend(self.meter, view, model, x, reach, blur, evals, bar)
        x[self.whole] = x[self.whole].round()
        return value

    def settle(self, x: Floats, reach: float = NEAR, effort: float = 1.0) -> None:
        """Descend on the real problem. If that finds no feasible point or no f, mend the violation first."""
        value = self.descend(BOTH, x, reach, bar=self.bar, effort=effort)
        stuck = value == math.inf or (self.o.views and not self.feasible)
        if stuck and self.rows and self.descend(VIOLATION, x) == 0:
            value = self.descend(BOTH, x, effort=effort)
        if (
            value < math.inf
            and not (self.models[BOTH].rows > NEAR * self.models[BOTH].length[: self.rows]).any()
        ):
            self.remember(x, value)

    def remember(self, x: Floats, f: float) -> None:
        """Keep the twelve lowest local minima. One that has the place or the depth of another is the same."""
        apart = (np.abs(self.minima - x) > NEAR * self.width).any(axis=1)
        if (apart & (np.abs(self.depths - f) > 1e-6 * abs(f))).all():
            depths = np.append(self.depths, f)
            kept = np.argsort(depths, kind="stable")[:12]
            self.minima, self.depths = np.vstack([self.minima, x])[kept], depths[kept]
