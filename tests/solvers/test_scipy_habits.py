"""The problems that users of SciPy bring: units, whole numbers, undefined regions, batches and stopping."""

import math
import multiprocessing
import os
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import numba
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import LinearConstraint, NonlinearConstraint, rosen

import rdexlib as rx

BOX = [(-5, 5)] * 2
FAMILIES = ["rdex-plus", "rand/1", "cask", "rde26", "ude4"]
each_family = pytest.mark.parametrize("method", FAMILIES)


def bowl(x):
    return (x[0] - 1) ** 2 + (x[1] + 2) ** 2


def bowls(x):
    return np.array([bowl(x), x[0] ** 2 + x[1] ** 2])


# Units


@each_family
def test_an_equality_in_small_units(method):
    """Two assets with daily returns. The two equalities leave one portfolio."""
    wanted = [LinearConstraint([1, 1], 1, 1), LinearConstraint([0.0002, 0.0006], 0.0005, 0.0005)]
    result = rx.minimize(
        lambda w: 1e-4 * w[0] ** 2 + 4e-4 * w[1] ** 2, [(0, 1)] * 2, wanted, method=method, seed=1
    )
    assert result.success and result.x == pytest.approx([0.25, 0.75], abs=1e-4)


@pytest.mark.parametrize("unit", [1e-6, 1, 1e9])
def test_the_answer_does_not_depend_on_a_constraints_unit(unit):
    circle = {"type": "eq", "fun": lambda x: unit * (x @ x - 1)}
    result = rx.minimize(rosen, [(-2, 2)] * 2, circle, max_evals=10_000, seed=1)
    assert result.success and result.fun == pytest.approx(0.045675, abs=1e-4)
    assert result.maxcv == result.constr[0][0] == abs(circle["fun"](result.x)) < result.tolerances[0]


units = st.floats(-12, 12).map(lambda power: 10**power)


def in_units(of_f, of_g, of_h, of_x):
    """The point of the unit sphere, with x₂ at most 0.5, that lies nearest to (1, 2, 3)."""
    sphere = {"type": "eq", "fun": lambda x: of_h * (np.sum((x / of_x) ** 2) - 1)}
    lid = NonlinearConstraint(lambda x: of_g * x[2] / of_x[2], -np.inf, of_g * 0.5)
    return rx.Problem(
        lambda x: of_f * np.sum((x / of_x - [1, 2, 3]) ** 2), np.outer(of_x, [-2, 3]), [sphere, lid]
    )


@given(units, units, units, st.lists(units, min_size=3, max_size=3).map(np.array))
@settings(max_examples=15)
def test_no_unit_changes_the_tolerance_or_the_answer(of_f, of_g, of_h, of_x):
    problem = in_units(of_f, of_g, of_h, of_x)
    assert problem.tolerances / of_h == pytest.approx(in_units(1, 1, 1, np.ones(3)).tolerances, rel=0.01)
    result = rx.minimize(problem, max_evals=3000, seed=1)
    assert result.success and result.x / of_x == pytest.approx([0.15**0.5, 0.6**0.5, 0.5], abs=1e-4)


@pytest.mark.parametrize("h", [lambda x: x.sum() - 1, lambda x: x @ x - 1, lambda x: x[0] - x[1]])
def test_a_box_that_is_far_too_wide_keeps_an_equality_tight(h):
    assert 0 < rx.Problem(bowl, [(-1e6, 1e6)] * 2, {"type": "eq", "fun": h}).tolerances[0] < 1e-3


def test_an_explicit_tolerance_stays_absolute_and_costs_no_call():
    calls = []
    line = {"type": "eq", "fun": lambda x: calls.append(x) or 1e-6 * (x[0] - 3)}
    result = rx.minimize(bowl, BOX, line, eq_tolerance=1e-4, max_evals=1000, seed=1)
    assert result.success and result.fun < 1e-8 and len(calls) == 1 + 1000
    assert rx.cec2017(6, 10).tolerances.tolist() == [1e-4] * 6


def test_the_result_tells_how_far_each_row_is_from_being_met():
    limits = [LinearConstraint(np.eye(2), [4, -9], [5, 9]), {"type": "eq", "fun": lambda x: 10 * x[1]}]
    result = rx.minimize(bowl, BOX, limits, x0=[1, -2], max_evals=1)
    assert [row.tolist() for row in result.constr] == [[3, 0], [20]] and result.maxcv == 20


# Whole numbers, and where the objective is undefined


@each_family
def test_an_integer_variable(method):
    seen = []

    def cost(x):
        seen.append(x[0])
        return (x[0] - 2.6) ** 2 + (x[1] - 0.5) ** 2

    same = {"type": "eq", "fun": lambda x: seen.append(x[0]) or x[0] - 3}
    for constraints in ((), same):
        result = rx.minimize(
            cost,
            [(-0.5, 6.7), (0, 1)],
            constraints,
            integrality=[True, False],
            method=method,
            max_evals=6000,
            seed=1,
        )
        assert result.x == pytest.approx([3, 0.5], abs=1e-3) and result.x[0] == 3
    assert set(seen) == set(range(7))


def test_a_jitted_problem_rounds_too():
    problem = rx.Problem(numba.njit(lambda x: x[0] + x[1]), BOX, integrality=[1, 0])
    assert problem.is_compiled and problem.evaluate([1.6, 0.25])[0] == 2.25


def barrier(x):
    return -math.log(x[0]) - math.log(x[1]) - math.log(1 - x[0] - x[1])


@each_family
@pytest.mark.parametrize("workers", [None, map])
def test_an_objective_that_is_undefined_where_infeasible(method, workers):
    """The best point is (1/3, 1/3), where f = 3 ln 3."""
    inside = LinearConstraint([1, 1], -np.inf, 0.999, keep_feasible=True)
    result = rx.minimize(
        barrier, [(0.001, 1)] * 2, inside, method=method, workers=workers, max_evals=3000, seed=1
    )
    assert result.fun == pytest.approx(3.295837, abs=1e-5)


def test_an_objective_that_was_never_called_has_no_value():
    never = NonlinearConstraint(lambda x: x[0], 6, np.inf, keep_feasible=True)
    result = rx.minimize(lambda x: 1 / 0, BOX, never, max_evals=500, seed=1)
    assert result.fun == np.inf == result.trace.f.min() and result.violation == pytest.approx(1, abs=0.01)


@pytest.mark.parametrize("wrap", [lambda f: f, numba.njit], ids=["plain", "jitted"])
def test_an_infinite_value_meets_an_infinite_limit(wrap):
    always = NonlinearConstraint(wrap(lambda x: np.inf if x[0] > 0 else 1.0), 0, np.inf)
    assert rx.minimize(wrap(bowl), BOX, always, max_evals=2000, seed=1).fun < 1e-8


# Batches


def test_a_vectorized_objective():
    """As in SciPy, x has the shape (variables, points)."""
    sizes = []

    def f(x):
        sizes.append(x.shape[1])
        return rosen(x)

    result = rx.minimize(f, [(-2, 2)] * 10, vectorized=True, max_evals=20_000, seed=1)
    assert result.fun < 1e-8 and result.nfev == sum(sizes) and np.mean(sizes) >= 5


@each_family
@pytest.mark.parametrize("stop", [{}, {"target": 4.5}, {"patience": 70}, {"max_evals": 3}])
def test_every_point_of_a_batch_counts_and_the_best_is_returned(method, stop):
    seen = []
    limits = NonlinearConstraint(lambda x: [x[0], x[1]], [3, -5], np.inf)
    settings = {"method": method, "max_evals": 777, "seed": 1} | stop
    result = rx.minimize(lambda x: seen.extend(x.T) or bowl(x), BOX, limits, vectorized=True, **settings)
    assert result.nfev == len(seen) <= settings["max_evals"]
    assert (result.violation, result.fun) == min((max(0, 3 - x[0]), bowl(x)) for x in seen)
    assert result.x.tolist() == rx.minimize(bowl, BOX, limits, workers=map, **settings).x.tolist()


@pytest.mark.parametrize("method", ["rand/1", "best/2", "ude3", "ude4"])
def test_a_generational_method_gives_the_same_run_in_batches(method):
    one, many = (
        rx.minimize(bowl, BOX, method=method, vectorized=on, max_evals=1500, seed=1) for on in (0, 1)
    )
    assert one.trace.equals(many.trace)


def test_workers_share_a_slow_objective(tmp_path):
    def slow(x):
        (tmp_path / str(os.getpid())).touch()
        time.sleep(0.002)
        return np.sum(100 * (x[1:] - x[:-1] ** 2) ** 2 + (1 - x[:-1]) ** 2)

    def run(workers):
        return rx.minimize(slow, [(-2, 2)] * 6, workers=workers, max_evals=600, seed=1).x.tolist()

    two = run(2)
    assert len(list(tmp_path.iterdir())) >= 2
    with ThreadPoolExecutor(3) as threads, multiprocessing.get_context("spawn").Pool(1) as pool:
        assert two == run(map) == run(threads) == run(pool.map)


def test_a_dask_client_serves_as_workers():
    distributed = pytest.importorskip("distributed")

    def run(workers):
        return rx.minimize(rx.cec2017(1, 4), method="rand/1", workers=workers, max_evals=120, seed=1).fun

    with distributed.Client(processes=False, protocol="inproc://", dashboard_address=None) as client:
        assert run(client) == run(client.map) == run(None)


@pytest.mark.parametrize("method", [name for name in rx.method_names("multi") if "plain-" not in name])
def test_several_objectives_take_the_same_keywords(method):
    seen = []
    half = LinearConstraint([1, 1], -np.inf, -0.5, keep_feasible=True)
    settings = {"method": method, "integrality": [True, False], "max_evals": 450, "seed": 3}
    front = rx.minimize_multi(lambda x: seen.extend(x.T) or bowls(x), BOX, half, vectorized=True, **settings)
    assert front.success and front.nfev == 450 and set(front.X[:, 0]) <= {0, 1, -1}
    assert all(x[0] == round(x[0]) and x.sum() <= -0.5 for x in seen)
    assert front.F.tolist() == bowls(front.X.T).T.tolist() and len(np.unique(front.X, axis=0)) == len(front.X)
    assert front.X.tolist() == rx.minimize_multi(bowls, BOX, half, workers=map, **settings).X.tolist()
    timed = rx.minimize_multi(lambda x: time.sleep(0.002) or bowls(x), BOX, method=method, max_time=0.1)
    assert timed.nfev <= 52 and "max_time" in timed.message and len(timed.X)


# Stopping


def test_a_run_can_stop_when_it_is_done():
    result = rx.minimize(bowl, BOX, target=1e-10, seed=1)
    assert result.success and result.nfev < 500 and "target" in result.message
    result = rx.minimize(bowl, BOX, patience=1000, seed=1)
    assert result.success and result.fun < 1e-10 and result.nfev < 5000 and "patience" in result.message


@each_family
def test_target_and_patience_stop_at_the_very_evaluation(method):
    values = []

    def run(**stop):
        values.clear()
        return rx.minimize(
            lambda x: values.append(round(bowl(x), 3)) or values[-1], BOX, method=method, seed=1, **stop
        )

    assert run(target=0.1).nfev == len(values) and values[-1] <= 0.1 < min(values[:-1])
    assert run(patience=300).nfev == len(values) == np.argmin(values) + 1 + 300


def test_a_target_counts_only_feasible_points():
    result = rx.minimize(bowl, BOX, LinearConstraint([1, 0], lb=3), target=1, max_evals=500, seed=1)
    assert result.nfev == 500 and "target" not in result.message


def test_a_run_can_stop_on_the_clock():
    result = rx.minimize(lambda x: time.sleep(0.01) or bowl(x), BOX, max_time=1, seed=1)
    assert result.nfev <= 101 and "time" in result.message


@pytest.mark.parametrize("kind", [KeyboardInterrupt, ZeroDivisionError])
@pytest.mark.parametrize("several", [False, True])
def test_an_exception_carries_the_result_so_far(kind, several):
    values = []

    def fun(x):
        if len(values) == 350:
            raise kind
        values.append(bowl(x))
        return bowls(x) if several else values[-1]

    with pytest.raises(kind) as caught:
        (rx.minimize_multi if several else rx.minimize)(fun, BOX, seed=1)
    result = caught.value.result
    assert not result.success and kind.__name__ in result.message
    assert (result.F[:, 0].min() if several else result.fun) == min(values)


# Habits


def test_scipys_habits():
    result = rx.minimize(bowl, BOX, args=None, rng=np.random.RandomState(1), max_evals=500)
    assert result["fun"] == result.fun == dict(result)["fun"] and "x" in result and result.get("jac") is None
    assert result.maxcv == 0 and result.nit == 25


@pytest.mark.parametrize("named", [False, True])
def test_scipys_older_callback(named):
    seen = []
    callback = (
        (lambda xk, convergence=0: seen.append((xk, convergence)))
        if named
        else lambda a, b: seen.append((a, b))
    )
    rx.minimize(bowl, BOX, callback=callback, max_evals=200, seed=1)
    assert isinstance(seen[0][0], np.ndarray) and seen[-1][1] == 1


def test_every_keyword_of_scipys_is_taken_or_names_ours():
    import inspect

    from scipy.optimize import differential_evolution

    ours = inspect.signature(rx.minimize).parameters
    for name in inspect.signature(differential_evolution).parameters.keys() - {*ours, "func"}:
        with pytest.raises(
            rx.InputError, match=rf"{name} is SciPy's keyword. Here, use ({'|'.join(ours)}|pop|f,|cr,)"
        ):
            rx.minimize(bowl, BOX, **{name: 1})


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"maxiter": 1}, "SciPy.*max_evals"),
        ({"strategy": 1}, "SciPy.*method"),
        ({"disp": 1}, "SciPy.*progress"),
        ({"integrality": [1, 0, 1]}, "each of 2 variables"),
        ({"integrality": [0, 2]}, "True or False"),
        ({"integrality": True, "bounds": [(0, 1), (0.2, 0.8)]}, r"x\[1\] must be a whole number"),
        ({"seed": 1, "rng": 1}, "Give one"),
        ({"target": np.nan}, "target"),
        ({"patience": 0}, "patience"),
        ({"max_time": "1 min"}, "seconds"),
        ({"workers": 0}, "workers"),
        ({"workers": lambda f, points: []}, "one result for each point"),
        ({"workers": 2, "args": threading.Lock()}, "sent to other processes"),
        ({"workers": 2, "method": lambda problem, budget, seed: None}, "cannot use workers"),
        ({"vectorized": "no"}, "True or False"),
        ({"vectorized": True, "method": "rand/1", "fun": lambda x: np.sum(x**2)}, r"shape \(50,\)"),
        ({"record": True, "method": "rdex", "max_evals": 1e10}, "record=True"),
        ({"record": True, "method": "rand/1", "max_evals": 1e10}, "record=True"),
    ],
)
def test_bad_arguments_are_explained(arguments, words):
    with pytest.raises(rx.InputError, match=words):
        rx.minimize(**{"fun": bowl, "bounds": BOX} | arguments)
