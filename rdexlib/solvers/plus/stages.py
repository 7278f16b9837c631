"""The stages that a run of rdex-plus is made of. Each one spends evaluations; the meter keeps the best."""

import math

import numpy as np

from rdexlib.base.arrays import Floats, Rng
from rdexlib.base.random import bits
from rdexlib.solvers import rdex_options
from rdexlib.solvers.meter import LIMIT, USED, Meter
from rdexlib.solvers.plus.burst import burst
from rdexlib.solvers.plus.descent import descend
from rdexlib.solvers.plus.jumps import jump
from rdexlib.solvers.plus.options import Options
from rdexlib.solvers.plus.views import BOTH, OBJECTIVE, VIOLATION

NEAR, FAR = 1e-3, 0.1  # a descent's first step, as a share of the box


class Search:
    def __init__(self, meter: Meter, o: Options, rng: Rng):
        self.meter, self.o, self.rng = meter, o, rng
        self.random = np.random.default_rng(bits(rng))
        self.dim, self.width = len(meter.lower), meter.upper - meter.lower
        self.patience = min(20 * (self.dim + 2) ** 2, meter.budget // 5) if o.descents else 0
        self.population = max(4, int(o.population_per_dim * (self.dim + 4)))

    @property
    def left(self) -> int:
        return int(self.meter.counts[LIMIT] - self.meter.counts[USED])

    def share(self, share: float) -> int:
        return min(math.ceil(share * self.meter.budget), self.left)

    def anywhere(self) -> Floats:
        return self.inside(self.meter.lower + self.random.random(self.dim) * self.width)

    def inside(self, x: Floats) -> Floats:
        return np.minimum(np.maximum(x, self.meter.lower), self.meter.upper)

    def descend(
        self, view: int, x: Floats, reach: float = NEAR, blur: float = 0.0, bar: float = math.inf
    ) -> float:
        return descend(self.meter, view, x, reach, blur, self.patience, bar) if self.patience else math.inf

    def settle(self, x: Floats) -> None:
        f, violation = self.meter.best
        self.descend(BOTH, x, bar=f if violation == 0 else math.inf)
        if self.o.views and self.meter.best[1] > 0 and self.descend(VIOLATION, x) == 0:
            self.descend(BOTH, x)

    def open(self, view: int) -> None:
        x = self.anywhere()
        self.descend(view, x, FAR, self.o.first_blur * self.o.blur)
        self.settle(x)

    def jump(self, view: int) -> None:
        x = self.meter.best_x.copy()
        jump(self.meter, self.rng, view, x, self.share(self.o.jump_share), self.o.smallest_move)
        if view == OBJECTIVE:
            self.descend(view, x)
        self.settle(x)

    def hop(self) -> None:
        end = self.left - self.share(self.o.hop_share)
        while self.left > end:
            x = self.meter.best_x.copy()
            count = int((self.dim + 1) ** self.random.random() ** 2)
            chosen = self.random.permutation(self.dim)[:count]
            scale = 0.3 * self.o.smallest_move ** self.random.random()
            x[chosen] += scale * self.width[chosen] * self.random.normal(size=len(chosen))
            self.settle(x)

    def refine(self) -> None:
        cloud = self.o.cloud_radius * self.width * self.random.normal(size=(self.population, self.dim))
        o = rdex_options.Options(
            population=self.population,
            eb_start=1.0,
            perturb_rate=0.0,
            epsilon_end=0.0,
            second_factor=True,
            archive=True,
        )
        burst(
            self.meter, self.rng, self.share(self.o.refine_share), self.inside(self.meter.best_x + cloud), o
        )

    def burst(self) -> None:
        o = rdex_options.Options(
            population=self.population, eb_start=1.0, epsilon_end=0.8 if self.meter.best[1] == 0 else 0.0
        )
        self.settle(burst(self.meter, self.rng, self.share(self.o.burst_share), np.zeros((0, self.dim)), o))
