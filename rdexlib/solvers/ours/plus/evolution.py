"""One run of the evolution strategy, which can pause for other stages, and its stopping rules."""

import math
from collections import deque

import numpy as np

from rdexlib.base.arrays import Floats
from rdexlib.solvers.ours.plus.context import Context
from rdexlib.solvers.ours.plus.evolution_strategy import new_strategy, run_generations

LEAST_RADIUS, MOST_RADIUS = 1e-18, 10.0  # CMA-ES's TolX and TolXUp, as shares of the box
FLAT = 1e-13  # its TolFun: the spread, as a share of the level
MOST_IDLE = 5  # windows in a row in which the level moves by less than the spread
HORIZON = 1000  # windows within which it must reach the best point, at its present pace
CREEP_WINDOWS = 8  # a run creeps if neither its radius nor its spread has halved in so many windows,
CREEP_RADIUS = 1e-4  # although it is as narrow as this,
CREEP_SPREADS = 5  # and within so many spreads of the best point


class Evolution:
    """Its `level` and `spread` are the mean and the mean deviation of the last generation's Lagrangians."""

    def __init__(self, run: Context, mean: Floats, deviation: float, population: int, damping: float = 1.0):
        """`deviation` is the first standard deviation of each variable, as a share of its range.

        `damping` multiplies d_σ, and so slows the changes of the step size.
        """
        self.run = run
        strategy = new_strategy(mean, np.diag(run.width), run.in_batches(population), run.constraints)
        rates = strategy.rates._replace(d_sigma=damping * strategy.rates.d_sigma)
        self.strategy = strategy._replace(rates=rates)
        self.window = 10 + 10 * run.dim // population  # generations between two checks
        self.sigma = self.radius = deviation
        self.level = self.spread = math.inf
        self.idle = 0
        self.idle_level = math.inf  # the level at which the present idle windows began
        self.history: deque[tuple[float, float]] = deque(maxlen=CREEP_WINDOWS + 1)  # radius and spread
        self.over = False

    def advance(self) -> None:
        """Run one window of generations. It is `over` once it has converged, stalled or fallen behind."""
        run, last_level = self.run, self.level
        self.sigma, self.level, self.spread = run_generations(
            run.meter, run.rng, self.strategy, self.sigma, self.window
        )
        self.radius = self._radius()
        self.history.append((self.radius, self.spread))
        if abs(self.level - self.idle_level) > self.spread:
            self.idle, self.idle_level = 0, self.level
        else:
            self.idle += 1

        flat = run.feasible and self.spread <= FLAT * abs(self.level)
        converged = flat or not LEAST_RADIUS < self.radius < MOST_RADIUS
        pace = abs(last_level - self.level) + self.spread
        behind = self.level - HORIZON * pace > run.best_f and not run.rough
        self.over = converged or self.idle >= MOST_IDLE or behind

    def _radius(self) -> float:
        """About the widest deviation as a share of its range, among the continuous variables if any are."""
        run = self.run
        counted = (run.width > 0) & (run.continuous | ~run.continuous.any())
        deviations = np.abs(self.strategy.M).max(axis=0)[counted] / run.width[counted]
        return self.sigma * float(deviations.max(initial=0.0))

    @property
    def creeping(self) -> bool:
        """Whether it only crawls along a ridge, with gains that are never quite nothing."""
        if len(self.history) <= CREEP_WINDOWS or self.radius >= CREEP_RADIUS:
            return False
        radius, spread = self.history[0]
        leading = self.level - CREEP_SPREADS * self.spread < self.run.best_f
        return leading and self.radius > radius / 2 and self.spread > spread / 2
