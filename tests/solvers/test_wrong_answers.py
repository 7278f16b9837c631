"""Calls that could end in a wrong answer, or ignore what was asked. Equalities have a file of their own."""

import math
import time
import warnings

import numba
import numpy as np
import pandas as pd
import pytest
from scipy.optimize import LinearConstraint, NonlinearConstraint, differential_evolution

import rdexlib as rx

BOX = [(-2, 2)] * 2


def sphere(x):
    return float(x @ x)


def two_bowls(x):
    return [x @ x, (x - 1) @ (x - 1)]


each_door = pytest.mark.parametrize(
    ("door", "fun"), [(rx.minimize, sphere), (rx.minimize_multi, two_bowls)], ids=["one", "several"]
)


# True and False


@each_door
@pytest.mark.parametrize(
    "condition",
    [
        lambda x: [x[0] >= 1, x[1] - 1],
        lambda x: (x[1] - 1, x >= 1),
        lambda x: pd.Series([x[0] >= 1, x[1] - 1]),
        lambda x: x[0] > -1.5 and x[1] - 1,  # a number wherever it is first called
    ],
)
def test_false_among_numbers_is_refused(door, fun, condition):
    with pytest.raises(rx.InputError, match=r"Row \d of constraints\[0\] is True or False"):
        door(fun, BOX, {"type": "ineq", "fun": condition}, x0=[[1, 1], [-2, 1]], seed=1, max_evals=100)


def test_false_is_seen_in_vectorized_and_jitted_constraints():
    def both(x):
        return x[1] - 1, x[0] >= 1

    for function, vectorized in (both, True), (numba.njit(both), False):
        with pytest.raises(rx.InputError, match="Row 1"):
            rx.Problem(np.sum, BOX, {"type": "ineq", "fun": function}, vectorized=vectorized)


@pytest.mark.parametrize(
    "constraint",
    [
        {"type": "ineq", "fun": lambda x: np.array([x[0] >= 1, x[1] - 1])},
        {"type": "eq", "fun": lambda x: [x[0] == 1, x[1] - 1]},
        NonlinearConstraint(lambda x: [x[0] <= 1, x[1] - 1], -np.inf, 0),
    ],
)
def test_a_false_that_may_be_meant_gets_a_warning(constraint):
    with pytest.warns(UserWarning, match="Row 0 .*False"):
        rx.Problem(sphere, BOX, constraint)


@pytest.mark.filterwarnings("error")
def test_a_condition_that_must_be_true_is_obeyed():
    both = NonlinearConstraint(lambda x: [x[0] >= 1, x[1] - 1], [1, 0], np.inf)
    zero_at_the_start = {"type": "ineq", "fun": lambda x: x[0]}
    problem = rx.Problem(sphere, BOX, [both, zero_at_the_start], x0=[0, 0])
    assert problem.violation([[1, 1], [0.5, 1]]).tolist() == [0, 1]


# Starts


def starts(count):
    """The last row is the needle."""
    return np.vstack([np.random.default_rng(0).uniform(1, 2, (count - 1, 2)), [0, 0]])


def needle(x):
    return x.any() * (1 + sphere(x - 1))


@pytest.mark.parametrize("method", rx.method_names())
def test_no_row_of_x0_is_dropped(method):
    for count in (2, 50, 51, 99, 100, 101, 601):  # around the sizes of the first populations
        assert rx.minimize(needle, BOX, x0=starts(count), method=method, seed=1, max_evals=count).fun == 0


@pytest.mark.parametrize("keywords", [{}, {"method": "rand/1", "population": 4}, {"workers": map}])
def test_the_search_goes_on_from_the_best_rows_and_counts_every_call(keywords):
    seen = []
    result = rx.minimize(lambda x: seen.append(x) or needle(x), BOX, x0=starts(30), max_evals=90, **keywords)
    assert np.array_equal(seen[:30], starts(30)) and abs(seen[30]).max() < 0.1
    assert result.fun == 0 and result.nfev == len(seen) == 90


@pytest.mark.parametrize("method", rx.method_names("multi"))
@pytest.mark.parametrize("budget", [350, 1500])
def test_no_start_beats_a_member_of_the_front(method, budget):
    on_the_front = np.linspace(0, 1, 250)[:, None].repeat(2, axis=1)
    rows = np.vstack([starts(101)[:-1], on_the_front])
    found = rx.minimize_multi(two_bowls, BOX, x0=rows, method=method, seed=1, max_evals=budget)
    values = np.array([two_bowls(x) for x in rows])
    assert not (values[:, None] < found.F).all(axis=2).any()
    assert found.F.min(axis=0).tolist() == [0, 0]


# The clock


def slowly(function, calls):
    def slow(x):
        calls.append(x)
        time.sleep(0.02)
        return function(x)

    return slow


@each_door
@pytest.mark.parametrize("h", [lambda x: x @ x - 1, lambda x: np.nan], ids=["sphere", "undefined"])
def test_max_time_covers_the_calls_before_the_run(door, fun, h):
    calls = []
    result = door(fun, [(-2, 2)] * 20, NonlinearConstraint(slowly(h, calls), 0, 0), seed=1, max_time=0.1)
    assert len(calls) <= 5 + 3 and "max_time" in result.message and not result.success


def test_max_time_covers_the_counting_of_the_objectives():
    calls = []
    with pytest.raises(rx.InputError, match="max_time"):
        rx.minimize_multi(slowly(lambda x: np.nan, calls), BOX, max_time=0.1)
    assert len(calls) <= 5


def test_a_search_for_tolerances_that_was_cut_short_is_not_kept():
    problem = rx.Problem(sphere, BOX, NonlinearConstraint(sphere, 1, 1))
    rx.minimize(problem, max_time=0)
    assert problem.tolerances == pytest.approx([1e-6])


# Records


@pytest.mark.parametrize("method", ["cask", "rand/1", "plain-cask", "rdex-plus"])
def test_record_takes_the_stated_budget(method):
    assert rx.minimize(sphere, BOX, method=method, record=True, max_evals=10**8, target=0.01, seed=1).success


@pytest.mark.parametrize("method", ["cask", "plain-cask"])
def test_record_refuses_what_it_cannot_hold(method):
    with pytest.raises(rx.InputError, match="record=True"):
        rx.minimize(sphere, BOX, method=method, record=True, max_evals=10**10)


def test_a_plain_method_takes_its_options_as_keywords():
    result = rx.minimize(sphere, BOX, method="plain-cask", population=8, record=True, max_evals=80, seed=1)
    assert result.state["size"].max() <= 8


def test_a_fast_method_for_several_objectives_keeps_no_state():
    assert rx.minimize_multi(two_bowls, BOX, method="rdex-mop", record=True, max_evals=200).state is None


# What SciPy does


def logarithm(x):
    return x[0] - math.log(x[0] + x[1])


@pytest.mark.parametrize("keywords", [{}, {"workers": map}, {"method": "plain-rdex"}])
def test_an_objective_that_scipy_would_have_guarded_points_to_keep_feasible(keywords):
    guard = LinearConstraint([1, 1], 0.1, np.inf)
    assert differential_evolution(logarithm, BOX, constraints=guard, maxiter=2, polish=False, rng=1).fun < 9
    with pytest.raises(ValueError, match="(?s)domain.*keep_feasible=True"):
        rx.minimize(logarithm, BOX, guard, x0=[-1, -1], seed=1, **keywords)


def test_that_advice_comes_with_several_objectives_and_in_a_study():
    guard = LinearConstraint([1, 1], 0.1, np.inf)
    with pytest.raises(ValueError, match="keep_feasible"):
        rx.minimize_multi(lambda x: [logarithm(x), x[1]], BOX, guard, x0=[-1, -1])
    with pytest.raises(ValueError, match="keep_feasible"):
        rx.run_study(["rand/1"], [rx.Problem(logarithm, BOX, guard)], runs=1, jobs=1, progress=False)


@pytest.mark.parametrize(
    ("fun", "constraints"),
    [
        (logarithm, ()),
        (logarithm, LinearConstraint([1, 1], -9, np.inf)),
        (sphere, NonlinearConstraint(logarithm, 5, np.inf)),
    ],
)
def test_that_advice_is_not_given_where_it_would_not_help(fun, constraints):
    with pytest.raises(ValueError, match="domain") as caught:
        rx.minimize(fun, BOX, constraints, x0=[[1, 1], [-1, -1]])
    assert "keep_feasible" not in str(vars(caught.value)) and "_rdexlib" not in str(vars(caught.value))


@pytest.mark.parametrize("method", ["rdex-plus", "cask", "plain-cask"])
def test_one_worker_changes_nothing(method):
    none, one = (rx.minimize(sphere, BOX, method=method, workers=w, max_evals=500, seed=1) for w in (None, 1))
    assert none.trace.equals(one.trace)


@pytest.mark.parametrize("args", [np.array([2.0, 3.0]), pd.Series([2, 3]), range(2, 4)])
def test_an_array_of_args_is_unpacked_unless_the_function_takes_it_whole(args):
    with warnings.catch_warnings(action="error"):
        for fun in (lambda x, a, b: a * x[0] + b), (lambda x, both: both[0] * x[0] + both[1]):
            limit = {"type": "ineq", "fun": fun, "args": args}
            f, g, _ = rx.Problem(fun, BOX, limit, args=args).evaluate([1, 0])
            assert (f, g[0]) == (5, -5)
    with pytest.warns(UserWarning, match="SciPy.*would unpack it"):
        assert rx.Problem(lambda x, *rest: len(rest), BOX, args=args).evaluate([1, 0])[0] == 1
