"""A run's descents: how long each may take, what is done when one fails, and the local minima they found."""

import math

import numpy as np

from rdexlib.base.arrays import Floats, Rng
from rdexlib.solvers.meter import Meter
from rdexlib.solvers.ours.plus.context import TINY, Context
from rdexlib.solvers.ours.plus.descent import descend
from rdexlib.solvers.ours.plus.model import new_model
from rdexlib.solvers.ours.plus.options import Options
from rdexlib.solvers.ours.plus.views import BOTH, FIRST_CONSTRAINT, VIOLATION

SHORT, LONG = 1e-3, 0.1  # a descent's first step, as a share of the box
ITERATIONS = 20  # an ordinary descent may take about this times D + 2 iterations,
DESCENT_SHARE = 0.07  # and at most this share of the budget
LARGEST_MODEL = 10_000_000  # constraints times variables, which is 80 MB; a larger problem gets no descents
KEPT_MINIMA = 12
SAME_PLACE = 1e-3  # two minima are one if no variable differs by this share of its range,
SAME_VALUE = 1e-6  # or if their f differs by less than this share


class LocalSearch(Context):
    """A run that can descend."""

    def __init__(self, meter: Meter, o: Options, rng: Rng):
        super().__init__(meter, o, rng)
        self.too_large = self.constraints * self.dim > LARGEST_MODEL
        self.descents = o.descents and not self.too_large
        if self.descents:
            self.model = new_model(self.dim, self.constraints)
            self.unconstrained_model = new_model(self.dim, 0) if self.constraints else self.model
        self.minima = np.zeros((0, self.dim))  # the lowest local minima, best first,
        self.minima_f = np.zeros(0)  # and their f

    @property
    def multipliers(self) -> Floats:
        """The Lagrange multipliers that the last descent on the real problem ended with."""
        return (
            self.model.step.multipliers[: self.constraints] if self.descents else np.zeros(self.constraints)
        )

    def own_scales(self, x: Floats) -> Floats:
        """Each variable's scale as a share of its range: 1, but ten times the value of one that is tiny."""
        tiny = (x != 0) & (np.abs(x) < TINY * self.width)
        return np.divide(10 * np.abs(x), self.width, out=np.ones(self.dim), where=tiny)

    def descend(
        self,
        view: int,
        x: Floats,
        length: float = SHORT,
        *,
        blur: float = 0.0,
        rival: float = math.inf,
        effort: float = 1.0,
        scales: Floats | float = 1.0,
    ) -> float:
        """Move x downhill, and return its value in the view. Only blur can move a whole-number variable.

        `effort` multiplies the evaluations that it may take. See `descent.descend` for the rest.
        """
        if not self.descents:
            return math.inf
        model = self.model if view == BOTH else self.unconstrained_model
        if view == VIOLATION:
            model = model._replace(samples=model.samples._replace(units=self.units))
        model.relative_scale[:] = 1.0 if blur else scales * self.continuous
        evals = min(int(effort * ITERATIONS * (self.dim + 2) ** 2), self.evals(effort * DESCENT_SHARE))
        value = descend(self.meter, view, model, x, length, blur, evals, rival)
        if len(self.whole):
            x[self.whole] = x[self.whole].round()
        return value

    def settle(self, x: Floats, length: float = SHORT, effort: float = 1.0) -> float:
        """Descend on the real problem, and remember where that ends. Returns f, or inf if far from feasible.

        If x has no f, or no feasible point is known after the descent, it lowers the violation and retries.
        """
        f = self.descend(BOTH, x, length, rival=self.best_f, effort=effort)
        stuck = f == math.inf or (self.o.views and not self.feasible)
        if stuck and self.constraints and self.descend(VIOLATION, x) == 0:
            f = self.descend(BOTH, x, effort=effort)
        if f == math.inf:
            return f
        c, norms = self.model.here[FIRST_CONSTRAINT:], self.model.qp.norms[: self.constraints]
        if (c > SAME_PLACE * norms).any():
            return math.inf
        self._remember(x, f)
        return f

    def _remember(self, x: Floats, f: float) -> None:
        """Keep a local minimum if it is new, and among the lowest."""
        if len(self.minima) == KEPT_MINIMA and f >= self.minima_f[-1]:
            return
        same_value = np.abs(self.minima_f - f) <= SAME_VALUE * abs(f)
        if same_value.any() or (np.abs(self.minima - x) <= SAME_PLACE * self.width).all(axis=1).any():
            return
        values = np.append(self.minima_f, f)
        kept = np.argsort(values, kind="stable")[:KEPT_MINIMA]
        self.minima = np.vstack([self.minima, x])[kept]
        self.minima_f = values[kept]
