"""The stages that a run of rdex-plus is made of. Each spends evaluations, and the meter keeps the best."""

import math
from collections import deque
from itertools import cycle

import numpy as np

from rdexlib.base.arrays import Floats, Rng
from rdexlib.solvers.meter import Meter
from rdexlib.solvers.ours.plus.burst import burst
from rdexlib.solvers.ours.plus.evolution import Evolution
from rdexlib.solvers.ours.plus.evolution_strategy import default_population
from rdexlib.solvers.ours.plus.jumps import LINE_EVALS, jump
from rdexlib.solvers.ours.plus.local import LONG, SAME_PLACE, SAME_VALUE, LocalSearch
from rdexlib.solvers.ours.plus.options import Options
from rdexlib.solvers.ours.plus.views import BOTH, OBJECTIVE, PHI, VIOLATION, F
from rdexlib.solvers.published.rdex.options import Options as RdexOptions

# Descents
FIRST_EFFORT, POLISH_EFFORT, HANDOVER_EFFORT = 15, 3, 0.3  # over that of an ordinary descent
LEAST_FIRST_BLUR = 0.7  # as a share of the option `first_blur`: a random width cannot keep missing a ripple
LATEST_STARTS = 20  # descents from random points, of which
ONE_BASIN = 0.8  # this share must agree for a problem to count as having one basin

# Jumps
LONGEST_SWEEP = 0.1  # a series is at least one sweep over the variables, within this share of the budget
PRICE_ROUNDS = 3

# Hops
DIFFERENCE_HOPS = 0.4  # the share of hops that add the difference of two local minima
LARGEST_HOP = 0.3  # the deviation of the others, at most, as a share of a variable's range

# The evolution strategy. Deviations are shares of a variable's range.
LARGEST_STRATEGY = 100  # variables; its work for each sample grows as their square
RESTART_DEVIATIONS = (0.2, 0.05)
WIDE_REFINEMENT, NARROW_REFINEMENT = 1e-2, 1e-4
KINK_DAMPING = 1.5  # of a restart: on a sharp ridge, σ can collapse before the shape is learnt
FIRST_POPULATION = 2  # of a restart, over the default
FIRST_WHOLE_POPULATION = 3.5  # the same, if some variables are whole numbers
POPULATION_GROWTH = 3  # from one restart to the next,
MOST_GROWTHS = 5  # at most so many times,
LARGEST_POPULATION = 512  # up to this,
LEAST_GENERATIONS = 100  # and as long as the budget that is left pays for so many generations
FIRST_HANDOVER = 1e-2  # the radius at which a restart first tries a descent from its mean
HANDOVER_AGREEMENT = 1e-3  # two such descents agree if they differ by less than this share of its spread

# Bursts
STANDARD_RDEX = RdexOptions(eb_start=1.0, perturb_rate=0.0)
# Two changes of RDEx-CASK (Dikshant and others, 2026), which make it quicker but less thorough
QUICK_RDEX = STANDARD_RDEX._replace(second_factor=True, archive=True)
CLOUD_RDEX = QUICK_RDEX._replace(epsilon_end=0.0)
BURST_DOUBLINGS = 3  # from the first burst to one of full length
EVALS_PER_MEMBER = 50  # that a burst must have, at least


class Search(LocalSearch):
    """One run, with all its stages."""

    def __init__(self, meter: Meter, o: Options, rng: Rng):
        super().__init__(meter, o, rng)
        self.views = (BOTH, OBJECTIVE, VIOLATION) if o.views and self.constraints else (BOTH,)
        self.covariance = o.covariance and self.dim <= LARGEST_STRATEGY
        self.relaxed = self.random_point()  # the relaxed point: the best in the view of f alone,
        self.relaxed_f = math.inf  # and its f
        self.kinked = True  # whether the best point may lie where gradients fail
        self.next_views = cycle(self.views)
        self.agreements: deque[bool] = deque(maxlen=LATEST_STARTS)  # see `one_basin`
        self.bursts = 0
        self.restarts = 0
        self.restart: Evolution | None = None  # the evolution strategy's present run over the whole box,
        self.refinement: Evolution | None = None  # and that around the best point
        self.handover_radius = FIRST_HANDOVER  # at which the restart next tries a descent,
        self.handover_f = math.inf  # and the f that its last descent ended with

    # SQP

    def descend_from(self, x: Floats) -> None:
        """The first descent, which goes on for as long as it pays."""
        if not self.descents:
            self.evaluate(x[None])
            return
        scales = self.own_scales(x)
        if scales.min() < 1:
            self.descend(BOTH, x, LONG, scales=scales)
        self.settle(x, LONG, FIRST_EFFORT)

    def polish(self) -> None:
        """Descend from the best point with a fresh Hessian, and then look for a kink there."""
        x = self.meter.best_x.copy()
        self.descend(BOTH, x, effort=POLISH_EFFORT, scales=self.own_scales(x))
        self.kinked = not self.feasible or self.has_kink(self.meter.best_x, self.multipliers)

    @property
    def at_a_kink(self) -> bool:
        """Whether the best point is feasible, and the last probe found a kink there."""
        return self.feasible and self.kinked

    def multistart(self) -> None:
        """Descend from a random point, in each view in turn, and then on the real problem."""
        view = next(self.next_views)
        x, best_x, best_f = self.random_point(), self.meter.best_x.copy(), self.best_f
        blur = self.o.first_blur * self.random.uniform(LEAST_FIRST_BLUR, 1) if self.o.blur else 0.0
        value = self.descend(view, x, LONG, blur=blur)
        if view == OBJECTIVE:
            self._offer_relaxed(x, value)
        f = self.settle(x)
        same_f = abs(f - best_f) <= SAME_VALUE * abs(best_f)
        same_x = bool(np.all(np.abs(x - best_x) <= SAME_PLACE * self.width))
        self.agreements.append(best_f < math.inf and (same_f or same_x))

    @property
    def one_basin(self) -> bool:
        """Whether nearly all of the latest descents from random points only found the best point again."""
        agreements = self.agreements
        return not self.kinked and len(agreements) > 0 and sum(agreements) >= ONE_BASIN * len(agreements)

    def _offer_relaxed(self, x: Floats, f: float) -> None:
        """Make x the relaxed point, if its f is lower."""
        if f < self.relaxed_f:
            self.relaxed, self.relaxed_f = x.copy(), f

    # Basin hopping (Wales and Doye, 1997)

    def hop(self) -> None:
        """Again and again, perturb a good point and descend."""
        end = self.used + self.evals(self.o.hop_share)
        while self.left and self.used < end:
            self.settle(self._perturbed())

    def _perturbed(self) -> Floats:
        """The best point plus the difference of two local minima, or a good one moved in a few variables."""
        random, best = self.random, self.meter.best_x
        if len(self.minima) > 3 and random.random() < DIFFERENCE_HOPS:
            a, b = random.permutation(len(self.minima))[:2]
            return best + self.minima[a] - self.minima[b]
        from_relaxed = OBJECTIVE in self.views and random.random() < self.o.relaxed_hops
        x = (self.relaxed if from_relaxed else best).copy()
        # Both are log-uniform but for the squares, which favour few variables and long moves.
        count = int((self.dim + 1) ** random.random() ** 2)
        deviation = LARGEST_HOP * self.o.smallest_move ** random.random() ** 2
        chosen = random.permutation(self.dim)[:count]
        move = deviation * self.width[chosen] * random.normal(size=count)
        least = self.meter.whole[chosen]  # 1 for a whole number, and else 0
        x[chosen] += np.copysign(np.maximum(np.abs(move), least), move)
        return x

    def redraw(self) -> None:
        """Again and again, draw some variables of a local minimum anew, or all of them, and descend."""
        random = self.random
        end = self.used + self.evals(self.o.jump_share)
        while self.left and self.used < end:
            x = self.random_point()
            if len(self.minima):
                redrawn = int((2 * self.dim) ** random.random())
                kept = random.permutation(self.dim)[redrawn:]
                minimum = self.minima[int(len(self.minima) * random.random() ** 2)]  # more often a low one
                x[kept] = minimum[kept]
            self.settle(x)

    def step_whole(self) -> None:
        """Move each whole-number variable down and up, and descend in the rest. A gain doubles the step."""
        for j in self.random.permutation(self.whole):
            for step in (-1, 1):
                while self.left:
                    x, before = self.meter.best_x.copy(), self.meter.best.copy()
                    x[j] = np.round(x[j]) + step
                    if self.meter.lower[j] <= x[j] <= self.meter.upper[j]:
                        self.settle(x)
                    if not self.gain(before):
                        break
                    step *= 2

    # Coordinate search

    def _jump(self, x: Floats, price: float) -> tuple[float, float]:
        """One series of jumps, which moves x. Returns its f and φ."""
        sweep = min(LINE_EVALS * self.dim, self.evals(LONGEST_SWEEP))
        evals = max(self.evals(self.o.jump_share), sweep)
        return jump(self.meter, self.rng, price, x, evals, self.o.smallest_move, self.units)

    def jump_on_f(self) -> None:
        """Jump on f alone, from the relaxed point."""
        x = self.relaxed.copy()
        f, _ = self._jump(x, 0.0)
        self._offer_relaxed(x, min(f, self.descend(OBJECTIVE, x)))
        self.settle(x)

    def jump_afresh(self) -> None:
        """Jump with feasibility first, from a random point."""
        x = self.random_point()
        self._jump(x, math.inf)
        self.settle(x)

    def jump_from_best(self) -> None:
        """Jump from the best point, at the price of violation that would make the relaxed point its equal."""
        x = self.meter.best_x.copy()
        f, phi = self.evaluate(self.relaxed[None], self.units)[0, [F, PHI]]
        priced = False
        for _ in range(PRICE_ROUNDS):  # each series ends at a point that gives a better price
            if self.feasible and phi > 0 and f < self.best_f:
                f, phi = self._jump(x, (self.best_f - f) / phi)
                priced = True
        if not priced:
            self._jump(x, math.inf)
        self.settle(x)

    # The evolution strategy

    def evolve_restart(self) -> None:
        """Go on with a run over the whole box, or start the next. Once it is narrow, descend from its mean.

        If two such descents agree, the run has settled on their basin, and need not go on.
        """
        if self.restart is None or self.restart.over:
            self.restart = self._next_restart()
            self.handover_radius, self.handover_f = FIRST_HANDOVER, math.inf
        run = self.restart
        run.advance()
        run.over |= run.creeping
        narrow = run.radius < self.handover_radius and not self.at_a_kink
        if self.descents and not self.rough and (narrow or run.over):
            f = self.settle(run.strategy.mean.copy(), effort=HANDOVER_EFFORT)
            run.over |= abs(f - self.handover_f) <= HANDOVER_AGREEMENT * run.spread
            self.handover_radius, self.handover_f = run.radius / 10, f

    def _next_restart(self) -> Evolution:
        """After IPOP (Auger and Hansen, 2005), but the population triples, and every other is narrow."""
        default = default_population(self.dim)
        first = default * (FIRST_WHOLE_POPULATION if len(self.whole) else FIRST_POPULATION)
        wanted = first * POPULATION_GROWTH ** min(self.restarts, MOST_GROWTHS)
        population = max(default, int(min(wanted, LARGEST_POPULATION, self.left // LEAST_GENERATIONS)))
        deviation = RESTART_DEVIATIONS[self.restarts % len(RESTART_DEVIATIONS)]
        self.restarts += 1
        damping = KINK_DAMPING if self.at_a_kink and not self.rough else 1.0
        return Evolution(self, self.random_points(2).mean(axis=0), deviation, population, damping)

    def evolve_refinement(self) -> None:
        """Go on with a narrow run from the best point, or start one. It can follow a sharp, slanted ridge."""
        if self.refinement is None or self.refinement.over:
            narrow = self.constraints or (self.refinement is None and self.at_a_kink)
            deviation = NARROW_REFINEMENT if narrow else WIDE_REFINEMENT
            self.refinement = Evolution(self, self.meter.best_x, deviation, default_population(self.dim))
            self.refinement.strategy.multipliers[:] = self.multipliers
        self.refinement.advance()

    def is_refining(self) -> bool:
        """Whether a refinement has only paused."""
        return self.refinement is not None and not self.refinement.over

    # RDEx

    def _burst_size(self, evals: int) -> int:
        """The first population of RDEx, for so many evaluations."""
        size = min(int(self.o.population_per_dim * (self.dim + 4)), evals // EVALS_PER_MEMBER)
        return self.in_batches(max(4, size))

    def burst(self) -> None:
        """Run RDEx over the whole box, and descend from its best point.

        Bursts start short and double, unless they are the main hope. While nothing is feasible, every other
        one lowers the plain sum of violations, by which such a result is judged.
        """
        if not self.o.restarts:
            share = 1.0
        elif self.rough or not self.feasible:
            share = self.o.burst_share
        else:
            share = self.o.burst_share / 2 ** max(BURST_DOUBLINGS - self.bursts, 0)
        evals = self.evals(share)
        units = self.units if self.feasible or self.bursts % 2 == 0 else np.ones(0)
        options = QUICK_RDEX if self.feasible and self.rough else STANDARD_RDEX
        options = options._replace(final_population=self.in_batches(4))
        self.bursts += 1
        first = self.random_points(self._burst_size(evals))
        self.settle(burst(self.meter, self.rng, units, evals, evals, first, options))

    def refine_cloud(self) -> None:
        """Run RDEx on a tiny cloud around the best point, for the last digits at a kink."""
        evals = self.evals(self.o.refine_share)
        noise = self.random.normal(size=(self._burst_size(evals), self.dim))
        cloud = self.meter.best_x + self.o.cloud_radius * self.width * noise
        options = CLOUD_RDEX._replace(final_population=self.in_batches(4))
        burst(self.meter, self.rng, self.units, evals, self.evals(self.o.refine_patience), cloud, options)
