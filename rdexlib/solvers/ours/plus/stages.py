"""The stages that a run of rdex-plus is made of. Each spends evaluations, and the meter keeps the best."""

import math

import numpy as np

from rdexlib.base.arrays import Floats, Rng
from rdexlib.solvers.meter import Meter
from rdexlib.solvers.ours.plus.burst import burst
from rdexlib.solvers.ours.plus.gaussian import Gaussian, adapt, new_gaussian
from rdexlib.solvers.ours.plus.jumps import jump
from rdexlib.solvers.ours.plus.local import FAR, Local
from rdexlib.solvers.ours.plus.options import Options
from rdexlib.solvers.ours.plus.views import BOTH, OBJECTIVE, VIOLATION
from rdexlib.solvers.published.rdex.options import Options as RdexOptions

BURST = RdexOptions(eb_start=1.0, perturb_rate=0.0)
QUICK = BURST._replace(second_factor=True, archive=True)  # CASK's changes: quicker in a valley, less thorough
CLOUD = QUICK._replace(epsilon_end=0.0)
LARGEST_GAUSSIAN = 100  # variables; its work for each sample grows as their square


class Search(Local):
    """One run. Besides the meter's best point, it remembers `relaxed`: the best in the view of f alone."""

    def __init__(self, meter: Meter, o: Options, rng: Rng):
        super().__init__(meter, o, rng)
        self.views = (BOTH, OBJECTIVE, VIOLATION) if o.views and self.rows else (BOTH,)
        self.covariance = o.covariance and self.dim <= LARGEST_GAUSSIAN
        self.relaxed, self.relaxed_f = self.anywhere(), math.inf
        self.samples = 4 + int(3 * math.log(self.dim))  # CMA-ES's usual population
        self.kinked = True  # whether the best point may lie where slopes fail
        self.bursts = self.gaussians = 0

    @property
    def at_a_kink(self) -> bool:
        return self.descents and self.feasible and self.kinked and not self.rough

    def sized(self, o: RdexOptions, evals: int) -> RdexOptions:
        n = max(4, min(int(self.o.population_per_dim * (self.dim + 4)), evals // 50))
        return o._replace(population=self.batches(n), final_population=self.batches(4))

    def jump(self, x: Floats, price: float, share: float) -> tuple[float, float]:
        return jump(self.meter, self.rng, price, x, self.evals(share), self.o.smallest_move, self.units)

    def relax(self, x: Floats, f: float) -> None:
        if f < self.relaxed_f:
            self.relaxed, self.relaxed_f = x.copy(), f

    def begin_at(self, x: Floats) -> None:
        """Descend from the first point, for as long as that pays."""
        if not self.descents:
            self.survey(x[None])
        elif (zoom := self.zoom(x)).min() < 1:
            self.descend(BOTH, x, FAR, zoom=zoom)
        self.settle(x, FAR, 15)

    def polish(self) -> None:
        """Descend from the best point with its curvature forgotten, and its tiny variables magnified."""
        x = self.meter.best_x.copy()
        self.descend(BOTH, x, effort=3, zoom=self.zoom(x))
        self.kinked = not self.feasible or self.has_kink(
            self.meter.best_x, self.models[BOTH].price[: self.rows]
        )

    def open(self, view: int) -> None:
        """Descend from a random point in one view, and then on the real problem."""
        x = self.anywhere()
        value = self.descend(view, x, FAR, self.o.blur * self.o.first_blur * self.random.uniform(0.7, 1))
        if view == OBJECTIVE:
            self.relax(x, value)
        self.settle(x)

    def jump_free(self) -> None:
        """Jump on f alone, from the relaxed point."""
        x = self.relaxed.copy()
        f, _ = self.jump(x, 0.0, self.o.jump_share)
        self.relax(x, min(f, self.descend(OBJECTIVE, x)))
        self.settle(x)

    def jump_strict(self) -> None:
        """Jump with feasibility first, from a random point."""
        x = self.anywhere()
        self.jump(x, math.inf, self.o.jump_share)
        self.settle(x)

    def jump_priced(self) -> None:
        """Jump from the best point, at the price of violation that would make the relaxed point its equal."""
        x, priced = self.meter.best_x.copy(), False
        f, violation = self.jump(self.relaxed, 0.0, 0.0)
        for _ in range(3):  # each series ends at a point that gives a better price
            if self.feasible and violation > 0 and f < self.bar:
                f, violation = self.jump(x, (self.bar - f) / violation, self.o.jump_share / 3)
                priced = True
        if not priced:
            self.jump(x, math.inf, self.o.jump_share)
        self.settle(x)

    def kicked(self) -> Floats:
        """The best point plus the difference of two local minima, or a good one kicked in a few variables."""
        random, best = self.random, self.meter.best_x
        if len(self.minima) > 3 and random.random() < 0.4:
            a, b = random.permutation(len(self.minima))[:2]
            return best + self.minima[a] - self.minima[b]
        x = (self.relaxed if self.o.views and random.random() < self.o.relaxed_hops else best).copy()
        chosen = random.permutation(self.dim)[: int((self.dim + 1) ** random.random() ** 2)]
        kick = 0.3 * self.o.smallest_move ** random.random() ** 2 * self.width[chosen]
        kick *= random.normal(size=len(chosen))
        x[chosen] += np.copysign(np.maximum(np.abs(kick), self.meter.whole[chosen]), kick)
        return x

    def hop(self) -> None:
        """Again and again, kick a good point and descend."""
        end = self.used + self.evals(self.o.hop_share)
        while self.left and self.used < end:
            self.settle(self.kicked())

    def redraw(self) -> None:
        """Again and again, draw some variables of a local minimum anew, or all of them, and descend."""
        end, random = self.used + self.evals(self.o.jump_share), self.random
        while self.left and self.used < end:
            x = self.anywhere()
            if len(self.minima):
                kept = random.permutation(self.dim)[int((2 * self.dim) ** random.random()) :]
                x[kept] = self.minima[int(len(self.minima) * random.random() ** 2), kept]
            self.settle(x)

    def step_whole(self) -> None:
        """Move each whole-number variable up and down, and descend in the rest. Gains double the step."""
        for j in self.random.permutation(self.whole):
            for step in (-1, 1):
                while self.left:
                    x, before = self.meter.best_x.copy(), self.meter.best.copy()
                    x[j] = np.round(x[j]) + step
                    if self.meter.lower[j] <= x[j] <= self.meter.upper[j]:
                        self.settle(x)
                    if not self.gained(before):
                        break
                    step *= 2

    def refine(self) -> None:
        """Evolve a tiny cloud around the best point, for the last digits at a kink, where slopes fail."""
        meter, evals = self.meter, self.evals(self.o.refine_share)
        o = self.sized(CLOUD, evals)
        cloud = meter.best_x + self.o.cloud_radius * self.width * self.random.normal(
            size=(o.population, self.dim)
        )
        cloud = np.clip(cloud, meter.lower, meter.upper)
        burst(meter, self.rng, self.units, evals, self.evals(self.o.refine_patience), cloud, o)

    def burst(self) -> None:
        """Evolve a fresh population over the whole box, and descend from its best.

        Bursts start short and double, unless they are the main hope. While nothing is feasible, every other
        one lowers the plain sum of violations, by which such a result is judged.
        """
        length = 1.0 if not self.feasible else 2.0 if self.rough else 2.0 ** min(self.bursts - 3, 0)
        evals = self.evals(length * self.o.burst_share if self.o.restarts else 1.0)
        units = self.units if self.feasible or self.bursts % 2 == 0 else np.ones(0)
        o, self.bursts = self.sized(QUICK if self.feasible and self.rough else BURST, evals), self.bursts + 1
        self.settle(burst(self.meter, self.rng, units, evals, evals, np.zeros((0, self.dim)), o))

    def follow(self, g: Gaussian, evals: int, handover: float) -> None:
        """Adapt a Gaussian until it has converged, stalled, or is too slow to beat the best point.

        It has converged when it is narrower than `handover` of the box, or its samples agree.
        """
        end, window = self.used + evals, 10 + 10 * self.dim // len(g.z)
        level, mark, idle = math.inf, math.inf, 0
        while self.left and self.used < end and idle < 6:
            last = level
            adapt(self.meter, self.rng, g, window)
            level, spread = g.news.tolist()
            radius = float((np.abs(g.root).max(axis=0) / np.maximum(self.width, 1e-300)).max())
            if not handover < radius < 10 or (spread <= 1e-13 * abs(level) and self.feasible):
                break
            if level - 30 * abs(last - level) - 30 * spread > self.bar and not self.rough:
                break
            mark, idle = (level, 0) if abs(level - mark) > spread else (mark, idle + 1)

    def refine_gaussian(self) -> None:
        """Adapt a narrow Gaussian from the best point. Its shape can follow a sharp and slanted ridge."""
        x = self.meter.best_x
        g = new_gaussian(x, 1e-4 * self.width, self.batches(self.samples), self.rows)
        if self.descents:
            g.price[:] = self.models[BOTH].price[: self.rows]
        self.follow(g, self.evals(2 * self.o.refine_share), 1e-18)

    def burst_gaussian(self) -> None:
        """Adapt a wide Gaussian, with more samples than the last had, and descend from its mean."""
        n = min(self.samples * 2 * 3 ** min(self.gaussians, 9), self.left // 100, 512)
        x, self.gaussians = (self.anywhere() + self.anywhere()) / 2, self.gaussians + 1
        g = new_gaussian(x, 0.2 * self.width, self.batches(max(n, self.samples)), self.rows)
        self.follow(
            g, self.evals(2 * self.o.burst_share), 1e-2 if self.descents and not self.rough else 1e-18
        )
        self.settle(g.mean)
