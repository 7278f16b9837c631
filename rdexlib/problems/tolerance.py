"""How closely an equality must be met at a point, when the user has given no tolerance.

An equality is taken as w·x = b. The size of its terms at x is the sum of |w_j x_j|, and its tolerance is
a share of b or of that size. So it follows the equality's unit, and a wider box does not loosen it.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numba import carray
from numpy.typing import NDArray

from rdexlib.base.arrays import Floats
from rdexlib.compile.addresses import floats_at
from rdexlib.compile.jit import hot, inline
from rdexlib.compile.native import Evaluator, compiled, invoke

OF_CONSTANT = 1e-6  # the tolerance of x + y = 1, as a share of the 1
OF_TERMS = 1e-9  # that of x - y = 0, which has only its terms to go by
OF_UNIT_TERMS = 1e-12  # and where those vanish, as a share of the terms with each variable at 1
OF_WHOLE_STEP = 1e-4  # the most, as a share of the least change that a whole variable can make
ROUNDING = 1e-14  # of the terms: what floating point may lose in adding them up
MOST_ROUNDING = 1e-4  # of the constant, so that terms which cancel far out in the box cannot swallow it
EXACT = float(np.finfo(float).tiny)  # only a miss of 0 is less

# The rows of `Gauge.limits`. The share of the terms is held between LEAST and MOST, and the allowance for
# rounding under CEILING. FLOOR is the rounding of the constant alone, under which nothing is tightened.
LEAST, MOST, CEILING, FLOOR = range(4)


@inline
def _fill(terms: Floats, limits: Floats, whole: Floats, x: Floats, tolerances: Floats) -> None:
    for k in range(len(tolerances)):
        tolerances[k] = 0.0
    for i in range(len(terms)):
        k, j = int(terms[i, 0]), int(terms[i, 1])
        tolerances[k] += terms[i, 2] * abs(np.rint(x[j]) if whole[j] else x[j])
    for k in range(len(tolerances)):
        size = tolerances[k]
        share = min(max(OF_TERMS * size, limits[LEAST, k]), limits[MOST, k])
        tolerances[k] = max(share, min(ROUNDING * size, limits[CEILING, k]))


@hot
def _fill_rows(terms: Floats, limits: Floats, whole: Floats, points: Floats, tolerances: Floats) -> None:
    for i in range(len(points)):
        _fill(terms, limits, whole, points[i], tolerances[i])


def _gauge_and_evaluate(x: Any, dim: int, data: Any, out: Any) -> int:
    """An evaluator's function. For its data, see `Gauge.around`."""
    n_eq, n_terms, point = int(data[0]), int(data[1]), carray(x, dim)
    terms = carray(floats_at(int(data[2])), (n_terms, 3))
    limits = carray(floats_at(int(data[3])), (4, n_eq))
    whole = carray(floats_at(int(data[4])), dim)
    _fill(terms, limits, whole, point, carray(floats_at(int(data[5])), n_eq))
    return invoke(int(data[7]), point, dim, carray(floats_at(int(data[6])), 1), carray(out, 1))


@dataclass(frozen=True)
class Gauge:
    """The tolerances of a problem's equalities, as a function of the point."""

    terms: Floats  # a row for each term: its equality k, its variable j, and |w|
    limits: Floats  # LEAST, MOST, CEILING and FLOOR, with a column for each equality
    whole: Floats  # 1 for each variable that is rounded
    estimated: NDArray[np.bool_]  # the equalities that are functions, whose terms were measured somewhere

    def at(self, points: Floats) -> Floats:
        """A row of tolerances for each row of points."""
        tolerances = np.empty((len(points), len(self.estimated)))
        _fill_rows(self.terms, self.limits, self.whole, np.array(points, np.float64, order="C"), tolerances)
        return tolerances

    def sizes(self, x: Floats) -> Floats:
        """The size of each equality's terms at x, as this gauge has them."""
        equality, variable = self.terms[:, :2].T.astype(int)
        return np.bincount(equality, self.terms[:, 2] * abs(x[variable]), len(self.estimated)).astype(float)

    def around(self, evaluator: Evaluator, tolerances: Floats) -> Evaluator:
        """An evaluator that first writes the point's tolerances, and then calls the one given."""
        arrays = self.terms, self.limits, self.whole, tolerances, evaluator.data
        addresses = [*(array.ctypes.data for array in arrays), evaluator.address]
        outer = compiled(_gauge_and_evaluate, np.array([len(tolerances), len(self.terms), *addresses], float))
        return replace(outer, owner=(outer.owner, evaluator, arrays))

    def copy(self) -> "Gauge":
        """A gauge for one run, which may correct it."""
        return replace(self, terms=self.terms.copy(), limits=self.limits.copy())

    def tighten(self, k: int, most: float) -> None:
        """Hold the tolerance of equality k under this."""
        self.limits[:, k] = np.minimum(self.limits[:, k], max(most, self.limits[FLOOR, k]))

    def enlarge(self, k: int, factor: float) -> None:
        """Allow for the rounding of terms of equality k that are so many times larger."""
        self.terms[self.terms[:, 0] == k, 2] *= factor
        self.limits[CEILING, k] *= factor


def _whole_step(weights: Floats) -> Floats:
    """For each row of whole variables' weights, the least change that one of them makes: inf if none."""
    return np.min(np.where(weights > 0, weights, np.inf), axis=1, initial=np.inf)


@np.errstate(over="ignore")
def new_gauge(
    weights: Floats, constants: Floats, width: Floats, whole: NDArray[np.bool_], estimated: NDArray[np.bool_]
) -> Gauge:
    """The gauge of the equalities `weights` @ x = `constants`, for variables with ranges of this width."""
    weights, constants = abs(weights), abs(constants)
    width = np.where(whole, 0.0, width)  # the terms of whole and fixed variables are exact, and earn no share
    whole_step = _whole_step(weights[:, whole])
    reach, unit_terms = weights @ width, weights @ np.minimum(width, 1)

    least = np.where(constants > 0, OF_CONSTANT * np.minimum(constants, reach), OF_UNIT_TERMS * unit_terms)
    most = np.maximum(least, OF_CONSTANT * unit_terms)
    least, most = np.minimum([least, most], OF_WHOLE_STEP * whole_step)

    ceiling = np.where(constants > 0, np.maximum(MOST_ROUNDING * constants, most), np.inf)
    ceiling = np.where(reach > 0, ceiling, np.minimum(ceiling, OF_WHOLE_STEP * whole_step))
    adds_exactly = (reach == 0) & (weights % 1 == 0).all(axis=1) & (constants % 1 == 0)
    ceiling = np.where(adds_exactly, np.minimum(ceiling, 0.5), ceiling)

    floor = np.maximum(np.minimum(ROUNDING * constants, ceiling), EXACT)
    least, most = np.maximum([least, most], floor)
    equality, variable = np.nonzero(weights)
    terms = np.column_stack([equality, variable, weights[equality, variable]])
    return Gauge(
        np.ascontiguousarray(terms), np.array([least, most, ceiling, floor]), whole.astype(float), estimated
    )
