"""rdex-mop-plus, and constraints for every method with several objectives."""

import itertools
from importlib import metadata

import moocore
import numpy as np
import pytest
from numba import njit
from scipy.optimize import LinearConstraint, NonlinearConstraint

import rdexlib as rx
from rdexlib import show
from rdexlib.solvers.meter import metered
from rdexlib.solvers.methods import method_names
from rdexlib.solvers.ours.multi_plus import choice
from rdexlib.solvers.ours.multi_plus.repair import repair

PLUS = "rdex-mop-plus"
every_method = pytest.mark.parametrize("method", method_names("multi"))


def zdt1(x):
    g = 1 + 9 * x[1:].mean()
    return [x[0], g * (1 - np.sqrt(x[0] / g))]


def above_zdt_front(result):
    return np.median(result.F[:, 1] - (1 - np.sqrt(result.F[:, 0])))


def test_two_objectives_within_narrow_windows():
    """Eight read-outs must stay in windows; by SLSQP, the least objectives are then 4.654 and 1.666."""
    rng = np.random.default_rng(0)
    A = rng.normal(size=(8, 10))
    middle = A @ rng.uniform(-0.5, 0.5, 10)
    a, b = rng.uniform(-1, 1, (2, 10))
    both = njit(lambda x: np.array([np.sum((x - a) ** 2), np.sum((x - b) ** 2)]))
    windows = LinearConstraint(A, middle - 0.25, middle + 0.25)
    front = rx.minimize_multi(both, [(-1, 1)] * 10, constraints=windows, seed=1)
    assert front.success and np.abs(front.X @ A.T - middle).max() <= 0.25 + 1e-9
    assert front.F.min(axis=0) == pytest.approx([4.654, 1.666], rel=0.1)


def test_going_on_from_an_earlier_front():
    first = rx.minimize_multi(zdt1, [(0, 1)] * 20, max_evals=15_000, seed=1)
    assert first.method == PLUS
    assert above_zdt_front(rx.minimize_multi(zdt1, [(0, 1)] * 20, x0=first.X, max_evals=500, seed=2)) < 0.02


@pytest.mark.parametrize("seed", range(3))
def test_many_local_fronts(seed):
    def zdt4(x):
        g = 91 + np.sum(x[1:] ** 2 - 10 * np.cos(4 * np.pi * x[1:]))
        return [x[0], g * (1 - np.sqrt(x[0] / g))]

    assert (
        above_zdt_front(rx.minimize_multi(zdt4, [(0, 1)] + [(-5, 5)] * 9, max_evals=25_000, seed=seed)) < 0.02
    )


@every_method
def test_a_start_larger_than_the_population_keeps_its_best(method):
    start = np.random.default_rng(0).uniform(0.5, 1, (95, 4))
    start[-5:] = np.c_[np.linspace(0, 1, 5), np.zeros((5, 3))]
    found = rx.minimize_multi(zdt1, [(0, 1)] * 4, method=method, x0=start, population=10, max_evals=95)
    np.testing.assert_array_equal(found.X, start[-5:])


@every_method
def test_the_pareto_front_follows_a_constraint(method):
    outside = NonlinearConstraint(lambda x: x @ x, 1, np.inf)
    found = rx.minimize_multi(lambda x: x, [(0, 2)] * 2, outside, method=method, max_evals=5000, seed=1)
    radius = np.linalg.norm(found.F, axis=1)
    assert found.success and radius.min() >= 1 - 1e-12 and np.median(radius) < 1.03 and len(radius) > 30


@every_method
def test_with_nothing_feasible_the_least_infeasible_are_returned(method):
    seen = []
    never = NonlinearConstraint(lambda x: 1 + (x[1] - 0.5) ** 2, -np.inf, 0)
    problem = rx.Problem(lambda x: seen.append(x) or zdt1(x), [(0, 1)] * 3, never, n_objectives=2)
    found = rx.minimize_multi(problem, method=method, max_evals=1500, seed=1, front=[[0, 0]])
    least = min(1 + (x[1] - 0.5) ** 2 for x in seen)
    assert not found.success and "feasible" in found.message and np.isinf(found.trace.igd).all()
    assert len(found.X) and (problem.violation(found.X) == least).all()


def test_the_first_checkpoints_do_not_borrow_a_later_feasible_igd():
    corner = LinearConstraint(np.ones(6), -np.inf, 0.3)
    igd = rx.minimize_multi(zdt1, [(0, 1)] * 6, corner, max_evals=3000, seed=1, front=[[0, 1]]).trace.igd
    assert igd.iloc[0] == np.inf > igd.iloc[-1]


def test_a_curved_equality():
    """On the unit sphere, the least x₁ and x₂ lie on a quarter of a circle."""
    sphere = NonlinearConstraint(lambda x: x @ x, 1, 1)
    found = rx.minimize_multi(lambda x: x[:2], [(-2, 2)] * 6, sphere, max_evals=15_000, seed=1)
    assert np.abs((found.X**2).sum(axis=1) - 1).max() < 1e-4 and len(found.X) == 100
    assert np.median(np.linalg.norm(found.F, axis=1)) > 0.99 and found.F.min(axis=0).max() < -0.98


def test_weights_that_sum_to_one():
    """The least variance of independent assets is 1 / Σ(1 / variance), and the best return is one asset's."""
    variance, gain = np.linspace(1, 4, 10), np.linspace(1, 2, 10)
    whole = LinearConstraint(np.ones(10), 1, 1)
    found = rx.minimize_multi(
        lambda x: [variance @ x**2, -gain @ x], [(0, 1)] * 10, whole, max_evals=20_000, seed=1
    )
    assert found.F.min(axis=0) == pytest.approx([1 / (1 / variance).sum(), -2], rel=0.03)


def test_every_point_of_a_small_whole_number_front_is_found():
    def fun(x):
        return [x @ [1, 2, 3], ((x - 5) ** 2).sum()]

    everything = np.array([fun(np.array(x)) for x in itertools.product(range(6), repeat=3)])
    found = rx.minimize_multi(fun, [(0, 5)] * 3, integrality=True, max_evals=3000, seed=1)
    assert set(map(tuple, found.F)) == set(map(tuple, everything[moocore.is_nondominated(everything)]))


@pytest.mark.parametrize("count", [2, 3, 5, 8])
def test_rays_measure_the_hypervolume(count):
    f = np.random.default_rng(count).dirichlet(np.ones(count), 30)
    reach = (((1.1 - f) ** count)[:, :, None] * choice.rays(count)).min(axis=1).max(axis=0)
    cube = (1.1**count * choice.rays(count)).min(axis=0)
    exact = moocore.hypervolume(f, ref=np.full(count, 1.1)) / 1.1**count
    assert reach.sum() / cube.sum() == pytest.approx(exact, rel=0.02)


def test_evenness_trades_hypervolume_for_igd():
    f = abs(np.random.default_rng(0).normal(size=(600, 3)))
    f /= np.linalg.norm(f, axis=1, keepdims=True)
    sharp, even = (
        choice.choose(np.c_[f, np.zeros(600)], np.ones(3), 30, weight, 2)[0][:, :3] for weight in (0, 10)
    )
    assert show.hypervolume(sharp, f) > show.hypervolume(even, f) and rx.igd(even, f) < rx.igd(sharp, f)
    assert len(np.unique(sharp, axis=0)) == 30 and rx.igd(even, f) < 0.85 * rx.igd(f[:30], f)


def test_descents_reach_the_inside_of_maop4():
    """rdex-mop finds only the edges, at an IGD near 0.4."""
    problem = rx.maop(4)
    assert rx.igd(rx.minimize_multi(problem, max_evals=30_000, seed=1).F, problem.front) < 0.15


def test_eight_objectives():
    found = rx.minimize_multi(show.pymoo_problem("dtlz2", n_obj=8), max_evals=8000, seed=1)
    assert np.median(np.linalg.norm(found.F, axis=1)) < 1.02 and found.F.max(axis=0).min() > 0.9


def test_every_option_changes_the_run():
    def run(**options):
        line = LinearConstraint([0, 1, 1, 0], 0.5, 0.5)
        return rx.minimize_multi(
            zdt1,
            [(0, 1)] * 4,
            line,
            method=rx.method(PLUS, **{"population": 10} | options),
            max_evals=1500,
            seed=0,
        ).F

    key, base = rx.method(PLUS).key, run()
    for option, value, _ in rx.method(PLUS).describe():
        assert not np.array_equal(run(**{option: not value if isinstance(value, bool) else 20}), base), option
    assert key is not None and rx.method(PLUS).key == key


@pytest.mark.parametrize(
    ("name", "power", "scale"), [("dtlz1", 1, 0.5), ("dtlz4", 2, 1), ("wfg6", 2, [2, 4, 6])]
)
def test_reference_sets_for_pymoo_lie_on_the_pareto_front(name, power, scale):
    front = show.pymoo_problem(name).front / scale
    assert (front**power).sum(axis=1) == pytest.approx(1) and front.max(axis=0) == pytest.approx(1)


@pytest.mark.parametrize("radius", [0.05, -1.0])
def test_a_study_traces_the_violation_until_a_point_is_feasible(radius):
    ball = NonlinearConstraint(lambda x: np.sum((x - 0.3) ** 2) ** 0.5, -np.inf, radius)
    problem = rx.Problem(zdt1, [(0, 1)] * 4, ball, n_objectives=2)
    problem.front = np.array([[0.0, 1.0], [1.0, 0.0]])
    (runs,) = rx.run_study("rdex-mop", problem, runs=1, max_evals=3000, jobs=1, cache=False)
    violation = runs.violation[0]
    assert violation[0] > violation[-1] == pytest.approx(max(0, -radius), abs=0.1)
    assert np.all(np.diff(violation) <= 0) and np.array_equal(violation == 0, np.isfinite(runs.value[0]))


def test_nsga2_takes_constraints_and_a_start():
    problem = show.pymoo_problem("bnh")
    found = rx.minimize_multi(problem, method=show.nsga2(), x0=[[0, 0], [0, 3]], max_evals=300, seed=1)
    assert problem.front is None and not problem.violation(found.X).any() and found.X[0].tolist() == [0, 0]


def test_a_wrong_name_or_a_missing_pymoo_is_named(monkeypatch):
    def missing(name):
        raise metadata.PackageNotFoundError(name)

    with pytest.raises(rx.InputError, match="zdt9"):
        show.pymoo_problem("zdt9")
    monkeypatch.setattr(metadata, "version", missing)
    for ask in show.nsga2, lambda: show.pymoo_problem("zdt1"):
        with pytest.raises(rx.InputError, match="pip install pymoo"):
            ask()


def test_a_failed_child_does_not_keep_the_others_from_repair():
    line = NonlinearConstraint(lambda x: x.sum() if x[0] > 0 else np.nan, 1, 1)
    problem = rx.Problem(lambda x: x, [(-1, 1)] * 2, line, n_objectives=2, eq_tolerance=1e-6)
    children = np.array([[-0.5, 0, 0, 0, 1]] * 2 + [[0.2, 0.2, 0, 0, 1]])
    with metered(problem, 100) as meter:
        (member,) = repair(meter, children)
    assert member[:2] == pytest.approx([0.5, 0.5], abs=1e-5)
