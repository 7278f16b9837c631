"""The default tolerance of an equality: no unit, box or start makes a wrong answer a success."""

import math
from fractions import Fraction
from typing import NamedTuple

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint, milp

import rdexlib as rx

WIDE = [(-1e10, 1e10)] * 2


def sphere(x):
    return float(x @ x)


def two_bowls(x):
    return [x @ x, (x - 1) @ (x - 1)]


def equality(h):
    return {"type": "eq", "fun": h}


def linear(matrix, total, as_function):
    matrix = np.array(matrix, float)
    return equality(lambda x: matrix @ x - total) if as_function else LinearConstraint(matrix, total, total)


each_form = pytest.mark.parametrize("as_function", [False, True], ids=["matrix", "function"])


# Wide boxes


@each_form
@pytest.mark.parametrize("total", [1, 0])
def test_bounds_that_stand_for_none_leave_the_answer_alone(total, as_function):
    line = linear([[1, 1]], total, as_function)
    result = rx.minimize(lambda x: sphere(x - [3, 1]), WIDE, line, seed=1, max_evals=4000)
    assert result.success and abs(result.x.sum() - total) < 1e-6
    assert result.x == pytest.approx([1 + total / 2, -1 + total / 2], abs=1e-3)


@pytest.mark.parametrize("method", [*rx.method_names(), *rx.method_names("multi")])
def test_no_method_succeeds_off_the_line_in_a_wide_box(method):
    line, starts = LinearConstraint([[1, 1]], 1, 1), [[0, 0], [1e9, -1e9], [5, -4]]
    keywords = {"method": method, "x0": starts, "seed": 1, "max_evals": 600}
    if method in rx.method_names("multi"):
        found = rx.minimize_multi(two_bowls, WIDE, line, **keywords)
        points = found.X
    else:
        found = rx.minimize(sphere, WIDE, line, **keywords)
        points = found.x[None]
    assert found.success and abs(points.sum(axis=1) - 1).max() < 2e-6


@each_form
def test_equalities_that_contradict_each_other_are_not_met_far_out(as_function):
    both = linear([[1, -1], [1, -1]], np.array([0, 1]), as_function)
    assert not rx.minimize(np.sum, WIDE, both, seed=1, max_evals=1000).success


@pytest.mark.parametrize(
    ("h", "x"),
    [
        (lambda x: x.sum() - 1, [0.5, 0.5]),
        (lambda x: x @ x - 1, [0.6, 0.8]),
        (lambda x: x[0] - x[1], [2, 2]),
        (lambda x: x[0] * x[1] - 6, [2, 3]),
        (lambda x: x[1] - x[0] ** 2, [2, 4]),
        (lambda x: x[1], [1, 0]),
    ],
)
def test_neither_a_wider_box_nor_a_far_start_changes_a_tolerance(h, x):
    narrow = rx.Problem(sphere, [(-5, 5)] * 2, equality(h)).tolerances_at(x)
    wide = rx.Problem(sphere, [(-1e20, 1e20)] * 2, equality(h), x0=[1e9, 1e18]).tolerances_at(x)
    assert wide == pytest.approx(narrow, rel=0.01, abs=0) and 0 < wide[0] < 1e-5


@pytest.mark.parametrize("radius", [1e-9, 1, 1e9])
def test_the_size_of_a_circle_is_found_in_any_box(radius):
    circle = rx.Problem(sphere, WIDE, equality(lambda x: x @ x - radius**2))
    assert circle.tolerances / radius**2 == pytest.approx([1e-6], rel=0.01)


@each_form
def test_a_difference_of_large_numbers_is_held_to_the_difference(as_function):
    """Two times in seconds since 1970 lie a minute apart."""
    problem = rx.Problem(sphere, [(1.6e9, 1.8e9)] * 2, linear([[-1, 1]], 60, as_function))
    assert problem.violation([[1.7e9, 1.7e9 + 60], [1.7e9, 1.7e9 + 60.125]]).tolist() == [0, 0.125]


def test_a_study_and_your_own_optimiser_judge_each_point_by_its_own_terms():
    verdicts = []

    def two_points(problem, budget, seed):
        verdicts.extend(problem.violation([[1e3, 1e3 + 1e-7], [1e-3, 1e-3 + 1e-7]]) == 0)

    problem = rx.Problem(sphere, WIDE, LinearConstraint([[1, -1]], 0, 0))
    runs = rx.run_study([two_points], [problem], runs=1, max_evals=2, jobs=1, progress=False)
    assert verdicts == [True, False] and next(iter(runs)).solutions[0][0] == 1e3


# Whole numbers


@each_form
def test_whole_numbers_add_up_exactly(as_function):
    """Seven million whole items are shared out, and no more."""
    need, total = np.array([470.0, 405, 371]), 7_000_000
    all_of_them = linear([[1, 1, 1]], total, as_function)
    found = rx.minimize(
        lambda x: (need / (4 + x)).sum(),
        [(0, total)] * 3,
        all_of_them,
        integrality=True,
        seed=1,
        max_evals=8000,
    )
    assert found.success and found.x.sum() == total


@each_form
@pytest.mark.parametrize("unit", [1e-9, 1, 1e9])
def test_no_whole_numbers_make_an_odd_sum_of_even_terms(unit, as_function):
    odd = linear([[2 * unit, 2 * unit]], 3_000_001 * unit, as_function)
    keywords = {"integrality": True, "x0": [1e6, 5e5], "seed": 1, "max_evals": 300}
    assert not rx.minimize(np.sum, [(0, 5e6)] * 2, odd, **keywords).success
    assert not rx.minimize_multi(two_bowls, [(0, 5e6)] * 2, odd, **keywords).success


@each_form
def test_whole_numbers_are_exact_up_to_rounding_and_no_further(as_function):
    def violation(matrix, total, x, whole=True, high=1e16):
        bounds = [(0, 1e16), (0, high)]
        return rx.Problem(sphere, bounds, linear(matrix, total, as_function), integrality=whole).violation(x)

    assert violation([[0.1, 0.2]], 0.3, [1, 1]) == 0
    assert violation([[1, 1]], 4e15, [2e15, 2e15 + 1]) == 1
    assert violation([[1, 1]], 7e6 + 0.75, [7e6, 0.5], whole=[True, False], high=0.5) == 0.25
    assert violation([[1, 1]], 7e6, [1e6, 6e6 + 0.5], whole=[True, False]) == 0.5


# Curved equalities, whose terms change from place to place


def decay(x):
    """Its terms are near 1 at x = 0, and near 1e-6 at x = 15."""
    return math.exp(-x[0]) - x[1]


DECAY = [(0, 20), (0, 1)], equality(decay)


def costly_rest(x):
    return (x[0] - 15) ** 2 + 1e6 * x[1]


@pytest.mark.parametrize("keywords", [{}, {"method": "cask"}, {"workers": map}, {"target": 0.3}])
def test_a_run_goes_on_when_the_terms_at_its_answer_turn_out_small(keywords):
    result = rx.minimize(costly_rest, *DECAY, seed=1, max_evals=10_000, record=True, **keywords)
    assert result.success and result.x[1] == pytest.approx(math.exp(-result.x[0]), rel=1e-3)
    assert result.fun == pytest.approx(0.29, abs=0.01) and result.maxcv < result.tolerances[0] < 1e-9
    assert result.trace.violation.is_monotonic_decreasing and result.state.evals.is_monotonic_increasing


def test_a_point_that_passed_on_the_first_estimate_is_overruled():
    def stay(problem, budget, seed):
        problem.evaluate([15, 0])

    for result in (
        rx.minimize(costly_rest, *DECAY, x0=[15, 0], max_evals=1),
        rx.minimize(costly_rest, *DECAY, method=stay),
    ):
        assert not result.success and result.violation == math.exp(-15) == result.trace.violation.min()


@pytest.mark.parametrize("method", rx.method_names("multi"))
def test_each_member_of_a_front_is_held_to_its_own_terms(method):
    def front(starts):
        return rx.minimize_multi(lambda x: x, *DECAY, x0=starts, method=method, max_evals=len(starts))

    some, none = front([[0, 1], [15, 0]]), front([[15, 0]])
    assert some.success and some.X.tolist() == [[0, 1]]
    assert not none.success and none.violation.tolist() == [math.exp(-15)]


def test_a_balance_of_products_is_met_in_large_units():
    balance = equality(lambda x: x[0] * x[1] - x[2] * x[3])
    result = rx.minimize(
        lambda x: sphere(x / 1e6 - [1, 2, 3, 1]),
        [(0, 5e6)] * 4,
        balance,
        method="cask",
        max_evals=20_000,
        seed=1,
    )
    assert result.success and result.fun < 0.07 and 1e-3 < result.tolerances[0] < 1


def test_room_for_rounding_far_out_does_not_outlast_the_way_back():
    def there_and_back(problem, budget, seed):
        problem.evaluate_many(np.tile([1e9, 1e9 * (1 + 1e-14)], (budget - 1, 1)))
        problem.evaluate([3, 1])

    result = rx.minimize(
        sphere, WIDE, equality(lambda x: x[0] ** 2 - x[1] ** 2), method=there_and_back, max_evals=32
    )
    assert result.x.tolist() == [3, 1] and not result.success


def test_steep_terms_at_a_size_of_one_do_not_excuse_a_miss_at_a_small_size():
    fifth_powers = equality(lambda x: (1e5 * x[0]) ** 5 - (1e5 * x[1]) ** 5)
    assert not rx.minimize(sphere, WIDE, fifth_powers, x0=[1e-5, 2e-5], max_evals=1).success


# Linear problems, against SciPy's exact solver


class System(NamedTuple):
    """low <= matrix @ x <= high for x within ±reach, in small whole numbers, before any units."""

    matrix: np.ndarray
    low: np.ndarray
    high: np.ndarray
    whole: np.ndarray
    reach: float
    near: np.ndarray  # a start that meets the rows, or misses some by 1


@st.composite
def systems(draw):
    rows, columns = draw(st.integers(1, 3)), draw(st.integers(2, 4))

    def integers(shape, low, high):
        return draw(arrays(float, shape, elements=st.integers(low, high), fill=st.nothing()))

    matrix, whole = integers((rows, columns), -3, 3), integers(columns, 0, 1) == 1
    near = integers(columns, -3, 3) * np.where(whole, draw(st.sampled_from([1, 10**6])), 1)
    low = matrix @ near + integers(rows, 0, 1)
    high = np.where(integers(rows, 0, 3) == 3, np.inf, low)
    return System(matrix, low, high, whole, abs(near).max() + 10.0 ** draw(st.integers(0, 10)), near)


def exact_solver_agrees(system, x):
    """Whether HiGHS finds a solution with the whole variables of x, and the others next to x's."""
    product = [
        sum(Fraction(a) * Fraction(value) for a, value in zip(row, x, strict=True)) for row in system.matrix
    ]
    low = np.array([float(Fraction(limit) - value) for limit, value in zip(system.low, product, strict=True)])
    rows = LinearConstraint(system.matrix, low, low + system.high - system.low)
    room = np.where(system.whole, 0, 1e-3 + 1e-6 * abs(x))
    moves = Bounds(
        np.maximum(-room, -system.reach - x - room / 1e3), np.minimum(room, system.reach - x + room / 1e3)
    )
    return milp(np.zeros(len(x)), constraints=rows, bounds=moves).success


def test_every_success_is_feasible_for_an_exact_solver():
    units = arrays(float, 4, elements=st.integers(-6, 6).map(lambda power: 10.0**power), fill=st.nothing())
    methods = st.sampled_from(["rdex-plus", "cask", "rand/1", "ude4", "rdex-mop-plus", "rdex-mop"])
    line = System(np.ones((1, 2)), np.ones(1), np.ones(1), np.zeros(2, bool), 1e10, np.zeros(2))
    outcomes = []

    @given(systems(), units, units, st.booleans(), methods)
    @example(line, np.ones(4), np.ones(4), False, "rdex-plus")
    @settings(max_examples=80)
    def check(system, of_rows, of_x, as_function, method):
        of_rows, of_x = of_rows[: len(system.low)], np.where(system.whole, 1, of_x[: len(system.whole)])
        matrix = of_rows[:, None] * system.matrix / of_x
        limits = LinearConstraint(matrix, of_rows * system.low, of_rows * system.high)
        if as_function:
            limits = NonlinearConstraint(lambda x: matrix @ x, limits.lb, limits.ub)
        box = np.outer(of_x, [-system.reach, system.reach])
        keywords = {"integrality": system.whole, "x0": system.near * of_x, "max_evals": 600, "seed": 1}
        if "mop" in method:
            found = rx.minimize_multi(lambda x: two_bowls(x / of_x), box, limits, method=method, **keywords)
            points = found.X[:: max(1, len(found.X) // 3)]
        else:
            found = rx.minimize(lambda x: sphere(x / of_x), box, limits, method=method, **keywords)
            points = [found.x]
        outcomes.append(found.success)
        assert not found.success or all(exact_solver_agrees(system, x / of_x) for x in points)

    check()
    assert 0.3 < np.mean(outcomes) < 0.95  # the draws try both verdicts
