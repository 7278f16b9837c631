"""What every problem has in common."""

from abc import ABC, abstractmethod
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import ArrayLike, NDArray

from rdexlib.base.arrays import Floats
from rdexlib.base.checks import InputError
from rdexlib.compile.identity import digest
from rdexlib.compile.native import Evaluator
from rdexlib.problems.clock import Clock
from rdexlib.problems.single import SinglePoint
from rdexlib.problems.tolerance import Gauge

# Stands for an objective that was not called, and (negative) for a constraint met by an infinite margin.
HUGE = 1e100

# Kept apart from the problems themselves, which are copied, hashed and sent to other processes.
_single_points: WeakKeyDictionary["BaseProblem", SinglePoint] = WeakKeyDictionary()


def key_of(formulas: Any, *data: Any) -> str | None:
    """A problem's `key`, from the function that it compiles and all its numbers."""
    return digest(formulas, data, as_compiled=True)


class BaseProblem(ABC):
    """Minimise f(x) between `lower` and `upper`, subject to every g(x) <= 0 and every h(x) = 0."""

    name: str
    lower: Floats
    upper: Floats
    instance: str
    n_objectives: int = 1
    n_ineq: int = 0
    n_eq: int = 0
    eq_tolerance: float = 1e-4
    best_known: float | None = None
    is_compiled: bool = True
    batched: bool = False  # whether `evaluate_batch` is quicker than its points one by one

    @abstractmethod
    def evaluator(self) -> Evaluator:
        """A new evaluator, which writes the objectives, then each g, then each h."""

    @property
    def key(self) -> str | None:
        """A hash of everything that decides the problem's values, or None if its runs cannot be cached."""
        return None

    @property
    def dim(self) -> int:
        return len(self.lower)

    @property
    def n_outputs(self) -> int:
        return self.n_objectives + self.n_ineq + self.n_eq

    @property
    def tolerances(self) -> Floats:
        """Each equality is met while it misses by less than its entry. A `gauge` may allow more."""
        return np.full(self.n_eq, float(self.eq_tolerance))

    def gauge(self, clock: Clock | None = None) -> Gauge | None:
        """The tolerances as a function of the point, or None if they are the same everywhere."""
        return None

    def tolerances_at(self, x: ArrayLike) -> Floats:
        """The tolerance of each equality at a point, or a row of them for each row of points."""
        points, gauge = self._as_rows(np.atleast_2d(x)), self.gauge()
        rows = gauge.at(points) if gauge else np.tile(self.tolerances, (len(points), 1))
        return rows if np.ndim(x) == 2 else rows[0]

    @property
    def whole(self) -> NDArray[np.bool_]:
        """Which variables are rounded to whole numbers before they are used."""
        return np.zeros(self.dim, bool)

    def snap(self, points: ArrayLike) -> Floats:
        """The points as the problem uses them, with its whole-number variables rounded."""
        return np.where(self.whole, np.rint(points) + 0.0, points)

    def misses(self, out: Floats) -> list[Floats]:
        """From a point's outputs, how far each constraint is from being met: the g's, then the h's."""
        g, h = np.split(out[self.n_objectives :], [self.n_ineq])
        return [np.maximum(g, 0), abs(h)]

    def explain(self, error: BaseException) -> None:  # noqa: B027
        """Add a note to an exception that ended a run, if the problem knows what would prevent it."""

    def evaluate_batch(self, points: Floats) -> Floats:
        """`evaluate_many`, for a solver that has several points ready."""
        return self.evaluate_many(points)

    def _as_rows(self, points: ArrayLike) -> Floats:
        rows = np.asarray(points, dtype=np.float64)
        if rows.ndim != 2 or rows.shape[1] != self.dim:
            raise InputError(f"A point of {self.name} has {self.dim} variables; got shape {rows.shape[1:]}.")
        return rows

    def evaluate_many(self, points: ArrayLike) -> Floats:
        """For each row of points, a row of the objectives, then each g, then each h."""
        rows = self._as_rows(points)
        return self.evaluator().rows(rows, self.n_outputs)

    def _source(self) -> Any:
        """What a compiled `evaluator` is made from, in a form that is quick to compare.

        A class that defines this keeps one evaluator for `evaluate`. Its subclasses may evaluate in another
        way, and so do not.
        """
        raise NotImplementedError

    def _outputs_at(self, x: Floats) -> Floats:
        single = _single_points.get(self) if "_source" in type(self).__dict__ else None
        if single and x.shape == single.shape and single.source == self._source():
            return single.outputs(x)
        out = self.evaluate_many(x[None])[0]
        if "_source" in type(self).__dict__:
            _single_points[self] = SinglePoint(self.evaluator(), self.dim, self.n_outputs, self._source())
        return out

    def evaluate(self, x: ArrayLike) -> Any:
        """f, g and h at one point. Several objectives are an array, alone if there are no constraints."""
        out = self._outputs_at(np.asarray(x, np.float64))
        first_h = self.n_objectives + self.n_ineq
        g, h = out[self.n_objectives : first_h], out[first_h:]
        if self.n_objectives == 1:
            return out.item(0), g, h
        f = out[: self.n_objectives]
        return (f, g, h) if self.n_ineq or self.n_eq else f

    def violation(self, x: ArrayLike) -> Any:
        """The total violation of a point, or of each row of points: inf where any output is not finite."""
        out = self.evaluate_many(np.atleast_2d(x))
        g, h = np.split(out[:, self.n_objectives :], [self.n_ineq], axis=1)
        met = abs(h) < self.tolerances_at(x)
        total = np.maximum(g, 0).sum(axis=1) + np.where(met, 0, abs(h)).sum(axis=1)
        total[~np.isfinite(out).all(axis=1)] = np.inf
        return total if np.ndim(x) == 2 else float(total[0])

    def __repr__(self) -> str:
        return (
            f"<{self.name} ({self.instance}): {self.dim} variables, "
            f"{self.n_ineq} inequalities, {self.n_eq} equalities>"
        )
